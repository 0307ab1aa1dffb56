//! The builders of a backward search.

use std::fmt;
use std::time::Instant;

use reach_bounds::{Encloser, Propagator};
use reach_dynamics::{NonlinearLoop, UnrolledLoop};
use reach_network::ClosedLoop;
use reach_polytope::ConvexSet;
use reach_templates::{Context, NonlinearContext};

use super::job::{Directions, Job, job_methods};
use super::region::Region;
use super::result::BackwardSets;
use super::subject::Subject;
use super::tuning::ACCURACY;
use crate::safety::Violations;
use crate::search::{Domain, Settings, Setup, check_sizes, settings_methods};
use crate::system::{Bounders, Enclosing, Propagation};
use crate::{AnalysisError, NonlinearProperty, Property};

/// Finds which states of a region violate a [`Property`] of a closed loop: a map of unsafe and undecided cells,
/// bounds on the unsafe share of the volume, and for each step a set around the states that violate one then.
///
/// # Soundness
///
/// Given a sound propagator, all of these hold for the real-number system, however the search ends.
///
/// # Limits
///
/// The map may use three quarters of the time, the nodes and the memory, and the sets get the rest.
///
/// ```
/// use ndarray::array;
/// use reach_analysis::{Backward, Property};
/// use reach_deeppoly::DeepPoly;
/// use reach_network::{Activation, ClosedLoop, Network, Plant};
/// use reach_polytope::{Hyperrectangle, Polyhedron};
///
/// // x' = x - relu(x) / 2 is in [1, 2] after one step from [2, 4], and after two from [4, 8].
/// let controller = Network::sequential([(array![[0.5]], array![0.0], Activation::Relu)])?;
/// let system = ClosedLoop::new(Plant::new(array![[1.0]], array![[-1.0]])?, controller)?;
/// let region = Hyperrectangle::new(array![-2.0], array![10.0])?;
/// let wall = Property::avoid("wall", Polyhedron::from_bounds(array![1.0], array![2.0])?).during(1..=2);
///
/// let sets = Backward::<DeepPoly>::new(&system, &region).properties([wall]).run(2)?;
/// let [least, most] = sets.unsafe_share();
/// assert!(0.49 < least && least <= 0.5 && 0.5 <= most && most < 0.51);
/// assert!((8.0..=8.01).contains(&sets.steps()[1].facets()[0].offset()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Backward<'a, P> {
    system: &'a ClosedLoop,
    properties: Vec<Property>,
    job: Job<'a>,
    propagator: P,
    settings: Settings<'a>,
}

impl<'a, P: Propagator + Default> Backward<'a, P> {
    /// A search of `region` with no properties yet, the default propagator of its type, and the default limits.
    pub fn new(system: &'a ClosedLoop, region: impl Into<ConvexSet>) -> Self {
        let job = Job::new(region.into());
        Self { system, properties: Vec::new(), job, propagator: P::default(), settings: Settings::default() }
    }
}

impl<'a, P: Propagator> Backward<'a, P> {
    /// Adds properties. A state is unsafe if it violates any.
    pub fn properties(mut self, properties: impl IntoIterator<Item = Property>) -> Self {
        self.properties.extend(properties);
        self
    }

    /// Sets the propagator. One that leaves no planes needs far more cells.
    pub fn propagator<Q: Propagator>(self, propagator: Q) -> Backward<'a, Q> {
        let Self { system, properties, job, settings, .. } = self;
        Backward { system, properties, job, propagator, settings }
    }

    job_methods!('a);
    settings_methods!('a);

    /// Examines the region over a horizon of `steps`.
    ///
    /// # Errors
    /// If there is no property, a set does not have the state's dimension, a property's steps are out of order or
    /// past the horizon, a setting is out of range, or the region is a flat polytope or zonotope.
    pub fn run(&self, steps: usize) -> Result<BackwardSets, AnalysisError> {
        let (Self { system, properties, job, propagator, settings }, start) = (self, Instant::now());
        job.check(steps)?;
        check_sizes(&job.region, system.states(), steps)?;
        let region = &Region::new(&job.region)?;
        let violations = &Violations::linear(properties, &region.bounds, steps)?;
        let domain = &Domain::closed_loop(system, &region.bounds.clone().into(), steps)?;
        let bounders = &Propagation { propagator, unrolled: domain.system().unrolled() };
        let subject =
            Subject { setup: Setup { settings, domain, bounders }, held: None, region, violations, steps };
        job.run(
            subject,
            &|template, must_stop| {
                template.directions(&Context::new(system, &job.region, steps).with_limits(must_stop))
            },
            start,
        )
    }
}

/// As [`Backward`], for the [`NonlinearProperty`]s of a nonlinear loop.
///
/// # Soundness
///
/// Given a sound encloser, a safe state is safe under every value of the parameters, all noise and every measurable
/// signal of the disturbances, and its trajectories exist up to the horizon. A state whose trajectory meets a pole
/// or escapes before it violates a property stays undecided.
#[must_use]
pub struct NonlinearBackward<'a, E> {
    system: &'a NonlinearLoop,
    properties: Vec<NonlinearProperty>,
    job: Job<'a>,
    encloser: E,
    settings: Settings<'a>,
}

impl<'a, E: Encloser<UnrolledLoop> + Default> NonlinearBackward<'a, E> {
    /// A search of `region` with no properties yet, the default encloser of its type, and the default limits.
    pub fn new(system: &'a NonlinearLoop, region: impl Into<ConvexSet>) -> Self {
        let job = Job::new(region.into());
        Self { system, properties: Vec::new(), job, encloser: E::default(), settings: Settings::default() }
    }
}

impl<'a, E: Encloser<UnrolledLoop>> NonlinearBackward<'a, E> {
    /// Adds properties. A state is unsafe if it violates any.
    pub fn properties(mut self, properties: impl IntoIterator<Item = impl Into<NonlinearProperty>>) -> Self {
        self.properties.extend(properties.into_iter().map(Into::into));
        self
    }

    /// Sets the encloser.
    pub fn encloser<F: Encloser<UnrolledLoop>>(self, encloser: F) -> NonlinearBackward<'a, F> {
        let Self { system, properties, job, settings, .. } = self;
        NonlinearBackward { system, properties, job, encloser, settings }
    }

    job_methods!('a);
    settings_methods!('a);

    /// Examines the region over a horizon of `steps`.
    ///
    /// # Errors
    /// As [`Backward::run`], or if a condition reads what it may not, or a window is in seconds for a map.
    pub fn run(&self, steps: usize) -> Result<BackwardSets, AnalysisError> {
        let (Self { system, properties, job, encloser, settings }, start) = (self, Instant::now());
        job.check(steps)?;
        check_sizes(&job.region, system.states(), steps)?;
        let region = &Region::new(&job.region)?;
        let (violations, unrolled) = &Violations::nonlinear(system, properties, &region.bounds, steps)?;
        let bounds = &region.bounds.clone().into();
        let domain = &Domain::nonlinear(unrolled.clone(), bounds, Some(ACCURACY))?;
        let held = &Domain::nonlinear(unrolled.clone().with_held_disturbances(), bounds, Some(ACCURACY))?;
        let [bounders, held_bounders] =
            &[domain, held].map(|domain| Enclosing { encloser, unrolled: domain.system().unrolled() });
        let held =
            domain.system().covers_all_signals().then_some((held as &Domain, held_bounders as &dyn Bounders));
        let subject =
            Subject { setup: Setup { settings, domain, bounders }, held, region, violations, steps };
        job.run(
            subject,
            &|template, must_stop| {
                template.nonlinear_directions(
                    &NonlinearContext::new(system, &job.region, steps).with_limits(must_stop),
                )
            },
            start,
        )
    }
}

impl<P: fmt::Debug> fmt::Debug for Backward<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("Backward");
        fields.field("propagator", &self.propagator).field("settings", &self.settings).finish_non_exhaustive()
    }
}

impl<E: fmt::Debug> fmt::Debug for NonlinearBackward<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("NonlinearBackward");
        fields.field("encloser", &self.encloser).field("settings", &self.settings).finish_non_exhaustive()
    }
}
