//! Simulated states, which let a result be drawn without its problem. They prove nothing.

use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1};
use reach_analysis::Tube;
use reach_dynamics::NonlinearLoop;
use reach_network::ClosedLoop;

use crate::problem::AnyProblem;

/// About how many numbers each kind of sample may add to a file.
const BUDGET: usize = 60_000;

/// A state for each step from 0.
type Trajectory = Vec<Vec<f64>>;

/// Trajectories from the center, the extreme points and the inside of the initial set; the same ones
/// on every call. Those that overflow or are not defined to the end are left out.
pub(super) fn trajectories(problem: &AnyProblem, steps: usize) -> Vec<Trajectory> {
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
    match (system.linear(), system.nonlinear()) {
        (Some(system), _) => of_linear_loop(system, starts, steps, rng),
        (_, Some(system)) => of_nonlinear_loop(system, starts, steps, rng),
        _ => Vec::new(),
    }
}

fn of_linear_loop(
    system: &ClosedLoop,
    starts: Vec<Array1<f64>>,
    steps: usize,
    mut rng: Rng,
) -> Vec<Trajectory> {
    let mut simulator = reach_network::Simulator::new(&system.unroll(steps));
    let noises = [system.process_noise(), system.sensor_noise()];
    let simulate = |start: Array1<f64>| {
        let mut input = start.to_vec();
        for (lower, upper) in (0..steps).flat_map(|_| noises.iter().flatten()) {
            input.extend(random_corner(lower.view(), upper.view(), &mut rng));
        }
        simulator.run(&input, steps);
        (0..=steps).map(|step| finite(simulator.state(step))).collect()
    };
    starts.into_iter().filter_map(simulate).collect()
}

fn of_nonlinear_loop(
    system: &NonlinearLoop,
    starts: Vec<Array1<f64>>,
    steps: usize,
    mut rng: Rng,
) -> Vec<Trajectory> {
    let unrolled = system.unroll(steps).with_held_disturbances();
    let (lower, upper) = unrolled.noise_bounds();
    let mut simulator = reach_dynamics::Simulator::new(&unrolled);
    let simulate = |start: Array1<f64>| {
        let mut input = start.to_vec();
        let parameters = system.plant().parameters().iter();
        input.extend(parameters.map(|range| if rng.bool() { range.lower } else { range.upper }));
        for _ in 0..steps {
            input.extend(random_corner(lower.view(), upper.view(), &mut rng));
        }
        simulator.run(&input, steps).ok()?;
        (0..=steps).map(|step| finite(simulator.state(step))).collect()
    };
    starts.into_iter().filter_map(simulate).collect()
}

fn random_corner(lower: ArrayView1<f64>, upper: ArrayView1<f64>, rng: &mut Rng) -> Vec<f64> {
    lower.iter().zip(upper).map(|(&low, &high)| if rng.bool() { low } else { high }).collect()
}

/// Each step's own inner points, or else states that its witnesses reach there.
pub(super) fn inner_points(tube: &Tube) -> Vec<Array2<f64>> {
    let steps = tube.steps();
    if steps.is_empty() {
        return Vec::new();
    }
    let is_needed = steps.iter().any(|step| step.inner_points().is_none());
    let most = if is_needed { (BUDGET / (steps[0].polytope().dim() * steps.len())).max(16) } else { 0 };
    let reached = steps.iter().zip(tube.witness_states(most));
    reached.map(|(step, reached)| step.inner_points().map_or(reached, |own| own.to_owned())).collect()
}

fn finite(state: &[f64]) -> Option<Vec<f64>> {
    state.iter().all(|value| value.is_finite()).then(|| state.to_vec())
}
