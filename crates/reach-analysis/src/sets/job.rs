//! From a loop's domain to its tube, whatever the kind of loop.

use std::sync::Arc;
use std::time::Instant;

use ndarray::Array2;
use reach_bnb::{Limits, Status};
use reach_polytope::{ConvexSet, Polytope};
use reach_templates::{Axes, Template};

use super::directions::{self, Ask};
use super::goals::{Seeds, Sought};
use super::refined::Refinement;
use super::step::Step;
use super::tube::Tube;
use crate::AnalysisError;
use crate::monitor::Monitor;
use crate::search::{Domain, Extremes, Settings, Setup, Stats};
use crate::system::Bounders;

const DEFAULT_TOLERANCE: f64 = 0.01;
/// This share of the tolerance is left for the error with which a nonlinear loop's witnesses are simulated.
const SHARE_FOR_SIMULATION: f64 = 1e-3;
const DISTURBED: &str = "the sets cover every signal of the disturbances, and no witness with held ones comes \
    within the tolerance of them; dividing the initial set further would not close the gap";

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
    /// The domain of the witnesses, and what bounds it.
    pub(super) domain: Arc<Domain>,
    pub(super) bounders: &'a dyn Bounders,
    /// What is searched in their place if the witnesses hold an ODE's disturbances, which may be any signals.
    pub(super) all_signals: Option<(&'a Domain, &'a dyn Bounders)>,
    pub(super) steps: usize,
    /// When the run began, from which its time limit counts.
    pub(super) start: Instant,
}

impl Problem<'_> {
    fn search(&self) -> Extremes<'_> {
        let (domain, bounders) = self.all_signals.unwrap_or((&*self.domain, self.bounders));
        let search = Extremes::new(Setup { settings: self.settings, domain, bounders }, self.start);
        if self.all_signals.is_some() { search.with_witnesses_in(&self.domain) } else { search }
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
        let limits = Monitor::new(problem.settings.limits.clone(), problem.start);
        let seeds = Seeds::new(&problem.domain, &self.initial, problem.steps, &limits)?;
        let monitor = directions::monitor(&problem.settings.limits, problem.start);
        let search = |normals| match self.refinement {
            Some(refinement) => self.refine(problem, &seeds, refinement, normals, &monitor),
            None => self.solve(problem, &seeds, directions::shapes(normals, &monitor)?),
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
                let (status, steps, stats) = self.solve(problem, &seeds, boxes)?;
                let ran_to_its_end = matches!(status, Status::Converged | Status::PrecisionLimit);
                (Axes.kind_name(), (if ran_to_its_end { limit } else { status }, steps, stats))
            }
        };
        let (template, stats) = (template.map(str::to_owned), stats.with_total_time(problem.start.elapsed()));
        // Which corners were simulated depends on the clock if a limit stopped them.
        let status = limits.stopped().filter(|_| status == Status::Converged).unwrap_or(status);
        let (status, reason) = match status {
            Status::PrecisionLimit if problem.all_signals.is_some() => {
                (Status::Inconclusive, Some(DISTURBED.into()))
            }
            _ => (status, None),
        };
        Ok(Tube { status, reason, tolerance: self.tolerance, template, steps, stats })
    }

    /// The gap that the search is to close.
    fn aim(&self, problem: &Problem) -> f64 {
        if problem.domain.system().is_nonlinear() {
            self.tolerance * (1.0 - SHARE_FOR_SIMULATION)
        } else {
            self.tolerance
        }
    }

    /// Finds the offsets for the normals of each step's shape.
    fn solve(&self, problem: &Problem, seeds: &Seeds, shapes: Vec<Polytope>) -> Result<Found, AnalysisError> {
        let mut search = problem.search();
        let goals = seeds.goals(shapes.iter().map(Polytope::normals), Sought::Both, self.tolerance)?;
        let (status, extremes) = search.solve(&goals, self.aim(problem))?;
        let stats = search.stats();
        drop(goals);

        let mut extremes = extremes.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter();
        let steps = (1..).zip(shapes).map(|(index, shape): (_, Polytope)| {
            let mut next_set = || Vec::from_iter(extremes.by_ref().take(shape.offsets().len()));
            let between = problem.domain.system().period_window(index).map(|_| next_set());
            let mut step = Step::new(index, &shape, next_set(), &problem.domain, seeds.member(index))?;
            between.map_or(Ok(()), |between| step.set_between(&between, seeds.member(index)))?;
            Ok(step)
        });
        Ok((status, steps.collect::<Result<_, AnalysisError>>()?, stats))
    }

    /// Refines the sets at the samples, and then bounds each period along the normals that they end with.
    fn refine(
        &self,
        problem: &Problem,
        seeds: &Seeds,
        refinement: Refinement,
        normals: Vec<Array2<f64>>,
        preparation: &Monitor,
    ) -> Result<Found, AnalysisError> {
        let (mut search, domain) = (problem.search().reusing_the_tree(), (&problem.domain, problem.bounders));
        let (mut status, mut steps) =
            refinement.run(&mut search, domain, (&self.initial, self.tolerance), normals, preparation)?;
        if problem.domain.system().period_window(1).is_some() {
            let goals = seeds.goals(
                steps.iter().map(|step| step.polytope().normals()),
                Sought::OnlyPeriods,
                self.tolerance,
            )?;
            let (ended, extremes) = search.solve(&goals, self.tolerance)?;
            status = if status == Status::Converged { ended } else { status };
            let mut extremes = extremes.into_iter();
            for step in &mut steps {
                let between: Vec<_> =
                    extremes.by_ref().take(step.facets().len()).collect::<Result<_, _>>()?;
                step.set_between(&between, seeds.member(step.index()))?;
            }
        }
        Ok((status, steps, search.stats()))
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
