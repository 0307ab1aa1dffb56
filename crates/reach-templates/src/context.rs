//! The problems for which a template chooses directions.

use std::fmt;
use std::panic::RefUnwindSafe;

use reach_dynamics::NonlinearLoop;
use reach_network::ClosedLoop;
use reach_polytope::ConvexSet;

use crate::directions::require_size;
use crate::error::TemplateError;

/// The linear problem for which a template chooses directions.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    system: &'a ClosedLoop,
    pub(crate) task: Task<'a>,
}

/// The nonlinear problem for which a template chooses directions.
#[derive(Clone, Copy)]
pub struct NonlinearContext<'a> {
    system: &'a NonlinearLoop,
    pub(crate) task: Task<'a>,
}

/// What the two kinds of context have in common.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) states: usize,
    pub(crate) steps: usize,
    initial: &'a ConvexSet,
    must_stop: &'a (dyn Fn(usize, usize) -> bool + Sync + RefUnwindSafe),
}

macro_rules! context {
    ($context:ident, $system:ty) => {
        impl<'a> $context<'a> {
            /// The problem of following `system` from `initial` for `steps` steps.
            pub fn new(system: &'a $system, initial: &'a ConvexSet, steps: usize) -> Self {
                Self {
                    system,
                    task: Task { states: system.states(), steps, initial, must_stop: &|_, _| false },
                }
            }

            /// Gives the function that says, from the arguments of [`Self::checkpoint`], whether it fails.
            #[must_use]
            pub fn with_limits(
                self,
                must_stop: &'a (dyn Fn(usize, usize) -> bool + Sync + RefUnwindSafe),
            ) -> Self {
                Self { task: Task { must_stop, ..self.task }, ..self }
            }

            /// Checks the caller's limits, after about `work` more multiply-adds and with `directions`
            /// chosen for all steps so far. A template that can take long should call this now and then,
            /// and pass the error on.
            ///
            /// # Errors
            /// [`TemplateError::Stopped`] if a limit is reached.
            pub fn checkpoint(&self, work: usize, directions: usize) -> Result<(), TemplateError> {
                self.task.checkpoint(work, directions)
            }

            /// The closed loop.
            pub fn system(&self) -> &'a $system {
                self.system
            }

            /// The set of initial states.
            pub fn initial(&self) -> &'a ConvexSet {
                self.task.initial
            }

            /// The horizon.
            pub fn steps(&self) -> usize {
                self.task.steps
            }
        }

        impl fmt::Debug for $context<'_> {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                let mut fields = f.debug_struct(stringify!($context));
                fields.field("system", self.system).field("initial", self.initial());
                fields.field("steps", &self.steps()).finish_non_exhaustive()
            }
        }
    };
}
context!(Context, ClosedLoop);
context!(NonlinearContext, NonlinearLoop);

impl Context<'_> {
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

impl<'a> Task<'a> {
    pub(crate) fn checkpoint(&self, work: usize, directions: usize) -> Result<(), TemplateError> {
        if (self.must_stop)(work, directions) { Err(TemplateError::Stopped) } else { Ok(()) }
    }

    pub(crate) fn checked_initial(&self) -> Result<&'a ConvexSet, TemplateError> {
        require_size("the initial set", self.initial.dim(), "the state", self.states)?;
        Ok(self.initial)
    }
}
