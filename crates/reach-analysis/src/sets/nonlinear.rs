use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use reach_bounds::Encloser;
use reach_dynamics::{Moment, NonlinearLoop, UnrolledLoop, Window};
use reach_polytope::ConvexSet;
use reach_templates::{NonlinearContext, Pca};

use super::job::{Job, Problem, job_methods};
use super::tube::Tube;
use crate::AnalysisError;
use crate::search::{Domain, Settings, check_sizes, settings_methods};
use crate::system::Enclosing;

/// Encloses each step's reachable set of a nonlinear loop in a polytope, and for an ODE each period's too.
///
/// It is [`Reachability`](crate::Reachability) with an [`Encloser`] for the propagator, and has the same limits.
///
/// # Soundness
///
/// Given a sound encloser, every exact solution is in every set, however the search ends: for every value of
/// the parameters, every sequence of noise, and every measurable signal of the disturbances.
///
/// A witness holds its disturbances over each period. If that keeps it further from its facet than the
/// tolerance, the search ends by itself as [`Status::Inconclusive`](reach_bnb::Status::Inconclusive).
#[must_use]
pub struct NonlinearReachability<'a, E> {
    system: &'a NonlinearLoop,
    job: Job<'a>,
    encloser: E,
    settings: Settings<'a>,
}

impl<'a, E: Encloser<UnrolledLoop> + Default> NonlinearReachability<'a, E> {
    /// An analysis with a tolerance of 0.01, the [`Pca`] template, and the default limits. `initial` is
    /// a set of states; the parameters have their ranges in the plant.
    pub fn new(system: &'a NonlinearLoop, initial: impl Into<ConvexSet>) -> Self {
        let job = Job::new(initial.into(), Pca::default());
        Self { system, job, encloser: E::default(), settings: Settings::default() }
    }
}

impl<'a, E: Encloser<UnrolledLoop>> NonlinearReachability<'a, E> {
    job_methods!('a);

    /// Sets the encloser.
    pub fn encloser<F: Encloser<UnrolledLoop>>(self, encloser: F) -> NonlinearReachability<'a, F> {
        let Self { system, job, settings, .. } = self;
        NonlinearReachability { system, job, encloser, settings }
    }

    settings_methods!('a);

    /// Computes the sets of steps 1 to `steps`.
    ///
    /// # Errors
    /// If `steps` is zero, the tolerance is not positive, or the initial set, the template or the number of
    /// facets does not fit the system. [`AnalysisError::Fault`] if a trajectory cannot be followed to the
    /// horizon. Steps that the search leaves without finite bounds are no error: see [`Tube::unbounded_steps`].
    pub fn run(&self, steps: usize) -> Result<Tube, AnalysisError> {
        run(self.system, &self.job, &self.encloser, &self.settings, steps)
    }
}

fn run(
    system: &NonlinearLoop,
    job: &Job,
    encloser: &dyn Encloser<UnrolledLoop>,
    settings: &Settings,
    steps: usize,
) -> Result<Tube, AnalysisError> {
    let start = Instant::now();
    job.check(steps)?;
    check_sizes(&job.initial, system.states(), steps)?;
    let unrolled = system.unroll(steps).with_windows(windows(steps, system.plant().is_continuous()))?;
    let held = Arc::new(Domain::nonlinear(unrolled.clone().with_held_disturbances(), &job.initial, None)?);
    let free = Domain::nonlinear(unrolled, &job.initial, None)?;
    let [bounders, of_free] =
        &[&*held, &free].map(|domain| Enclosing { encloser, unrolled: domain.system().unrolled() });
    let all_signals = free.system().covers_all_signals().then_some((&free as _, of_free as _));
    let problem = Problem { settings, domain: held.clone(), bounders, all_signals, steps, start };
    job.run(&problem, &|template, must_stop| {
        template
            .nonlinear_directions(&NonlinearContext::new(system, &job.initial, steps).with_limits(must_stop))
    })
}

/// Each sample from step 1, after the period that it ends if the plant `is_continuous`.
fn windows(steps: usize, is_continuous: bool) -> Vec<Window> {
    let of_step = |step: usize| {
        let (from, to) = (Moment::sample(step - 1), Moment::sample(step));
        is_continuous.then_some(Window::During { from, to }).into_iter().chain([Window::At(to)])
    };
    (1..=steps).flat_map(of_step).collect()
}

impl<E: fmt::Debug> fmt::Debug for NonlinearReachability<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("NonlinearReachability");
        fields.field("tolerance", &self.job.tolerance).field("encloser", &self.encloser);
        fields.field("settings", &self.settings).finish_non_exhaustive()
    }
}
