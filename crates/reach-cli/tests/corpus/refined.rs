//! How close the refined template comes to the true sets.

use std::path::Path;

use ndarray::{Array2, Axis, s};
use reach_core::Zonotope;
use serde_json::Value;

use crate::support::simulator::{Simulator, vector};
use crate::support::{judge_sets, list, numbers, polytope, reach, reference};

pub(crate) fn areas_are_within(corpus: &Path, name: &str, options: &str, ratio: f64) {
    let result = refined(corpus, name, &format!("--tolerance 1e-6 {options}"));
    let exact = reference(&corpus.join(format!("problems/{name}.toml"))).unwrap();
    assert_ratios(&result, numbers(&exact["hull_areas"]), ratio);
}

/// No neuron switches, so each true set is the image of the initial box under an affine map.
pub(crate) fn quadrotor_volumes_are_within_a_hundredth(corpus: &Path) {
    let simulator = Simulator::read(&corpus.join("problems/quadrotor.toml"));
    let [lower, upper] = ["lower", "upper"].map(|side| vector(&simulator.problem["initial"][side]));
    let mut corners = Array2::from_diag(&(upper - &lower)) + &lower;
    corners.push(Axis(0), lower.view()).unwrap();

    let result = refined(corpus, "quadrotor", "--tolerance 1e-8");
    let volumes = list(&result["steps"]).iter().map(|_| {
        corners = simulator.step(&corners, |_, _| unreachable!("the problem has no noise"));
        let origin = corners.slice(s![-1, ..]);
        let half_edges = (&corners.slice(s![..-1, ..]) - &origin) / 2.0;
        Zonotope::new(origin.to_owned(), half_edges).unwrap().volume().unwrap()
    });
    assert_ratios(&result, volumes.collect(), 1.01);
}

pub(crate) fn last_volume_is_a_tenth_of_adaptive(corpus: &Path, name: &str) {
    let last = |result: &Value| polytope(list(&result["steps"]).last().unwrap());
    let adaptive = last(&reach(corpus, &format!("run problems/{name}.toml --output -")).exits(0).json());
    let facets = adaptive.offsets().len();
    let refined = last(&refined(corpus, name, &format!("--max-facets {facets}")));
    let ratio = refined.volume().unwrap() / adaptive.volume().unwrap();
    assert!(refined.offsets().len() <= facets && ratio <= 0.1, "the ratio is {ratio}");
}

fn refined(corpus: &Path, name: &str, options: &str) -> Value {
    let problem = format!("problems/{name}.toml");
    let result =
        reach(corpus, &format!("run {problem} --template refined {options} --output -")).exits(0).json();
    judge_sets(&corpus.join(problem), &result);
    result
}

fn assert_ratios(result: &Value, exact: Vec<f64>, most: f64) {
    let steps = list(&result["steps"]);
    assert_eq!(steps.len(), exact.len());
    for (step, exact) in steps.iter().zip(exact) {
        let ratio = polytope(step).volume().unwrap() / exact;
        assert!((0.9999..=most).contains(&ratio), "step {}: the ratio is {ratio}", step["step"]);
    }
}
