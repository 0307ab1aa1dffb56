use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

use crate::closed_loop::NonlinearLoop;
use crate::error::{DynamicsError, ErrorKind, Place, require_equal};
use crate::expr::Expr;
use crate::tape::{Tape, TapeWriter};
use crate::window::{Moment, Window};

/// A loop over a horizon, as a function of its input. Clones share everything.
///
/// The *input* starts with the [coordinates](Self::coordinates): the state at step 0, or the
/// coordinates of an [entry](Self::with_entry), followed by the parameters. Then each step has
/// [`noise`](Self::noise) numbers: its process noise, its sensor noise, and its disturbances if
/// those [are held](Self::holds_disturbances).
///
/// The *observed vector* `y` is the state, followed by the [observed](Self::with_observed) expressions.
#[derive(Debug, Clone, PartialEq)]
pub struct UnrolledLoop {
    system: Arc<NonlinearLoop>,
    steps: usize,
    first_step: usize,
    entry: Option<Arc<(Array1<f64>, Array2<f64>)>>,
    observations: Arc<Tape>,
    windows: Arc<[Window]>,
    holds_disturbances: bool,
}

impl NonlinearLoop {
    /// The loop over `steps` periods. It observes the state, and its windows are the samples.
    pub fn unroll(&self, steps: usize) -> UnrolledLoop {
        UnrolledLoop {
            system: Arc::new(self.clone()),
            steps,
            first_step: 0,
            entry: None,
            observations: Arc::new(TapeWriter::new().finish(&[], self.plant().tape().variables())),
            windows: (0..=steps).map(|step| Window::At(Moment::sample(step))).collect(),
            holds_disturbances: !self.plant().is_continuous(),
        }
    }
}

impl UnrolledLoop {
    /// Starts from the state `center + sum of coordinate * generator`, with one generator a row.
    ///
    /// # Errors
    /// If a size is not the state's, there is no generator, or an entry is not finite.
    pub fn with_entry(self, center: Array1<f64>, generators: Array2<f64>) -> Result<Self, DynamicsError> {
        let state = ("the state", self.system.states(), "entry");
        require_equal(("the entry's center", center.len(), "entry"), state)?;
        require_equal(("each generator", generators.ncols(), "entry"), state)?;
        if generators.is_empty() {
            return Err(DynamicsError::new(ErrorKind::Shape, "the entry needs at least one generator"));
        }
        if !center.iter().chain(&generators).all(|value| value.is_finite()) {
            return Err(DynamicsError::new(ErrorKind::Range, "the entry holds a NaN or an infinity"));
        }
        Ok(Self { entry: Some(Arc::new((center, generators))), ..self })
    }

    /// Makes `y` the state followed by `expressions`.
    ///
    /// # Errors
    /// As [`NonlinearPlant::observe`](crate::NonlinearPlant::observe).
    pub fn with_observed(self, expressions: Vec<Expr>) -> Result<Self, DynamicsError> {
        Ok(Self { observations: Arc::new(self.system.plant().observe(&expressions)?), ..self })
    }

    /// Replaces the windows, which keep their order and so their numbers. A map has only samples, so
    /// each of its visits becomes `samples_only`.
    ///
    /// # Errors
    /// If they are not sorted by their ends, or one is empty, passes the horizon, has a phase outside
    /// `[0, 1)`, is a `During` over more than one period, or reads a map between its samples.
    pub fn with_windows(self, mut windows: Vec<Window>) -> Result<Self, DynamicsError> {
        let mut last_end = Moment::sample(0);
        for (i, window) in windows.iter_mut().enumerate() {
            if let Window::Visit { samples_only, .. } = window {
                *samples_only |= !self.system.plant().is_continuous();
            }
            if let Some(fault) = self.window_fault(*window, last_end) {
                let message = format!("the window from {} to {} {fault}", window.start(), window.end());
                return Err(DynamicsError::new(ErrorKind::Range, message).at(Place::entry("", "windows", i)));
            }
            last_end = window.end();
        }
        Ok(Self { windows: windows.into(), ..self })
    }

    /// Holds the disturbances over each period, and makes them inputs.
    #[must_use]
    pub fn with_held_disturbances(self) -> Self {
        Self { holds_disturbances: true, ..self }
    }

    /// Makes step 0 the sample `step` of a longer run, so that `t = (step + periods) * period`.
    /// Moments and windows still count from 0.
    #[must_use]
    pub fn starting_at(self, step: usize) -> Self {
        Self { first_step: step, ..self }
    }

    /// The `steps` periods from this one's sample `first`, with the same observed vector and the same way with
    /// disturbances. It has no entry, and its windows are its samples.
    #[must_use]
    pub fn restarted(&self, first: usize, steps: usize) -> Self {
        let windows = (0..=steps).map(|step| Window::At(Moment::sample(step))).collect();
        Self { steps, first_step: self.first_step + first, entry: None, windows, ..self.clone() }
    }

    /// The loop.
    pub fn system(&self) -> &NonlinearLoop {
        &self.system
    }

    /// The number of periods.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// See [`starting_at`](Self::starting_at).
    pub fn first_step(&self) -> usize {
        self.first_step
    }

    /// The value of `t` at `moment`, rounded.
    pub fn time(&self, moment: Moment) -> f64 {
        (self.first_step as f64 + moment.periods()) * self.system.plant().period()
    }

    /// The entry's center and generators, if there is one.
    pub fn entry(&self) -> Option<(ArrayView1<'_, f64>, ArrayView2<'_, f64>)> {
        self.entry.as_deref().map(|(center, generators)| (center.view(), generators.view()))
    }

    /// The windows, sorted by their ends. By default window `k` is the sample `k`.
    pub fn windows(&self) -> &[Window] {
        &self.windows
    }

    /// The size of `y`.
    pub fn observed(&self) -> usize {
        self.system.states() + self.observations.outputs().len()
    }

    /// The plant's equations, with one output for each state.
    pub fn equations(&self) -> &Tape {
        self.system.plant().tape()
    }

    /// What the controller sees, unless that is the state.
    pub fn measurement(&self) -> Option<&Tape> {
        self.system.measurement_tape()
    }

    /// The entries of `y` after the state.
    pub fn observations(&self) -> &Tape {
        &self.observations
    }

    /// How many inputs give the state at step 0 and the parameters.
    pub fn coordinates(&self) -> usize {
        let of_state = self.entry().map_or(self.system.states(), |(_, generators)| generators.nrows());
        of_state + self.system.plant().parameters().len()
    }

    /// How many inputs each step draws.
    pub fn noise(&self) -> usize {
        self.noise_ranges().count()
    }

    /// The size of the whole input.
    pub fn inputs(&self) -> usize {
        self.coordinates() + self.steps * self.noise()
    }

    /// Whether the disturbances are inputs, each constant over a period. A map's always are. Otherwise
    /// an enclosure covers every measurable signal, and the simulator takes the centres of the ranges.
    pub fn holds_disturbances(&self) -> bool {
        self.holds_disturbances
    }

    /// The lower and upper limits of the inputs that one step draws.
    pub fn noise_bounds(&self) -> (Array1<f64>, Array1<f64>) {
        let (lower, upper): (Vec<_>, Vec<_>) = self.noise_ranges().unzip();
        (lower.into(), upper.into())
    }

    fn noise_ranges(&self) -> impl Iterator<Item = (f64, f64)> {
        let boxes = self.system.process_noise().into_iter().chain(self.system.sensor_noise());
        let noise = boxes.flat_map(|(lower, upper)| lower.into_iter().zip(upper).map(|(&l, &u)| (l, u)));
        let held = self.system.plant().disturbances().iter().filter(|_| self.holds_disturbances);
        noise.chain(held.map(|range| (range.lower, range.upper)))
    }

    fn window_fault(&self, window: Window, last_end: Moment) -> Option<&'static str> {
        let (from, to) = (window.start(), window.end());
        let is_during = matches!(window, Window::During { .. });
        let is_sampled = matches!(window, Window::Visit { samples_only: true, .. });
        let reads_between = !is_sampled && (is_during || !to.is_sample());
        Some(if ![from, to].iter().all(|moment| (0.0..1.0).contains(&moment.phase)) {
            "has a phase outside [0, 1)"
        } else if from > to {
            "ends before it starts"
        } else if to.steps_needed() > self.steps {
            "ends after the horizon"
        } else if to < last_end {
            "ends before the window ahead of it; sort the windows by their ends"
        } else if is_during && to.steps_needed() - from.step > 1 {
            "spans more than one period"
        } else if is_sampled && from.steps_needed() > to.step {
            "holds no sample"
        } else if reads_between && !self.system.plant().is_continuous() {
            "reads a map between its samples"
        } else {
            return None;
        })
    }
}
