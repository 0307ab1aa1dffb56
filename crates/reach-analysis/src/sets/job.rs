//! From a loop's domain to its tube, whatever the kind of loop.

use std::sync::Arc;
use std::time::Instant;

use ndarray::{Array1, Array2, aview1};
use reach_bnb::{Limits, Status};
use reach_polytope::{ConvexSet, Polytope};
use reach_templates::{Axes, Template};

use super::directions::{self, Ask};
use super::facet::Facet;
use super::goals::{Seeds, Sought};
use super::refined::Refinement;
use super::step::Step;
use super::tube::Tube;
use super::unbounded::UnboundedStep;
use crate::AnalysisError;
use crate::error::limit_in_words;
use crate::monitor::Monitor;
use crate::search::{Domain, Extreme, Extremes, Settings, Setup, Stats};
use crate::system::Bounders;

const DEFAULT_TOLERANCE: f64 = 0.01;
/// This share of the tolerance is left for the error with which a nonlinear loop's witnesses are simulated.
const SHARE_FOR_SIMULATION: f64 = 1e-3;
/// The share of the time limit in which an ODE's sets are refined. The rest is for those between the samples.
const SHARE_FOR_REFINING: f64 = 0.75;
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

/// What the searches found.
struct Found {
    status: Status,
    /// Each step, with the extremes over its period if the plant is an ODE.
    steps: Vec<(Step, Option<Vec<Extreme>>)>,
    stats: Stats,
    why_unbounded: Option<String>,
}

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
        let (template, mut found) = match found {
            Ok(found) if self.refinement.is_some() => (Some("refined"), found),
            Ok(found) => (self.template.kind_name(), found),
            Err(error) => {
                let limit = directions::limit_behind(error, &monitor)?;
                let boxes =
                    directions::shapes(ask(&Axes, &|_, _| false)?, &Monitor::start(Limits::default()))?;
                let found = self.solve(problem, &seeds, boxes)?;
                let ran_to_its_end = matches!(found.status, Status::Converged | Status::PrecisionLimit);
                (
                    Axes.kind_name(),
                    Found { status: if ran_to_its_end { limit } else { found.status }, ..found },
                )
            }
        };
        // Which corners were simulated depends on the clock if a limit stopped them.
        found.status = limits.stopped().filter(|_| found.status == Status::Converged).unwrap_or(found.status);
        self.tube(problem, &seeds, template, found)
    }

    fn tube(
        &self,
        problem: &Problem,
        seeds: &Seeds,
        template: Option<&str>,
        found: Found,
    ) -> Result<Tube, AnalysisError> {
        let (mut steps, mut unbounded) = (Vec::with_capacity(found.steps.len()), Vec::new());
        for (mut step, between) in found.steps {
            let own = || step.facets().iter().map(Facet::offset);
            // The period ends in the step's own set, whose bounds may be the looser ones.
            let between: Option<Array1<_>> = between.map(|between| {
                between.iter().zip(own()).map(|(extreme, own)| extreme.upper.max(own)).collect()
            });
            if unbounded.is_empty() && own().chain(between.iter().flatten().copied()).all(f64::is_finite) {
                let member = aview1(seeds.member(step.index()));
                step.between =
                    between.map(|offsets| step.polytope().with_offsets(offsets, member)).transpose()?;
                steps.push(step);
            } else {
                unbounded.push(UnboundedStep { step: Step { inner: None, ..step }, between });
            }
        }
        let (limit, first_unbounded) =
            (limit_in_words(found.status), unbounded.first().map(UnboundedStep::index));
        let (status, reason) = match (first_unbounded, found.why_unbounded) {
            (Some(step), why) => {
                let why = limit.or(why.as_deref()).unwrap_or("the cells cannot be divided any further");
                let status = if limit.is_some() { found.status } else { Status::Inconclusive };
                (status, Some(format!("no bounded set is proved from step {step} on: {why}")))
            }
            _ if found.status == Status::PrecisionLimit && problem.all_signals.is_some() => {
                (Status::Inconclusive, Some(DISTURBED.into()))
            }
            (None, why) => (found.status, why),
        };
        let (template, stats) =
            (template.map(str::to_owned), found.stats.with_total_time(problem.start.elapsed()));
        Ok(Tube { status, reason, tolerance: self.tolerance, template, steps, unbounded, stats })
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
            Ok((Step::new(index, &shape, next_set(), &problem.domain, seeds.member(index))?, between))
        });
        let steps = steps.collect::<Result<_, AnalysisError>>()?;
        Ok(Found { status, steps, stats, why_unbounded: search.why_unbounded() })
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
        let is_continuous = problem.domain.system().period_window(1).is_some();
        search.allow_share_of_time(if is_continuous { SHARE_FOR_REFINING } else { 1.0 });
        let (mut status, steps) =
            refinement.run(&mut search, domain, (&self.initial, self.tolerance), normals, preparation)?;
        let mut steps: Vec<_> = steps.into_iter().map(|step| (step, None)).collect();
        if is_continuous {
            let normals = steps.iter().map(|(step, _)| step.polytope().normals());
            let goals = seeds.goals(normals, Sought::OnlyPeriods, self.tolerance)?;
            search.allow_share_of_time(1.0);
            let (ended, extremes) = search.solve(&goals, self.tolerance)?;
            status = if status == Status::Converged { ended } else { status };
            let mut extremes = extremes.into_iter();
            for (step, between) in &mut steps {
                *between = Some(extremes.by_ref().take(step.facets().len()).collect::<Result<_, _>>()?);
            }
        }
        Ok(Found { status, steps, stats: search.stats(), why_unbounded: search.why_unbounded() })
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
