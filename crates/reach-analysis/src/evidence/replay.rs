//! Proof that one input meets a target, in spite of rounding.

use ndarray::{Array1, ArrayView1};
use num_rational::BigRational;
use reach_bounds::Propagator;
use reach_network::{Simulator, Unrolled};
use reach_polytope::Hyperrectangle;

use super::budget::Budget;
use super::constraint::{Constraint, Variable};
use super::rounding::{down, nearest, up};
use super::trajectory::Trajectory;

/// An input of the set that is proved to meet a target.
#[derive(Debug)]
pub(crate) struct Hit {
    pub(crate) input: Vec<BigRational>,
    /// From step 0 to the one that meets the target, to within rounding.
    pub(crate) states: Vec<Array1<f64>>,
}

/// The trajectory of `input`, if its state at `step` is proved to satisfy `constraints`.
pub(super) fn replay(
    unrolled: &Unrolled,
    propagator: &dyn Propagator,
    constraints: &[Constraint],
    step: usize,
    input: &[BigRational],
) -> Option<Hit> {
    let satisfied = |lower: &[Option<BigRational>], upper: &[Option<BigRational>]| {
        let worst = |variable, positive| match variable {
            Variable::Input(i) => Some(input[i].clone()),
            Variable::Output(i) => (if positive { upper } else { lower })[i].clone(),
        };
        constraints.iter().all(|constraint| constraint.holds(worst) == Some(true))
    };
    let exact_states = |trajectory: Trajectory| {
        let last: Vec<_> = trajectory.state(step).map(Some).collect();
        let rounded = |k| trajectory.state(k).map(|x| nearest(&x)).collect();
        satisfied(&last, &last).then(|| (0..=step).map(rounded).collect())
    };
    let enclosed_states = || {
        let bounds = enclosure(unrolled, propagator, step, input, input)?;
        let [lower, upper] = bounds.map(|ends| Vec::from_iter(ends.into_iter().map(BigRational::from_float)));
        satisfied(&lower, &upper).then(|| simulated(unrolled, step, input))
    };
    // Exact numbers grow with every step, so over a long horizon the enclosure is tried first.
    let states = match Trajectory::new(unrolled, input, step, &mut Budget::small()) {
        Ok(trajectory) => exact_states(trajectory),
        Err(_) => enclosed_states()
            .or_else(|| exact_states(Trajectory::new(unrolled, input, step, &mut Budget::large()).ok()?)),
    };
    Some(Hit { input: input.to_vec(), states: states? })
}

/// Bounds on the state at `step`, over the inputs from `lower` to `upper`.
pub(super) fn enclosure(
    unrolled: &Unrolled,
    propagator: &dyn Propagator,
    step: usize,
    lower: &[BigRational],
    upper: &[BigRational],
) -> Option<[Array1<f64>; 2]> {
    let network = if step == unrolled.steps() {
        unrolled.to_network()
    } else {
        let mut shorter = Unrolled::new(unrolled.network().clone(), step).ok()?;
        if let Some((center, generators)) = unrolled.entry() {
            shorter = shorter.with_entry(center.to_owned(), generators.to_owned()).ok()?;
        }
        shorter.to_network()
    };
    let (lower, upper) = (&lower[..network.inputs()], &upper[..network.inputs()]);
    let inputs =
        Hyperrectangle::new(lower.iter().map(down).collect(), upper.iter().map(up).collect()).ok()?;
    propagator.output_box(&network, &inputs).ok().map(Into::into)
}

fn simulated(unrolled: &Unrolled, step: usize, input: &[BigRational]) -> Vec<Array1<f64>> {
    let mut simulator = Simulator::new(unrolled);
    simulator.run(&input.iter().map(nearest).collect::<Vec<_>>(), step);
    (0..=step).map(|k| ArrayView1::from(simulator.state(k)).to_owned()).collect()
}
