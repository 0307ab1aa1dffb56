use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use reach_bnb::{Limits, Status};
use reach_bounds::{Objectives, Propagator};
use reach_network::{ClosedLoop, Unrolled};
use reach_polytope::{ConvexSet, Polytope};
use reach_templates::{Adaptive, Axes, Context, Linearised, Template};

use super::{Refinement, Step, Tube, directions};
use crate::search::{Domain, Extremes, Input, Monitor, Settings, settings_methods};
use crate::{AnalysisError, Stats};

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
    job: Job<'a>,
    settings: Settings<'a, P>,
}

/// What is asked, whatever the propagator.
struct Job<'a> {
    system: &'a ClosedLoop,
    initial: ConvexSet,
    tolerance: f64,
    template: Box<dyn Template + 'a>,
    refinement: Option<Refinement>,
    equivalent_network: bool,
}

impl<'a, P: Propagator + Default> Reachability<'a, P> {
    /// An analysis with a tolerance of 0.01, the paper's [`Adaptive`] template, and the default limits.
    pub fn new(system: &'a ClosedLoop, initial: impl Into<ConvexSet>) -> Self {
        let template = Box::new(Adaptive::default());
        let job = Job {
            system,
            initial: initial.into(),
            tolerance: 0.01,
            template,
            refinement: None,
            equivalent_network: false,
        };
        Self { job, settings: Settings::default() }
    }
}

impl<'a, P: Propagator> Reachability<'a, P> {
    /// Sets the most by which an offset may exceed the true extreme along its unit normal.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.job.tolerance = tolerance;
        self
    }

    /// Sets how the normals are chosen.
    pub fn template(mut self, template: impl Template + 'a) -> Self {
        (self.job.template, self.job.refinement) = (Box::new(template), None);
        self
    }

    /// Chooses the normals during the search, in place of a template, so that each polytope comes within
    /// the tolerance of the true convex hull, or as near as its number of facets allows. Either counts as
    /// converged; [`Step::hull_distance`] tells which.
    pub fn refined(mut self, refinement: Refinement) -> Self {
        (self.job.template, self.job.refinement) = (Box::new(Linearised::default()), Some(refinement));
        self
    }

    /// Sets the propagator.
    pub fn propagator<Q: Propagator>(self, propagator: Q) -> Reachability<'a, Q> {
        Reachability { job: self.job, settings: self.settings.with_propagator(propagator) }
    }

    /// Gives the propagator each step as the paper's equivalent network, a plain chain of layers, instead
    /// of with its skip connection. This is slower, but suits a propagator that knows only chains.
    pub fn equivalent_network(mut self, enabled: bool) -> Self {
        self.job.equivalent_network = enabled;
        self
    }

    settings_methods!('a);

    /// Computes the sets of steps 1 to `steps`.
    ///
    /// # Errors
    /// If `steps` is zero, the tolerance is not positive, the initial set, the template or the number of
    /// facets does not fit the system, or a bound overflows.
    pub fn run(&self, steps: usize) -> Result<Tube, AnalysisError> {
        let (Job { system, tolerance, .. }, start) = (&self.job, Instant::now());
        let domain = Arc::new(self.job.domain(steps)?);
        let context = Context::new(system, &self.job.initial, steps);
        let monitor = directions::monitor(&self.settings.limits, start);

        let search = |normals| match self.job.refinement {
            Some(refinement) => {
                let job = (&self.job.initial, *tolerance, start);
                refinement.run(&self.settings, &domain, job, normals, &monitor)
            }
            None => self.solve(&domain, directions::shapes(normals, &monitor)?, start),
        };
        let found = directions::normals(&self.job.template, context, &monitor).and_then(search);
        let (template, (status, steps, stats)) = match found {
            Ok(found) if self.job.refinement.is_some() => (Some("refined"), found),
            Ok(found) => (self.job.template.kind_name(), found),
            Err(error) => {
                let limit = directions::limit_behind(error, &monitor)?;
                let boxes =
                    directions::shapes(Axes.directions(&context)?, &Monitor::new(Limits::default(), start))?;
                let (status, steps, stats) = self.solve(&domain, boxes, start)?;
                let ran_to_its_end = matches!(status, Status::Converged | Status::PrecisionLimit);
                (Axes.kind_name(), (if ran_to_its_end { limit } else { status }, steps, stats))
            }
        };
        let stats = stats.with_total_time(start.elapsed());
        Ok(Tube { status, tolerance: *tolerance, template: template.map(str::to_owned), steps, stats })
    }

    /// Finds the offsets for the normals of each step's shape, in a job that began at `start`.
    fn solve(
        &self,
        domain: &Arc<Domain>,
        shapes: Vec<Polytope>,
        start: Instant,
    ) -> Result<(Status, Vec<Step>, Stats), AnalysisError> {
        let mut search = Extremes::new(&self.settings, domain, start);
        let (center, mut simulator) = (Input::from(domain.center()), domain.simulator());
        simulator.run(&center, shapes.len());
        let mut objectives = Objectives::new(domain.unrolled());
        let mut known = Vec::with_capacity(shapes.iter().map(|shape| shape.offsets().len()).sum());
        for (step, shape) in (1..).zip(&shapes) {
            for normal in shape.normals().rows() {
                objectives.push(step, normal)?;
                known.push((objectives.get(known.len()).value(simulator.state(step)), center.clone()));
            }
        }
        let (status, extremes) = search.solve(&objectives, self.job.tolerance, &known);
        let stats = search.stats();
        drop((objectives, known));

        let mut extremes = extremes.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter();
        let steps = (1..).zip(shapes).map(|(step, shape): (_, Polytope)| {
            let own = extremes.by_ref().take(shape.offsets().len()).collect();
            Step::new(step, &shape, own, domain, simulator.state(step))
        });
        Ok((status, steps.collect::<Result<_, _>>()?, stats))
    }
}

impl Job<'_> {
    fn domain(&self, steps: usize) -> Result<Domain, AnalysisError> {
        if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            let message = format!("the tolerance is {}, but it must be positive and finite", self.tolerance);
            return Err(AnalysisError::Invalid(message));
        }
        if steps == 0 {
            return Err(AnalysisError::Invalid("the horizon is 0 steps, but it must be at least 1".into()));
        }
        let network = self.system.network();
        let network = if self.equivalent_network { network.to_sequential() } else { network };
        Domain::through(self.system, Unrolled::new(network, steps)?, &self.initial)
    }
}

impl<P: fmt::Debug> fmt::Debug for Reachability<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("Reachability");
        fields
            .field("tolerance", &self.job.tolerance)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
