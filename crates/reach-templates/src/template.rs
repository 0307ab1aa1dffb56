use std::fmt;
use std::panic::RefUnwindSafe;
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
    /// If the template does not fit the problem, or a [checkpoint](Context::checkpoint) fails.
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError>;

    /// The name under which a result records this template, if it has one. The built-in ones have
    /// those of a problem file's `kind`.
    fn kind_name(&self) -> Option<&str> {
        None
    }
}

/// The problem for which a [`Template`] chooses directions.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    system: &'a ClosedLoop,
    initial: &'a ConvexSet,
    steps: usize,
    must_stop: &'a (dyn Fn(usize, usize) -> bool + Sync + RefUnwindSafe),
}

impl<'a> Context<'a> {
    /// The problem of following `system` from `initial` for `steps` steps.
    pub fn new(system: &'a ClosedLoop, initial: &'a ConvexSet, steps: usize) -> Self {
        Self { system, initial, steps, must_stop: &|_, _| false }
    }

    /// Gives the function that says, from the arguments of [`Self::checkpoint`], whether it fails.
    #[must_use]
    pub fn with_limits(self, must_stop: &'a (dyn Fn(usize, usize) -> bool + Sync + RefUnwindSafe)) -> Self {
        Self { must_stop, ..self }
    }

    /// Checks the caller's limits, after about `work` more multiply-adds and with `directions` chosen for
    /// all steps so far. A template that can take long should call this now and then, and pass the error on.
    ///
    /// # Errors
    /// [`TemplateError::Stopped`] if a limit is reached.
    pub fn checkpoint(&self, work: usize, directions: usize) -> Result<(), TemplateError> {
        if (self.must_stop)(work, directions) { Err(TemplateError::Stopped) } else { Ok(()) }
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

    /// About how many multiply-adds one step of one trajectory takes.
    pub(crate) fn work_of_a_step(&self) -> usize {
        let weights = self.system.controller().layers().iter().flat_map(|layer| layer.terms());
        weights.map(|(_, weight)| weight.len()).sum::<usize>() + self.system.states().pow(2)
    }

    /// The bounds of each noise input of the loop's network, in order.
    pub(crate) fn noise_bounds(&self) -> impl Iterator<Item = (f64, f64)> {
        let boxes = self.system.process_noise().into_iter().chain(self.system.sensor_noise());
        boxes.flat_map(|(lower, upper)| lower.into_iter().copied().zip(upper.into_iter().copied()))
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("Context");
        fields.field("system", self.system).field("initial", self.initial).field("steps", &self.steps);
        fields.finish_non_exhaustive()
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: Template + ?Sized> Template for $pointer {
            fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
                T::directions(self, context)
            }

            fn kind_name(&self) -> Option<&str> {
                T::kind_name(self)
            }
        }
    )*};
}
forward!(&T, Box<T>, Arc<T>);
