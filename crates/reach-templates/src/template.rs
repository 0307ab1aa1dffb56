use std::sync::Arc;

use ndarray::Array2;
use reach_network::ClosedLoop;
use reach_polytope::ConvexSet;

use crate::TemplateError;
use crate::directions::require_size;

/// A way to choose the facet normals of the reachable sets.
///
/// The choice decides how tight the sets are, and never whether they are sound.
pub trait Template: Send + Sync {
    /// One matrix for each step from 1 to `context.steps()`. Its rows have unit length and
    /// span the state space positively, so that any offsets give a bounded set.
    ///
    /// # Errors
    /// If the template does not fit the problem.
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError>;
}

/// The problem for which a [`Template`] chooses directions.
#[derive(Debug, Clone, Copy)]
pub struct Context<'a> {
    system: &'a ClosedLoop,
    initial: &'a ConvexSet,
    steps: usize,
}

impl<'a> Context<'a> {
    /// The problem of following `system` from `initial` for `steps` steps.
    pub fn new(system: &'a ClosedLoop, initial: &'a ConvexSet, steps: usize) -> Self {
        Self { system, initial, steps }
    }

    /// The closed loop.
    pub fn system(&self) -> &'a ClosedLoop {
        self.system
    }

    /// The set of initial states.
    pub fn initial(&self) -> &'a ConvexSet {
        self.initial
    }

    /// The horizon.
    pub fn steps(&self) -> usize {
        self.steps
    }

    pub(crate) fn checked_initial(&self) -> Result<&'a ConvexSet, TemplateError> {
        require_size("the initial set", self.initial.dim(), "the state", self.system.states())?;
        Ok(self.initial)
    }

    /// The bounds of each noise input of the loop's network, in order.
    pub(crate) fn noise_bounds(&self) -> impl Iterator<Item = (f64, f64)> {
        let boxes = self.system.process_noise().into_iter().chain(self.system.sensor_noise());
        boxes.flat_map(|(lower, upper)| lower.into_iter().copied().zip(upper.into_iter().copied()))
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: Template + ?Sized> Template for $pointer {
            fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
                T::directions(self, context)
            }
        }
    )*};
}
forward!(&T, Box<T>, Arc<T>);
