//! Simulated states, which let a result be drawn without its problem. They prove nothing.

use std::collections::BTreeMap;

use fastrand::Rng;
use ndarray::Array1;
use reach_network::Simulator;

use super::{Facet, Step};
use crate::problem::Problem;

/// About how many numbers each kind of sample may add to a file.
const BUDGET: usize = 60_000;

/// Trajectories from the center, the extreme points and the inside of the initial set; the same ones
/// on every call. Those that overflow are left out.
pub(super) fn trajectories(problem: &Problem) -> Vec<Vec<Vec<f64>>> {
    let (system, initial, steps) = (problem.system(), problem.initial(), problem.steps());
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

/// Gives each step without inner points the states that its witnesses reach there.
pub(super) fn add_inner_points(problem: &Problem, steps: &mut [Step]) {
    let most = (BUDGET / (problem.system().states() * problem.steps())).max(16);
    // Many facets and steps share a witness, and one simulation serves them all.
    let mut users = BTreeMap::<Vec<u64>, Vec<usize>>::new();
    for step in steps.iter().filter(|step| step.inner_points.is_empty()) {
        let mut inputs: Vec<_> = step.facets.iter().map(input_bits).collect();
        inputs.sort_unstable();
        inputs.dedup();
        let stride = inputs.len().div_ceil(most).max(1);
        inputs.into_iter().step_by(stride).for_each(|input| users.entry(input).or_default().push(step.step));
    }
    let mut simulator = Simulator::new(&problem.system().unroll(steps.len()));
    for (bits, numbers) in users {
        let input: Vec<_> = bits.into_iter().map(f64::from_bits).collect();
        simulator.run(&input, numbers.last().copied().unwrap_or(0));
        numbers
            .into_iter()
            .for_each(|step| steps[step - 1].inner_points.extend(finite(simulator.state(step))));
    }
}

/// The witness as the simulator takes it: the state, then each step's process and sensor noise.
fn input_bits(facet: &Facet) -> Vec<u64> {
    let noises =
        [&facet.process_noise, &facet.sensor_noise].map(|noise| noise.as_deref().unwrap_or_default());
    let steps = 0..noises[0].len().max(noises[1].len());
    let noise = steps.flat_map(|step| noises.into_iter().filter_map(move |noise| noise.get(step))).flatten();
    facet.witness.iter().chain(noise).map(|value| value.to_bits()).collect()
}

fn finite(state: &[f64]) -> Option<Vec<f64>> {
    state.iter().all(|value| value.is_finite()).then(|| state.to_vec())
}
