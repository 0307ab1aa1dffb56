//! Simulated states, which let a result be drawn without its problem. They prove nothing.

use fastrand::Rng;
use ndarray::{Array1, Array2};
use reach_analysis::Tube;
use reach_network::Simulator;

use crate::problem::Problem;

/// About how many numbers each kind of sample may add to a file.
const BUDGET: usize = 60_000;

/// Trajectories from the center, the extreme points and the inside of the initial set; the same ones
/// on every call. Those that overflow are left out.
pub(super) fn trajectories(problem: &Problem, steps: usize) -> Vec<Vec<Vec<f64>>> {
    let (system, initial) = (problem.system(), problem.initial());
    let wanted = (BUDGET / (system.states() * steps)).clamp(4, 40);
    let mut rng = Rng::with_seed(0);
    let mut starts = vec![initial.center()];
    for _ in 0..wanted / 2 {
        let direction = Array1::from_shape_simple_fn(system.states(), || rng.f64() - 0.5);
        starts.extend(initial.extreme_point(direction.view()).ok().filter(|point| !starts.contains(point)));
    }
    let extremes = starts.len();
    while extremes > 1 && starts.len() < wanted {
        // A step from an earlier start towards an extreme point stays in the convex set.
        let (from, to) = (&starts[rng.usize(..starts.len())], &starts[rng.usize(1..extremes)]);
        starts.push(from + (to - from) * rng.f64());
    }

    let mut simulator = Simulator::new(&system.unroll(steps));
    let noises = [system.process_noise(), system.sensor_noise()];
    let simulate = |start: Array1<f64>| {
        let mut input = start.to_vec();
        for (lower, upper) in (0..steps).flat_map(|_| noises.iter().flatten()) {
            input.extend(lower.iter().zip(upper).map(|(&low, &high)| if rng.bool() { low } else { high }));
        }
        simulator.run(&input, steps);
        (0..=steps).map(|step| finite(simulator.state(step))).collect()
    };
    starts.into_iter().filter_map(simulate).collect()
}

/// Each step's own inner points, or else states that its witnesses reach there.
pub(super) fn inner_points(tube: &Tube) -> Vec<Array2<f64>> {
    let steps = tube.steps();
    let is_needed = steps.iter().any(|step| step.inner_points().is_none());
    let most = if is_needed { (BUDGET / (steps[0].polytope().dim() * steps.len())).max(16) } else { 0 };
    let reached = steps.iter().zip(tube.witness_states(most));
    reached.map(|(step, reached)| step.inner_points().map_or(reached, |own| own.to_owned())).collect()
}

fn finite(state: &[f64]) -> Option<Vec<f64>> {
    state.iter().all(|value| value.is_finite()).then(|| state.to_vec())
}
