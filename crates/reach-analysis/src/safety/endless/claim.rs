//! A property with an endless window, and its parts over finite horizons.

use reach_dynamics::{Condition, Tape};
use reach_numeric::vector::dot;

use super::finite::{Loop, reads_the_time};
use super::runs::Run;
use crate::AnalysisError;
use crate::safety::nonlinear_property::{NonlinearProperty, Region};
use crate::safety::property::{PropertyKind, check_dimension, refusal};

#[derive(Clone)]
pub(super) struct Claim {
    pub(super) property: NonlinearProperty,
    /// The first sample in its window.
    pub(super) first: usize,
    /// By how much the time grows in a step.
    period: f64,
    /// The slacks of its conditions, if it has those.
    slacks: Option<Tape>,
}

impl Claim {
    /// A property without a window lasts from the start on.
    pub(super) fn new(property: &NonlinearProperty, system: Loop) -> Result<Self, AnalysisError> {
        let refuse = |fault: &str| refusal(property.name(), fault);
        let plant = match system {
            Loop::Linear(_) => None,
            Loop::Nonlinear(system) => Some(system.plant()),
        };
        let (is_continuous, period) =
            plant.map_or((false, 1.0), |plant| (plant.is_continuous(), plant.period()));
        let property = match (property.steps(), property.times()) {
            (None, None) if is_continuous => property.clone().from_time_on(0.0),
            (None, None) => property.clone().from_step_on(0),
            _ if property.is_endless() => property.clone(),
            _ => return Err(refuse("has a window that ends; verify it over a finite horizon")),
        };
        let first = match property.times().map(|times| *times.start()) {
            None => property.steps().map_or(0, |steps| *steps.start()),
            Some(_) if !is_continuous => {
                return Err(refuse("has a window in seconds, but the plant is a map, which has only steps"));
            }
            Some(time) if (0.0..f64::INFINITY).contains(&time) => (time / period).ceil() as usize,
            Some(time) => {
                return Err(refuse(&format!(
                    "starts at {time} s, but must start at a finite time from 0 on"
                )));
            }
        };
        let slacks = match (property.region(), plant) {
            (Region::Conditions(conditions), Some(plant)) => {
                let slacks = plant.observe(&Vec::from_iter(conditions.iter().map(Condition::slack)));
                Some(slacks.map_err(|error| refuse(&format!("has a faulty condition: {error}")))?)
            }
            (Region::Conditions(_), None) => {
                unreachable!("a loop stays linear only if all its properties are")
            }
            (Region::Polyhedron(set), _) => {
                check_dimension(set, system.states()).map_err(|fault| refuse(&fault))?;
                None
            }
        };
        Ok(Self { property, first, period, slacks })
    }

    /// The claim that no trajectory is in this one's region at any instant of its window.
    pub(super) fn never(&self) -> Self {
        Self { property: self.property.clone().with_kind(PropertyKind::Avoid), ..self.clone() }
    }

    pub(super) fn reads_the_time(&self) -> bool {
        self.slacks.as_ref().is_some_and(reads_the_time)
    }

    /// The property from step `from` to step `to`, whatever its own window. One in seconds stays in seconds.
    pub(super) fn over(&self, from: usize, to: usize) -> NonlinearProperty {
        match self.property.times() {
            Some(_) => self.property.clone().during_times(self.seconds(from)..=self.seconds(to)),
            None => self.property.clone().during(from..=to),
        }
    }

    /// The part of its own window from step `from` to step `to`, if it has one.
    pub(super) fn within(&self, from: usize, to: usize) -> Option<NonlinearProperty> {
        let Some(times) = self.property.times() else {
            return (self.first.max(from) <= to).then(|| self.over(self.first.max(from), to));
        };
        let times = times.start().max(self.seconds(from))..=self.seconds(to);
        (!times.is_empty()).then(|| self.property.clone().during_times(times))
    }

    /// For each sample of `run`, whether it seems to violate a region to avoid or require. The window is not read.
    pub(super) fn violations<'a>(
        &'a self,
        run: &'a Run,
    ) -> impl DoubleEndedIterator<Item = bool> + ExactSizeIterator + 'a {
        let sizes = self.slacks.as_ref().map_or([0, 0], |tape| [tape.variables(), tape.nodes().len()]);
        let [mut variables, mut values] = sizes.map(|size| vec![0.0; size]);
        let sides: Vec<_> = match self.property.region() {
            Region::Polyhedron(set) => {
                set.normals().outer_iter().map(|normal| normal.to_vec()).zip(set.offsets()).collect()
            }
            Region::Conditions(_) => Vec::new(),
        };
        let mut is_inside = move |step: usize, state: &[f64]| {
            let meets_conditions = |tape: &Tape| {
                variables
                    .iter_mut()
                    .zip(state.iter().chain(&run.start.parameters))
                    .for_each(|(x, &y)| *x = y);
                variables[tape.variables() - 1] = self.seconds(step);
                tape.evaluate_nodes(&variables, &mut values);
                tape.outputs().iter().all(|&slack| values[slack as usize] >= 0.0)
            };
            sides.iter().all(|(normal, offset)| dot(normal, state) <= **offset)
                && self.slacks.iter().all(meets_conditions)
        };
        let is_avoided = self.property.kind() == PropertyKind::Avoid;
        let states = run.states.as_slice().unwrap_or_default().chunks_exact(run.states.ncols());
        states.enumerate().map(move |(step, state)| is_inside(step, state) == is_avoided)
    }

    fn seconds(&self, step: usize) -> f64 {
        step as f64 * self.period
    }
}
