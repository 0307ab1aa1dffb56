//! The trajectory that breaks a property, as the pictures draw it.

use ndarray::{Array1, Array2, ArrayView2};

use crate::ReportError;
use crate::clock::{Clock, SAMPLE_SLACK, seconds};

/// What a scene is told of a counterexample at the samples.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Counterexample {
    pub(crate) property: String,
    pub(crate) step: usize,
    pub(crate) states: Array2<f64>,
}

/// What it is told of one between the samples.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Motion {
    /// Times in seconds, and a state for each.
    pub(crate) curve: Option<(Array1<f64>, Array2<f64>)>,
    /// The instant of the violation.
    pub(crate) time: Option<f64>,
}

/// A counterexample on the time axis.
pub(crate) struct Trace<'a> {
    pub(crate) places: Array1<f64>,
    /// A row for each of `places`.
    pub(crate) states: ArrayView2<'a, f64>,
    /// The place and the state of the violation.
    pub(crate) violation: (f64, Array1<f64>),
}

impl Counterexample {
    /// # Errors
    /// If the states or the curve do not reach the violation, or the curve's times are not in order.
    pub(crate) fn trace<'a>(&'a self, motion: &'a Motion, clock: Clock) -> Result<Trace<'a>, ReportError> {
        let Self { step, states, .. } = self;
        if *step >= states.nrows() {
            return Err(ReportError::Shape(format!(
                "the counterexample needs a state for each step from 0 to {step}, but has {} finite ones",
                states.nrows()
            )));
        }
        let (places, path) = match &motion.curve {
            Some((times, states)) => (checked_times(times, states)?.clone(), states.view()),
            None => ((0..states.nrows()).map(|step| clock.place(step)).collect(), states.view()),
        };
        let violation = match motion.time {
            None => (clock.place(*step), states.row(*step).to_owned()),
            Some(time) => {
                let state =
                    motion.curve.as_ref().and_then(|(times, path)| state_at(times, path, time, clock));
                let missing =
                    || format!("the counterexample needs a curve through its time, {} s", seconds(time));
                (time, state.ok_or_else(|| ReportError::Value(missing()))?)
            }
        };
        Ok(Trace { places, states: path, violation })
    }
}

fn checked_times<'a>(times: &'a Array1<f64>, states: &Array2<f64>) -> Result<&'a Array1<f64>, ReportError> {
    if times.len() != states.nrows() {
        let (times, states) = (times.len(), states.nrows());
        return Err(ReportError::Shape(format!(
            "the counterexample's curve has {times} times, but {states} states"
        )));
    }
    if !times.iter().is_sorted() || !times.iter().chain(states).all(|value| value.is_finite()) {
        let rule = "the counterexample's curve needs finite states, and finite times in order";
        return Err(ReportError::Value(rule.into()));
    }
    Ok(times)
}

/// The point of the curve's polyline at `time`. Of two states at one time, as around a sample's noise, it is the later.
fn state_at(times: &Array1<f64>, states: &Array2<f64>, time: f64, clock: Clock) -> Option<Array1<f64>> {
    let before = times.iter().rposition(|&earlier| earlier <= time)?;
    let (state, elapsed) = (states.row(before), time - times[before]);
    match times.get(before + 1) {
        Some(next) => Some(&state + (&states.row(before + 1) - &state) * (elapsed / (next - times[before]))),
        None => (elapsed <= SAMPLE_SLACK * clock.period).then(|| state.to_owned()),
    }
}
