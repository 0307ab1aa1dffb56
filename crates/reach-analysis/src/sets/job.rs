//! From a loop's domain to its tube, whatever the kind of loop.

use std::sync::Arc;
use std::time::Instant;

use reach_bnb::{Limits, Status};
use reach_polytope::{ConvexSet, Polytope};
use reach_templates::{Axes, Template};

use super::directions::{self, Ask};
use super::refined::Refinement;
use super::step::Step;
use super::tube::Tube;
use crate::AnalysisError;
use crate::monitor::Monitor;
use crate::search::{Domain, Extremes, Input, Settings, Setup, Stats};
use crate::system::Bounders;

const DEFAULT_TOLERANCE: f64 = 0.01;

/// What is asked of the sets.
pub(super) struct Job<'a> {
    pub(super) initial: ConvexSet,
    pub(super) tolerance: f64,
    pub(super) template: Box<dyn Template + 'a>,
    pub(super) refinement: Option<Refinement>,
}

/// A loop over a horizon, ready to be searched.
pub(super) struct Problem<'a> {
    pub(super) settings: &'a Settings<'a>,
    pub(super) domain: Arc<Domain>,
    pub(super) bounders: &'a dyn Bounders,
    pub(super) steps: usize,
    /// When the run began, from which its time limit counts.
    pub(super) start: Instant,
}

impl Problem<'_> {
    fn search(&self) -> Extremes<'_> {
        Extremes::new(
            Setup { settings: self.settings, domain: &self.domain, bounders: self.bounders },
            self.start,
        )
    }
}

/// How the searches ended, their sets, and their cost.
type Found = (Status, Vec<Step>, Stats);

impl<'a> Job<'a> {
    pub(super) fn new(initial: ConvexSet, template: impl Template + 'a) -> Self {
        Self { initial, tolerance: DEFAULT_TOLERANCE, template: Box::new(template), refinement: None }
    }

    pub(super) fn check(&self, steps: usize) -> Result<(), AnalysisError> {
        if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            let message = format!("the tolerance is {}, but it must be positive and finite", self.tolerance);
            return Err(AnalysisError::Invalid(message));
        }
        if steps == 0 {
            return Err(AnalysisError::Invalid("the horizon is 0 steps, but it must be at least 1".into()));
        }
        Ok(())
    }

    /// Finds the sets along the template's normals, or boxes if a limit stops the template.
    pub(super) fn run(&self, problem: &Problem, ask: &Ask) -> Result<Tube, AnalysisError> {
        let monitor = directions::monitor(&problem.settings.limits, problem.start);
        let search = |normals| match self.refinement {
            Some(refinement) => {
                let (mut search, domain) =
                    (problem.search().reusing_the_tree(), (&problem.domain, problem.bounders));
                let (status, steps) = refinement.run(
                    &mut search,
                    domain,
                    (&self.initial, self.tolerance),
                    normals,
                    &monitor,
                )?;
                Ok((status, steps, search.stats()))
            }
            None => self.solve(problem, directions::shapes(normals, &monitor)?),
        };
        let sizes = (self.initial.dim(), problem.steps);
        let found = directions::normals(&self.template, ask, sizes, &monitor).and_then(search);
        let (template, (status, steps, stats)) = match found {
            Ok(found) if self.refinement.is_some() => (Some("refined"), found),
            Ok(found) => (self.template.kind_name(), found),
            Err(error) => {
                let limit = directions::limit_behind(error, &monitor)?;
                let boxes =
                    directions::shapes(ask(&Axes, &|_, _| false)?, &Monitor::start(Limits::default()))?;
                let (status, steps, stats) = self.solve(problem, boxes)?;
                let ran_to_its_end = matches!(status, Status::Converged | Status::PrecisionLimit);
                (Axes.kind_name(), (if ran_to_its_end { limit } else { status }, steps, stats))
            }
        };
        let (template, stats) = (template.map(str::to_owned), stats.with_total_time(problem.start.elapsed()));
        Ok(Tube { status, reason: None, tolerance: self.tolerance, template, steps, stats })
    }

    /// Finds the offsets for the normals of each step's shape.
    fn solve(&self, problem: &Problem, shapes: Vec<Polytope>) -> Result<Found, AnalysisError> {
        let (mut search, domain) = (problem.search(), &problem.domain);
        let (center, mut simulation) = (Input::from(domain.center()), domain.system().simulation());
        simulation.run(&center, shapes.len());
        let mut objectives = domain.system().objectives();
        let mut known = Vec::with_capacity(shapes.iter().map(|shape| shape.offsets().len()).sum());
        for (step, shape) in (1..).zip(&shapes) {
            for normal in shape.normals().rows() {
                objectives.push(domain.system().sample_window(step), normal)?;
                known.push((simulation.value(objectives.get(known.len())), center.clone()));
            }
        }
        let (status, extremes) = search.solve(&objectives, self.tolerance, &known);
        let stats = search.stats();
        drop((objectives, known));

        let mut extremes = extremes.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter();
        let steps = (1..).zip(shapes).map(|(step, shape): (_, Polytope)| {
            let own = extremes.by_ref().take(shape.offsets().len()).collect();
            Step::new(step, &shape, own, domain, simulation.state(step))
        });
        Ok((status, steps.collect::<Result<_, _>>()?, stats))
    }
}

/// The builder methods for the field `job: Job<$lifetime>`.
macro_rules! job_methods {
    ($lifetime:lifetime) => {
        /// Sets the most by which an offset may exceed the true extreme along its unit normal.
        pub fn tolerance(mut self, tolerance: f64) -> Self {
            self.job.tolerance = tolerance;
            self
        }

        /// Sets how the normals are chosen.
        pub fn template(mut self, template: impl reach_templates::Template + $lifetime) -> Self {
            (self.job.template, self.job.refinement) = (Box::new(template), None);
            self
        }

        /// Chooses the normals during the search, in place of a template, so that each polytope comes within
        /// the tolerance of the true convex hull, or as near as its number of facets allows. Either counts as
        /// converged; [`hull_distance`](crate::Step::hull_distance) tells which.
        pub fn refined(mut self, refinement: $crate::Refinement) -> Self {
            (self.job.template, self.job.refinement) =
                (Box::new(reach_templates::Linearised::default()), Some(refinement));
            self
        }
    };
}
pub(super) use job_methods;
