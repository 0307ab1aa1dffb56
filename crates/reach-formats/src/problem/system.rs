//! The closed loop of a problem, whatever its plant.

use std::sync::Arc;

use reach_dynamics::NonlinearLoop;
use reach_network::{ClosedLoop, Plant};

use super::controller::WithBox;
use crate::FormatError;

/// A closed loop of any kind. Make one from a [`ClosedLoop`] or a [`NonlinearLoop`], or with
/// [`sampled`](Self::sampled). Clones share the controller.
#[derive(Debug, Clone)]
pub struct System(Kind);

#[derive(Debug, Clone)]
enum Kind {
    Linear {
        /// From one sample to the next.
        stepping: Arc<ClosedLoop>,
        /// The differential equation that `stepping` samples, and the period.
        continuous: Option<(Plant, f64)>,
    },
    Nonlinear(NonlinearLoop),
}

impl System {
    /// Reads the plant of `continuous` as `dx/dt = a x + b u + e`, with `u` held for each `period`.
    ///
    /// # Errors
    /// As [`Plant::sampled`].
    pub fn sampled(continuous: &ClosedLoop, period: f64) -> Result<Self, FormatError> {
        let (plant, controller) = (continuous.plant().sampled(period)?, continuous.controller().clone());
        let mut stepping = match continuous.measurement() {
            Some((c, offset)) => ClosedLoop::measured(plant, c.to_owned(), offset.to_owned(), controller),
            None => ClosedLoop::new(plant, controller),
        }?;
        let boxes: [(WithBox<_, _>, _); 3] = [
            (ClosedLoop::with_saturation, continuous.saturation()),
            (ClosedLoop::with_process_noise, continuous.process_noise()),
            (ClosedLoop::with_sensor_noise, continuous.sensor_noise()),
        ];
        for (with_box, corners) in boxes {
            if let Some((lower, upper)) = corners {
                stepping = with_box(stepping, lower.to_owned(), upper.to_owned())?;
            }
        }
        Ok(Self(Kind::Linear {
            stepping: stepping.into(),
            continuous: Some((continuous.plant().clone(), period)),
        }))
    }

    /// The size of the state.
    pub fn states(&self) -> usize {
        match &self.0 {
            Kind::Linear { stepping, .. } => stepping.states(),
            Kind::Nonlinear(system) => system.states(),
        }
    }

    /// The time between two steps, if the plant is continuous in time.
    pub fn sample_time(&self) -> Option<f64> {
        match &self.0 {
            Kind::Linear { continuous, .. } => continuous.as_ref().map(|&(_, period)| period),
            Kind::Nonlinear(system) => system.plant().is_continuous().then(|| system.plant().period()),
        }
    }

    /// The loop from one sample to the next, if the plant is given by matrices.
    pub fn linear(&self) -> Option<&ClosedLoop> {
        self.shared_linear().map(Arc::as_ref)
    }

    /// The loop, if the plant is given by expressions.
    pub fn nonlinear(&self) -> Option<&NonlinearLoop> {
        match &self.0 {
            Kind::Linear { .. } => None,
            Kind::Nonlinear(system) => Some(system),
        }
    }

    pub(super) fn shared_linear(&self) -> Option<&Arc<ClosedLoop>> {
        match &self.0 {
            Kind::Linear { stepping, .. } => Some(stepping),
            Kind::Nonlinear(_) => None,
        }
    }

    /// The loop as expressions. A linear plant's states get `names`.
    pub(super) fn to_expressions(&self, names: &[String]) -> Result<NonlinearLoop, FormatError> {
        match &self.0 {
            Kind::Linear { stepping, continuous } => {
                let continuous = continuous.as_ref().map(|(plant, period)| (plant, *period));
                NonlinearLoop::from_linear_named(stepping, continuous, names).map_err(FormatError::invalid)
            }
            Kind::Nonlinear(system) => Ok(system.clone()),
        }
    }
}

impl From<ClosedLoop> for System {
    fn from(system: ClosedLoop) -> Self {
        Self(Kind::Linear { stepping: system.into(), continuous: None })
    }
}

impl From<NonlinearLoop> for System {
    fn from(system: NonlinearLoop) -> Self {
        Self(Kind::Nonlinear(system))
    }
}
