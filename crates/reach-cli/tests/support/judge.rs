//! What a result must satisfy, checked by simulation alone.

use std::path::Path;

use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use reach_core::polytope::Hull;
use serde_json::Value;

use super::simulator::{Simulator, matrix, stack, vector};
use super::{list, numbers, polytope, reference};

/// The rounding of this simulator, and that of a point on the edge of a zonotope or polytope.
const SIMULATION_ERROR: f64 = 1e-9;
const EDGE_ERROR: f64 = 1e-12;
const SAMPLES: usize = 400;

/// Asserts that random and known extreme trajectories stay in the sets, that each witness is real
/// and attains what it claims, and that a converged result meets its tolerance.
pub(crate) fn judge_sets(problem: &Path, result: &Value) {
    let simulator = Simulator::read(problem);
    let (initial, steps) = (&simulator.problem["initial"], list(&result["steps"]));
    assert_eq!(steps.len(), simulator.problem["steps"]);

    let mut rng = Rng::with_seed(7);
    let mut states = sample(initial, &mut rng);
    if let Some(known) = reference(problem) {
        states.append(Axis(0), matrix(&known["initial_states"]).view()).unwrap();
    }
    for (number, step) in (1..).zip(steps) {
        assert_eq!(step["step"], number);
        let facets = list(&step["facets"]);
        let scalars =
            |key: &str| facets.iter().map(|facet| facet[key].as_f64().unwrap()).collect::<Array1<f64>>();
        let (normals, offsets) =
            (stack(facets.iter().map(|facet| numbers(&facet["normal"]))), scalars("offset"));
        assert!(
            normals.outer_iter().all(|normal| (normal.dot(&normal) - 1.0).abs() < 1e-12),
            "step {number}: a normal's length"
        );

        states = simulator.step(&states, |_, bounds| {
            let sides = [numbers(&bounds["lower"]), numbers(&bounds["upper"])];
            Array2::from_shape_fn(states.dim(), |(_, j)| sides[rng.usize(..2)][j])
        });
        let excess = states.dot(&normals.t()) - &offsets;
        assert!(
            excess.iter().all(|&excess| excess <= SIMULATION_ERROR),
            "step {number}: a trajectory leaves the set"
        );

        let starts = stack(facets.iter().map(|facet| numbers(&facet["witness"])));
        let ends = replay(&simulator, starts, facets, number);
        let reached = (&ends * &normals).sum_axis(Axis(1));
        for ((reached, claimed), offset) in reached.iter().zip(scalars("attained")).zip(offsets) {
            assert!(
                (reached - claimed).abs() <= 1e-7 * (1.0 + claimed.abs()),
                "step {number}: attains {reached}, not {claimed}"
            );
            assert!(offset - reached >= -SIMULATION_ERROR, "step {number}: a witness leaves the set");
            let is_tight = offset - reached <= result["tolerance"].as_f64().unwrap() + SIMULATION_ERROR;
            assert!(
                is_tight || result["status"] != "converged",
                "step {number}: converged with a gap of {}",
                offset - reached
            );
        }
        judge_inner_set(step, &ends);
    }
}

/// `ends` are the states of the facets' witnesses. The refined template has other witnesses too.
fn judge_inner_set(step: &Value, ends: &Array2<f64>) {
    let (number, inner) = (&step["step"], matrix(&step["inner_points"]));
    let Some(distance) = step.get("hull_distance") else {
        let is_reached = |point| ends.outer_iter().any(|end| is_near(end, point));
        return assert!(
            inner.outer_iter().all(is_reached),
            "step {number}: no witness reaches an inner point"
        );
    };
    let outer = polytope(step);
    let excess = inner.dot(&outer.normals().t()) - outer.offsets();
    assert!(
        excess.iter().all(|&excess| excess <= SIMULATION_ERROR),
        "step {number}: an inner point is outside"
    );
    if outer.dim() <= 3 {
        assert_eq!(distance["proved"], true, "step {number}");
        let (hull, most) = (Hull::new(inner.view()).unwrap(), distance["value"].as_f64().unwrap());
        for vertex in outer.vertices().unwrap().outer_iter() {
            let found = hull.distance(vertex).unwrap();
            assert!(found <= most + SIMULATION_ERROR, "step {number}: a vertex is {found} away, not {most}");
        }
    }
}

/// Asserts that the counterexample is a trajectory of the problem, and violates the property it names.
pub(crate) fn judge_counterexample(problem: &Path, result: &Value) {
    let (simulator, found) = (Simulator::read(problem), &result["counterexample"]);
    let (states, step) = (matrix(&found["states"]), found["step"].as_u64().unwrap() as usize);
    let end = replay(&simulator, states.slice(s![..1, ..]).to_owned(), std::slice::from_ref(found), step);
    assert!(is_near(end.row(0), states.row(step)));

    let named = |kind: &str| {
        simulator.problem[kind].as_array()?.iter().find(|entry| entry["name"] == found["property"])
    };
    let property = named("avoid").or(named("require")).unwrap();
    assert_eq!(contains(property, end.row(0), 0.0), named("avoid").is_some());
    assert!(
        property.get("steps").map(numbers).is_none_or(|range| (range[0]..=range[1]).contains(&(step as f64)))
    );
}

/// Where each row of `starts` is after `steps`, under the noise of its record.
fn replay(simulator: &Simulator, starts: Array2<f64>, records: &[Value], steps: usize) -> Array2<f64> {
    assert!(
        starts.outer_iter().all(|start| contains(&simulator.problem["initial"], start, EDGE_ERROR)),
        "a start is outside the initial set"
    );
    (0..steps).fold(starts, |states, step| {
        simulator.step(&states, |kind, bounds| {
            let noise = stack(records.iter().map(|record| numbers(&record[format!("{kind}_noise")][step])));
            assert!(noise.outer_iter().all(|row| contains(bounds, row, 0.0)), "{kind} noise is out of range");
            noise
        })
    })
}

/// Boxes are checked exactly. A zonotope must lie in the plane.
fn contains(set: &Value, point: ArrayView1<f64>, slack: f64) -> bool {
    if set.get("lower").is_some() {
        let bounds = numbers(&set["lower"]).into_iter().zip(numbers(&set["upper"]));
        return bounds.zip(point).all(|((lower, upper), x)| (lower..=upper).contains(x));
    }
    if set.get("normals").is_some() {
        return (matrix(&set["normals"]).dot(&point) - vector(&set["offsets"]))
            .iter()
            .all(|&excess| excess <= slack);
    }
    let (generators, from_center) = (matrix(&set["generators"]), &point - &vector(&set["center"]));
    generators.outer_iter().all(|edge| {
        let across = ndarray::array![-edge[1], edge[0]];
        from_center.dot(&across).abs() <= generators.dot(&across).abs().sum() + slack
    })
}

/// Corners and inner points. A polytope is sampled by rejection, and must lie between -10 and 10.
fn sample(set: &Value, rng: &mut Rng) -> Array2<f64> {
    if set.get("normals").is_some() {
        let states = list(&set["normals"][0]).len();
        let draws =
            std::iter::repeat_with(|| Array1::from_shape_simple_fn(states, || 20.0 * rng.f64() - 10.0));
        return stack(
            draws.filter(|point| contains(set, point.view(), 0.0)).take(SAMPLES).map(|point| point.to_vec()),
        );
    }
    let (center, generators) = match set.get("center") {
        Some(center) => (vector(center), matrix(&set["generators"])),
        None => {
            let (lower, upper) = (vector(&set["lower"]), vector(&set["upper"]));
            ((&lower + &upper) / 2.0, Array2::from_diag(&((upper - lower) / 2.0)))
        }
    };
    let weight = |(row, _): (usize, usize)| {
        let weight = 2.0 * rng.f64() - 1.0;
        if row % 2 == 0 { weight.signum() } else { weight }
    };
    Array2::from_shape_fn((SAMPLES, generators.nrows()), weight).dot(&generators) + center
}

fn is_near(left: ArrayView1<f64>, right: ArrayView1<f64>) -> bool {
    left.iter().zip(right).all(|(a, b)| (a - b).abs() <= 1e-7 * (1.0 + b.abs()))
}
