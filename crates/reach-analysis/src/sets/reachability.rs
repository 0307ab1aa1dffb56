use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use reach_bounds::Propagator;
use reach_network::{ClosedLoop, Unrolled};
use reach_polytope::ConvexSet;
use reach_templates::{Adaptive, Context};

use super::job::{Job, Problem, job_methods};
use super::tube::Tube;
use crate::AnalysisError;
use crate::search::{Domain, Settings, settings_methods};
use crate::system::Propagation;

/// Encloses each step's reachable set in a polytope.
///
/// A template chooses the normals. One search over the initial set then finds the offsets of all facets
/// of all steps, each straight from the initial set, so that no step inherits the looseness of another.
///
/// # Soundness
///
/// Given a sound propagator, every trajectory of the real-number system is in every step's polytope,
/// however the search ends.
///
/// # Limits
///
/// They hold from the start of [`Self::run`]. If the template cannot choose its directions within the memory
/// limit and three quarters of the time, every step gets a box instead. The status then names that limit,
/// unless another ends the search for the boxes.
#[must_use]
pub struct Reachability<'a, P> {
    system: &'a ClosedLoop,
    job: Job<'a>,
    equivalent_network: bool,
    propagator: P,
    settings: Settings<'a>,
}

impl<'a, P: Propagator + Default> Reachability<'a, P> {
    /// An analysis with a tolerance of 0.01, the paper's [`Adaptive`] template, and the default limits.
    pub fn new(system: &'a ClosedLoop, initial: impl Into<ConvexSet>) -> Self {
        let job = Job::new(initial.into(), Adaptive::default());
        Self {
            system,
            job,
            equivalent_network: false,
            propagator: P::default(),
            settings: Settings::default(),
        }
    }
}

impl<'a, P: Propagator> Reachability<'a, P> {
    job_methods!('a);

    /// Sets the propagator.
    pub fn propagator<Q: Propagator>(self, propagator: Q) -> Reachability<'a, Q> {
        let Self { system, job, equivalent_network, settings, .. } = self;
        Reachability { system, job, equivalent_network, propagator, settings }
    }

    /// Gives the propagator each step as the paper's equivalent network, a plain chain of layers, instead
    /// of with its skip connection. This is slower, but suits a propagator that knows only chains.
    pub fn equivalent_network(mut self, enabled: bool) -> Self {
        self.equivalent_network = enabled;
        self
    }

    settings_methods!('a);

    /// Computes the sets of steps 1 to `steps`.
    ///
    /// # Errors
    /// If `steps` is zero, the tolerance is not positive, the initial set, the template or the number of
    /// facets does not fit the system, or a bound overflows.
    pub fn run(&self, steps: usize) -> Result<Tube, AnalysisError> {
        let (Self { system, job, settings, .. }, start) = (self, Instant::now());
        job.check(steps)?;
        let network = system.network();
        let network = if self.equivalent_network { network.to_sequential() } else { network };
        let domain = Arc::new(Domain::through(system, Unrolled::new(network, steps)?, &job.initial)?);
        let bounders = &Propagation { propagator: &self.propagator, unrolled: domain.system().unrolled() };
        let problem = Problem { settings, domain: domain.clone(), bounders, all_signals: None, steps, start };
        job.run(&problem, &|template, must_stop| {
            template.directions(&Context::new(system, &job.initial, steps).with_limits(must_stop))
        })
    }
}

impl<P: fmt::Debug> fmt::Debug for Reachability<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("Reachability");
        fields
            .field("tolerance", &self.job.tolerance)
            .field("propagator", &self.propagator)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
