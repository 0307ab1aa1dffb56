//! What a run leaves behind.

use std::ops::Range;

use crate::taylor::Path;
use crate::unrolled::UnrolledLoop;
use crate::window::Moment;

/// Where each kind of value is among a tape's variables, and among the inputs that a step draws.
#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub(super) states: usize,
    pub(super) parameters: Range<usize>,
    pub(super) controls: Range<usize>,
    pub(super) disturbances: Range<usize>,
    pub(super) time: usize,
    /// The size of the controller's input.
    pub(super) seen: usize,
    pub(super) coordinates: usize,
    pub(super) drawn_process: Range<usize>,
    pub(super) drawn_sensor: Range<usize>,
    pub(super) drawn_disturbances: Range<usize>,
}

#[derive(Debug, Clone)]
pub(super) struct Trajectory {
    pub(super) unrolled: UnrolledLoop,
    pub(super) layout: Layout,
    /// A tape's variables at each sample, with the controls and disturbances that are held from it on.
    pub(super) samples: Vec<f64>,
    /// What the controller read at each sample.
    pub(super) seen: Vec<f64>,
    pub(super) path: Path,
    pub(super) reached: Option<Moment>,
}

impl Layout {
    fn new(unrolled: &UnrolledLoop) -> Self {
        let (system, plant) = (unrolled.system(), unrolled.system().plant());
        let (states, seen) = (plant.states(), system.controller().inputs());
        let after = |range: &Range<usize>, size: usize| range.end..range.end + size;
        let parameters = after(&(0..states), plant.parameters().len());
        let controls = after(&parameters, plant.controls());
        let disturbances = after(&controls, plant.disturbances().len());
        let drawn_process = 0..system.process_noise().map_or(0, |_| states);
        let drawn_sensor = after(&drawn_process, system.sensor_noise().map_or(0, |_| seen));
        Self {
            states,
            parameters,
            controls,
            time: disturbances.end,
            disturbances,
            seen,
            coordinates: unrolled.coordinates(),
            drawn_process,
            drawn_disturbances: drawn_sensor.end..unrolled.noise(),
            drawn_sensor,
        }
    }

    pub(super) fn variables(&self) -> usize {
        self.time + 1
    }

    /// The inputs that `step` draws.
    pub(super) fn drawn(&self, step: usize) -> Range<usize> {
        let noise = self.drawn_disturbances.end;
        self.coordinates + step * noise..self.coordinates + (step + 1) * noise
    }
}

impl Trajectory {
    pub(super) fn new(unrolled: &UnrolledLoop) -> Self {
        let layout = Layout::new(unrolled);
        Self {
            unrolled: unrolled.clone(),
            samples: vec![f64::NAN; (unrolled.steps() + 1) * layout.variables()],
            seen: vec![f64::NAN; unrolled.steps() * layout.seen],
            path: Path::new(layout.states),
            reached: None,
            layout,
        }
    }

    pub(super) fn sample(&self, step: usize) -> &[f64] {
        &self.samples[step * self.layout.variables()..][..self.layout.variables()]
    }

    pub(super) fn seen(&self, step: usize) -> &[f64] {
        &self.seen[step * self.layout.seen..][..self.layout.seen]
    }

    /// Whether the run has a state at `moment`.
    pub(super) fn has(&self, moment: Moment) -> bool {
        let exists = moment.is_sample() || self.unrolled.system().plant().is_continuous();
        exists && self.reached.is_some_and(|reached| moment <= reached)
    }

    /// Writes the state at `moment`, or NaN if the run has none.
    pub(super) fn state_at(&self, moment: Moment, state: &mut [f64]) {
        match self.path.segment_at(moment.step, moment.phase) {
            _ if !self.has(moment) => state.fill(f64::NAN),
            Some(segment) if !moment.is_sample() => self.path.state(segment, moment.phase, state),
            _ => state.copy_from_slice(&self.sample(moment.step)[..self.layout.states]),
        }
    }

    /// Writes all of a tape's variables at `moment`.
    pub(super) fn variables_at(&self, moment: Moment, variables: &mut [f64]) {
        variables.copy_from_slice(self.sample(moment.step));
        self.state_at(moment, &mut variables[..self.layout.states]);
        variables[self.layout.time] = self.unrolled.time(moment);
    }
}
