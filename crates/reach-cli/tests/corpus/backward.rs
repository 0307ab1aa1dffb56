//! Backward sets against the exact ones, and against simulated trajectories.

use std::path::Path;

use fastrand::Rng;
use ndarray::{Array2, ArrayView1, aview1};
use reach_testkit::uniform;
use serde_json::Value;

use crate::support::simulator::{Simulator, stack, vector};
use crate::support::{list, numbers, polytope, reach, reference};

pub(crate) const PROBLEMS: [&str; 3] = ["double-integrator", "ground-robot", "ground-robot-faulty"];
/// The error that the simulator and the reference may have.
const ERROR: f64 = 1e-9;

pub(crate) fn is_sound_and_tight(corpus: &Path, name: &str, template: &str) {
    let path = corpus.join(format!("backward/{name}.toml"));
    let (simulator, exact) = (Simulator::read(&path), reference(&path).unwrap());
    let result = reach(corpus, &format!("backward backward/{name}.toml --template {template} --output -"))
        .exits(0)
        .json();
    let (result, tolerance) = (&result["backward"], simulator.problem["tolerance"].as_f64().unwrap());

    let [lower, upper] = ["lower", "upper"].map(|side| vector(&simulator.problem["initial"][side]));
    let (share, bounds) = (
        exact["unsafe_area"].as_f64().unwrap() / (&upper - &lower).product(),
        numbers(&result["unsafe_share"]),
    );
    assert!(
        bounds[0] <= share + ERROR && share <= bounds[1] + ERROR && bounds[0] >= 0.99 * bounds[1],
        "{bounds:?}"
    );

    for (k, step) in list(&result["steps"]).iter().enumerate() {
        let facets = list(&step["facets"]);
        let witnesses = stack(facets.iter().map(|facet| numbers(&facet["witness"])));
        assert!(depths(&simulator, witnesses.clone(), k + 1)[k].iter().all(|&depth| depth >= -ERROR));
        for (facet, witness) in facets.iter().zip(witnesses.outer_iter()) {
            let room = |state: ArrayView1<f64>| {
                facet["offset"].as_f64().unwrap() - vector(&facet["normal"]).dot(&state)
            };
            assert!(room(witness) <= tolerance + ERROR);
            assert!(
                list(&exact["initial_states"][k]).iter().all(|state| room(vector(state).view()) >= -ERROR)
            );
        }
        let hull = exact["hull_areas"][k].as_f64().unwrap();
        assert!(
            template != "refined" || hull <= 1e-3 || polytope(step).volume().unwrap() <= 1.01 * hull,
            "step {}",
            k + 1
        );
    }

    let starts = (uniform(&mut Rng::with_seed(0), (2000, 2)) + 1.0) / 2.0 * (&upper - &lower) + &lower;
    let depths = depths(&simulator, starts.clone(), list(&result["steps"]).len());
    let cells: Vec<_> = list(&result["cells"])
        .iter()
        .map(|cell| (cell, numbers(&cell["lower"]), numbers(&cell["upper"])))
        .collect();
    for (i, start) in starts.outer_iter().enumerate() {
        let near = cells.iter().filter(|(_, lower, upper)| {
            (0..2).all(|axis| (lower[axis]..=upper[axis]).contains(&start[axis]))
        });
        let verdict =
            near.map(|entry| entry.0).find(|cell| is_within_cuts(cell, start)).map(|cell| &cell["verdict"]);
        let hits = depths.iter().any(|depths| depths[i] >= 0.0);
        assert!(verdict.map_or(!hits, |verdict| hits || verdict == "undecided"), "{start} is {verdict:?}");
    }
}

fn is_within_cuts(cell: &Value, state: ArrayView1<f64>) -> bool {
    let mut normals = cell.get("normals").map_or(&[][..], list).iter().enumerate();
    normals.all(|(i, normal)| aview1(&numbers(normal)).dot(&state) <= cell["offsets"][i].as_f64().unwrap())
}

/// For each step from 1, how deep each trajectory is in the box to avoid.
fn depths(simulator: &Simulator, mut states: Array2<f64>, steps: usize) -> Vec<Vec<f64>> {
    let [lower, upper] = ["lower", "upper"].map(|side| vector(&simulator.problem["avoid"][0][side]));
    let depth = |state: ArrayView1<f64>| {
        (&state - &lower).into_iter().chain(&upper - &state).fold(f64::INFINITY, f64::min)
    };
    let next = |_| {
        states = simulator.step(&states, |_, _| unreachable!("the problem has no noise"));
        states.outer_iter().map(depth).collect()
    };
    (0..steps).map(next).collect()
}
