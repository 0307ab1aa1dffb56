use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use ndarray::Array1;
use reach_bounds::{Bounder, Encloser, Objective, Objectives, Propagator};
use reach_dynamics::{Fault, UnrolledLoop};
use reach_network::Unrolled;

/// A loop over a horizon, as a function of its input.
///
/// An objective reads the trajectory in one of the system's *windows*, whose number is the objective's
/// `step`. Later windows never end earlier. By default, window `k` is the sample at step `k`.
pub(crate) trait System: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    fn layout(&self) -> Layout;

    /// A simulator for one thread.
    fn simulation(&self) -> Box<dyn Simulation>;

    /// About how many multiply-adds it takes to simulate one step.
    fn work_of_a_step(&self) -> usize;

    /// No objectives yet, on this system's windows.
    fn objectives(&self) -> Objectives;

    /// How many steps must be simulated to read `window`.
    fn steps_for(&self, window: usize) -> usize {
        window
    }

    /// The window that is the sample at `step`.
    fn sample_window(&self, step: usize) -> usize {
        step
    }

    /// The window that is the whole period up to `step`, if the system has states between its samples.
    fn period_window(&self, _step: usize) -> Option<usize> {
        None
    }

    /// Whether it is a nonlinear loop. Its trajectories may then end before the horizon, its simulations err by
    /// more than rounding, and its bounds depend on how hard they are asked for.
    fn is_nonlinear(&self) -> bool {
        false
    }

    /// The true state of `input` at `step`, rounded to the nearest `f64`s, if exact arithmetic finds it quickly.
    fn exact_state(&self, _input: &[f64], _step: usize) -> Option<Vec<f64>> {
        None
    }
}

/// Runs a [`System`] on one input after another, in floating point. It proves nothing.
pub(crate) trait Simulation: Send {
    /// Simulates `steps` steps. `input` may lack the noise of later ones.
    fn run(&mut self, input: &[f64], steps: usize);

    /// The state at `step`, from the last run. It is not finite if the run broke off before.
    fn state(&self, step: usize) -> &[f64];

    /// The value of `objective` on the last run, which must have gone far enough.
    fn value(&mut self, objective: Objective) -> f64;

    /// Whether that value is at least zero, or is within the simulation's error of it.
    fn nearly_reaches_zero(&mut self, objective: Objective) -> bool;

    /// Why the last run broke off, or why a value that was asked of it is undefined.
    fn fault(&self) -> Option<&Fault> {
        None
    }

    /// The derivative of `weights` times the state at `step` by the `input` of the last run.
    fn gradient(&mut self, input: &[f64], step: usize, weights: Array1<f64>) -> Array1<f64>;
}

/// Bounds a [`System`]'s objectives over cells of its input.
pub(crate) trait Bounders: Sync {
    /// A bounder for one thread.
    fn bounder(&self) -> Box<dyn Bounder + '_>;

    fn parts(&self) -> Parts<'_>;
}

/// What a [`Bounders`] is made of. A restart makes those of a later stretch of the loop from them.
#[derive(Clone, Copy)]
pub(crate) enum Parts<'a> {
    Linear(&'a dyn Propagator, &'a Unrolled),
    Nonlinear(&'a dyn Encloser<UnrolledLoop>, &'a UnrolledLoop),
}

/// The sizes of an input's parts, in their order. The last three repeat for each step.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    /// The initial state, or the weights of its generators.
    pub(crate) start: usize,
    pub(crate) parameters: usize,
    pub(crate) process_noise: usize,
    pub(crate) sensor_noise: usize,
    pub(crate) disturbances: usize,
}

impl Layout {
    /// How many inputs each step draws.
    pub(crate) fn drawn(self) -> usize {
        self.process_noise + self.sensor_noise + self.disturbances
    }

    /// How many inputs decide the states up to `step`.
    pub(crate) fn until(self, step: usize) -> usize {
        self.start + self.parameters + step * self.drawn()
    }
}
