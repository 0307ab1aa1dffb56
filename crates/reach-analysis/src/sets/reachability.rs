use std::fmt;

use ndarray::Array2;
use reach_bnb::Status;
use reach_bounds::{Objectives, Propagator};
use reach_network::{ClosedLoop, Unrolled};
use reach_polytope::ConvexSet;
use reach_templates::{Adaptive, Context, Linearised, Template};

use super::{Refinement, Step, Tube};
use crate::search::{Domain, Extremes, Input, Settings, settings_methods};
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
        let Job { tolerance, .. } = self.job;
        let domain = self.job.domain(steps)?;
        let normals = self.job.normals(steps)?;

        let (status, steps, stats) = match self.job.refinement {
            Some(refinement) => {
                refinement.run(&self.settings, &domain, &self.job.initial, normals, tolerance)?
            }
            None => self.solve(&domain, normals)?,
        };
        Ok(Tube { status, tolerance, steps, stats })
    }

    /// Finds the offsets for normals that are fixed.
    fn solve(
        &self,
        domain: &Domain,
        normals: Vec<Array2<f64>>,
    ) -> Result<(Status, Vec<Step>, Stats), AnalysisError> {
        let mut search = Extremes::new(&self.settings, domain);
        let (center, mut simulator) = (Input::from(domain.center()), domain.simulator());
        simulator.run(&center, normals.len());
        let mut objectives = Objectives::new(domain.unrolled());
        let mut known = Vec::with_capacity(normals.iter().map(Array2::nrows).sum());
        for (step, normals) in (1..).zip(&normals) {
            for normal in normals.rows() {
                objectives.push(step, normal)?;
                known.push((objectives.get(known.len()).value(simulator.state(step)), center.clone()));
            }
        }
        let (status, extremes) = search.solve(&objectives, self.job.tolerance, &known);
        let stats = search.stats();

        let mut extremes = extremes.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter();
        let steps = (1..).zip(normals).map(|(step, normals): (_, Array2<f64>)| {
            let own = extremes.by_ref().take(normals.nrows());
            Step::new(step, normals, own, domain, simulator.state(step))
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

    /// The template's normals, which may be anyone's, checked and of unit length.
    fn normals(&self, steps: usize) -> Result<Vec<Array2<f64>>, AnalysisError> {
        let mut normals = self.template.directions(&Context::new(self.system, &self.initial, steps))?;
        if normals.len() != steps {
            let message =
                format!("the template gave normals for {} steps, but there are {steps}", normals.len());
            return Err(AnalysisError::Invalid(message));
        }
        for mut normal in normals.iter_mut().flat_map(|normals| normals.rows_mut()) {
            let length = normal.dot(&normal).sqrt();
            if !length.is_normal() {
                return Err(AnalysisError::Invalid(format!("the template gave a normal of length {length}")));
            }
            if (length - 1.0).abs() > 1e-12 {
                normal /= length;
            }
        }
        Ok(normals)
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
