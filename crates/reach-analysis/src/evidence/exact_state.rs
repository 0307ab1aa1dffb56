use num_rational::BigRational;
use reach_bnb::Limits;
use reach_network::Unrolled;

use super::budget::{Clock, SMALL};
use super::trajectory::Trajectory;

/// The true state of `input` at `step`, rounded to the nearest `f64`s, if exact arithmetic finds it quickly.
pub(crate) fn exact_state(unrolled: &Unrolled, input: &[f64], step: usize) -> Option<Vec<f64>> {
    let input: Vec<_> = input.iter().copied().map(BigRational::from_float).collect::<Option<_>>()?;
    let clock = Clock::start(Limits::default());
    let trajectory = Trajectory::new(unrolled, &input, step, &mut clock.budget(SMALL)).ok()?;
    Some(trajectory.into_rounded_states().pop()?.to_vec())
}
