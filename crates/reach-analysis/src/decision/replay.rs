//! Proof that one input meets a target, in spite of rounding.

use ndarray::{Array1, aview1};
use num_rational::BigRational;
use reach_network::{Simulator, Unrolled};
use reach_numeric::rational::nearest;

use super::enclosure::{SEGMENT, enclosure};
use super::question::Question;
use crate::exact::budgets::{LARGE, SMALL};
use crate::exact::{Constraint, Trajectory, Variable};

/// An input of the set that is proved to meet a target.
#[derive(Debug)]
pub(crate) struct Hit {
    /// The target's place in its question.
    pub(crate) target: usize,
    pub(crate) input: Vec<BigRational>,
    /// From step 0 to the one that meets the target, to within rounding.
    pub(crate) states: Vec<Array1<f64>>,
}

/// The trajectory of `input`, if its state at `step` is proved to be in the target. Whether `input` is in
/// the question's set is not asked.
///
/// Exact numbers grow with every step. So a long trajectory is enclosed in floats, and is computed exactly
/// only if the enclosure lies across the target's boundary.
pub(crate) fn replay(question: Question, target: usize, step: usize, input: &[BigRational]) -> Option<Hit> {
    let Question { unrolled, targets, monitor, .. } = question;
    let constraints = &targets[target].constraints;
    let hit = |states| Hit { target, input: input.to_vec(), states };
    let exactly = |units| {
        let trajectory = Trajectory::new(unrolled, input, step, &mut monitor.budget(units)).ok()?;
        let state: Vec<_> = trajectory.state().map(Some).collect();
        let is_inside = constraints.iter().all(|side| holds(side, input, &state, &state) == Some(true));
        Some(is_inside.then(|| hit(trajectory.into_rounded_states())))
    };
    if step <= SEGMENT
        && let Some(outcome) = exactly(SMALL)
    {
        return outcome;
    }
    if let Some(corners) = enclosure(question, step, input, input) {
        let [lower, upper] =
            corners.map(|ends| Vec::from_iter(ends.into_iter().map(BigRational::from_float)));
        if constraints.iter().all(|side| holds(side, input, &lower, &upper) == Some(true)) {
            return Some(hit(simulated(unrolled, step, input)));
        }
        if constraints.iter().any(|side| holds(&side.negated(), input, &lower, &upper) == Some(true)) {
            return None;
        }
    }
    exactly(LARGE)?
}

/// Whether `constraint` holds for every state from `lower` to `upper`. `None` if it needs an infinite end.
fn holds(
    constraint: &Constraint,
    input: &[BigRational],
    lower: &[Option<BigRational>],
    upper: &[Option<BigRational>],
) -> Option<bool> {
    constraint.holds(|variable, positive| match variable {
        Variable::Input(i) => Some(input[i].clone()),
        Variable::Output(i) => (if positive { upper } else { lower })[i].clone(),
    })
}

fn simulated(unrolled: &Unrolled, step: usize, input: &[BigRational]) -> Vec<Array1<f64>> {
    let mut simulator = Simulator::new(unrolled);
    simulator.run(&input.iter().map(nearest).collect::<Vec<_>>(), step);
    (0..=step).map(|k| aview1(simulator.state(k)).to_owned()).collect()
}
