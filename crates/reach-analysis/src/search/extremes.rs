use std::sync::Mutex;
use std::time::Instant;

use reach_bnb::{Bound, Branch, Goal, Limits, Outcome, Search, Status};
use reach_bounds::Objectives;

use super::best_values::BestValues;
use super::disturbances::with_worst_disturbances;
use super::domain::Domain;
use super::inputs::{Input, by_input};
use super::restart::Restarts;
use super::settings::{Settings, Setup};
use super::stats::Stats;
use super::tree::{Piece, Tree};
use super::trouble::Trouble;
use super::witness_source::WitnessSource;
use crate::AnalysisError;
use crate::monitor::Monitor;

/// All steps are bounded this often, so that a search that is stopped has improved the last ones too.
const FULL_PASS_EVERY: u32 = 4;

/// Under disturbances, the bounds first come within this share of the tolerance of the bounds at single points.
const FIRST_SHARE: f64 = 0.5;
/// They come nearer still if at least this share is left beside the gap between such a point and its witness.
const LEAST_SHARE: f64 = 0.05;

/// Finds the largest values of objectives over a domain. Its searches share one set of limits.
pub(crate) struct Extremes<'a> {
    setup: Setup<'a>,
    /// The domain of the witnesses, if they hold disturbances that are no axes of the search.
    held: Option<&'a Domain>,
    /// The cells into which the searches so far divided the domain, if they are being kept.
    leaves: Option<Vec<Piece>>,
    /// When the whole job began, from which the time limit counts, and when its searches did.
    job_start: Instant,
    start: Instant,
    nodes: u64,
    restarts: u64,
    /// The limits of the searches: the settings', unless some of the time is kept back.
    limits: Limits,
    /// Why a search of a nonlinear loop ended with infinite bounds by itself, if one did.
    unbounded: Option<Trouble>,
}

/// The largest value of one objective is at most `upper`, and `input` gives it the value `attained`.
#[derive(Debug, Clone)]
pub(crate) struct Extreme {
    pub(crate) upper: f64,
    pub(crate) attained: f64,
    pub(crate) input: Input,
}

/// The objectives of one search.
pub(crate) struct Goals {
    pub(crate) objectives: Objectives,
    /// A first witness for each, with its value.
    pub(crate) known: Vec<(f64, Input)>,
    /// For each, how far its bound may exceed its witness beside the tolerance. Those left off the end have none.
    pub(crate) allowances: Vec<f64>,
}

impl Goals {
    pub(crate) fn new(domain: &Domain) -> Self {
        Self { objectives: domain.system().objectives(), known: Vec::new(), allowances: Vec::new() }
    }

    fn allowance(&self, objective: usize) -> f64 {
        self.allowances.get(objective).copied().unwrap_or(0.0)
    }
}

/// How a search ended, and each objective's extreme, or an error if that overflows. For a nonlinear loop it is
/// infinite instead.
type Solved = (Status, Vec<Result<Extreme, AnalysisError>>);

impl<'a> Extremes<'a> {
    /// For a job that began at `job_start`. The time in its [`Stats`] counts from here.
    pub(crate) fn new(setup: Setup<'a>, job_start: Instant) -> Self {
        let limits = setup.settings.limits.clone();
        Self {
            setup,
            held: None,
            leaves: None,
            job_start,
            start: Instant::now(),
            nodes: 0,
            restarts: 0,
            limits,
            unbounded: None,
        }
    }

    /// Starts each search from the leaves of the one before, for as long as they fit in memory.
    pub(crate) fn reusing_the_tree(self) -> Self {
        Self { leaves: Some(Vec::new()), ..self }
    }

    /// Takes and gives witnesses that are points of `held`: the search's own, with held disturbances.
    pub(crate) fn with_witnesses_in(self, held: &'a Domain) -> Self {
        Self { held: Some(held), ..self }
    }

    /// Brings each objective's bound within `tolerance` of its witness, unless a limit stops it. It fails if a
    /// trajectory has a fault.
    pub(crate) fn solve(&mut self, goals: &Goals, tolerance: f64) -> Result<Solved, AnalysisError> {
        let Some(held) = self.held else { return self.solve_from(goals, &goals.known, tolerance) };
        // No division brings a bound below that of a single point, which covers every signal. So the search
        // maximises the bounds at points, and the best points are then given their worst held disturbances.
        let mut points = goals.known.clone();
        for (input, users) in by_input(goals.known.iter().map(|(_, input)| input).zip(0..)) {
            let point = Input::from(self.setup.domain.converted(input, held.layout()));
            users.into_iter().for_each(|i: usize| points[i].1 = point.clone());
        }
        let mut witnesses = goals.known.clone();
        let (mut gap, mut simulation) = (FIRST_SHARE * tolerance, held.system().simulation());
        loop {
            let (status, mut extremes) = self.solve_from(goals, &points, gap)?;
            let (monitor, mut room, mut is_within) = (self.monitor(), tolerance, true);
            for (i, extreme) in extremes.iter_mut().enumerate() {
                let Ok(Extreme { upper, attained, input }) = extreme else { continue };
                points[i] = (*attained, input.clone());
                let (objective, allowed) = (goals.objectives.get(i), tolerance + goals.allowance(i));
                let work = held.system().work_of_a_step() * held.system().steps_for(objective.step());
                if *upper - witnesses[i].0 > allowed && monitor.check(work, 0).is_ok() {
                    let start = held.converted(input, self.setup.domain.layout());
                    let found =
                        with_worst_disturbances(held, &mut *simulation, objective, start, *upper - allowed);
                    if let Some(fault) = simulation.fault() {
                        return Err(AnalysisError::Fault(Box::new(held.faulty_run(&found.1, fault))));
                    }
                    witnesses[i] = if found.0 > witnesses[i].0 { found } else { witnesses[i].clone() };
                }
                room = room.min(allowed - (*attained - witnesses[i].0));
                is_within &= *upper - witnesses[i].0 <= allowed;
                (*attained, *input) = witnesses[i].clone();
                *upper = upper.max(*attained);
            }
            let status = monitor.stopped().unwrap_or(status);
            if !matches!(status, Status::Converged | Status::PrecisionLimit) {
                return Ok((status, extremes));
            }
            if is_within && extremes.iter().all(Result::is_ok) {
                return Ok((Status::Converged, extremes));
            }
            if room < LEAST_SHARE * tolerance || gap < FIRST_SHARE * tolerance {
                return Ok((Status::PrecisionLimit, extremes));
            }
            gap = room.min(gap.next_down());
        }
    }

    /// Holds the next searches to this `share` of the time limit.
    pub(crate) fn allow_share_of_time(&mut self, share: f64) {
        let limits = self.setup.settings.limits.clone();
        self.limits = limits
            .time_limit()
            .filter(|_| share < 1.0)
            .map_or(limits.clone(), |time| limits.time(time.mul_f64(share)));
    }

    /// Why a search ended with infinite bounds by itself, if one did.
    pub(crate) fn why_unbounded(&self) -> Option<String> {
        self.unbounded.as_ref().map(ToString::to_string)
    }

    /// Holds work between the searches to their limits.
    pub(crate) fn monitor(&self) -> Monitor {
        Monitor::new(self.limits.clone(), self.job_start)
    }

    /// The time and the nodes so far.
    pub(crate) fn stats(&self) -> Stats {
        Stats::new(self.start.elapsed(), self.nodes).with_restarts(self.restarts)
    }

    /// One search, from the `known` witnesses of its own domain.
    fn solve_from(
        &mut self,
        goals: &Goals,
        known: &[(f64, Input)],
        tolerance: f64,
    ) -> Result<Solved, AnalysisError> {
        let (outcome, witnesses_fit) = self.search(goals, known, tolerance)?;
        let status = outcome.status();
        // Whether the witnesses fit can depend on the threads, so a run in which they did not must not converge.
        if status == Status::MemoryLimit && witnesses_fit && self.leaves.take().is_some() {
            drop(outcome);
            return self.solve_from(goals, known, tolerance);
        }
        let system = self.setup.domain.system();
        let extreme = |i| match outcome
            .best(i)
            .filter(|_| outcome.upper(i).is_finite() || system.is_nonlinear())
        {
            // A simulation can round past the true extreme, and so past a very tight bound.
            Some((value, input)) => {
                let attained = value - goals.allowance(i);
                Ok(Extreme { upper: outcome.upper(i).max(attained), attained, input: input.clone() })
            }
            None => Err(AnalysisError::Overflow { step: system.steps_for(goals.objectives.get(i).step()) }),
        };
        let extremes = (0..goals.objectives.len()).map(extreme).collect();
        // If the root settled everything, the old leaves were not handed out and are still the finest.
        if let Some(leaves) = self.leaves.as_mut().filter(|leaves| leaves.is_empty()) {
            *leaves = Some(outcome.into_leaves()).filter(|new| new.len() > 1).unwrap_or_default();
        }
        Ok((status, extremes))
    }

    /// Also says whether the witnesses fit in memory.
    fn search(
        &mut self,
        goals: &Goals,
        known: &[(f64, Input)],
        tolerance: f64,
    ) -> Result<(Outcome<Piece, Input>, bool), AnalysisError> {
        let Settings { observer, .. } = self.setup.settings;
        // A trimmed cell has lost parts that other objectives may need.
        let trims = self.leaves.is_none();
        let witnesses = BestValues::new(self.setup.domain, &goals.allowances, self.held.is_some());
        let tree = Tree { trims, ..Tree::new(self.setup, &goals.objectives, witnesses, FULL_PASS_EVERY) };
        let branch = FromLeaves { branch: &tree, leaves: Mutex::new(self.leaves.as_mut()) };
        let limits = self.limits.after(self.job_start.elapsed(), self.nodes);
        let mut search = Search::new(&tree, &branch, Goal::Gap(tolerance)).limits(limits);
        if let Some(observer) = observer {
            search = search.observer(&**observer);
        }
        if !trims {
            search = search.keep_leaves();
        }
        known
            .iter()
            .enumerate()
            .for_each(|(i, (value, input))| search.offer(i, value + goals.allowance(i), input));
        let mut restarts = Restarts::for_sets(&tree);
        let root = self.setup.domain.root().clone().into();
        let outcome = search.run_pausing([root], |pause| restarts.take_turn(pause));
        self.nodes += outcome.nodes();
        self.restarts += restarts.count();
        match tree.watch.found() {
            Some(Trouble::Fault(run, _)) => return Err(AnalysisError::Fault(Box::new(run.clone()))),
            Some(unbounded) => self.unbounded = Some(unbounded.clone()),
            None => {}
        }
        Ok((outcome, !tree.witnesses.is_full()))
    }
}

/// Divides the root, which is the first cell to be divided, into the leaves of an earlier search. As its
/// children they inherit its bounds and obey the limits, which they would not as roots.
struct FromLeaves<'a, B: Bound> {
    branch: &'a dyn Branch<B>,
    leaves: Mutex<Option<&'a mut Vec<B::Cell>>>,
}

impl<B: Bound> Branch<B> for FromLeaves<'_, B> {
    fn branch(&self, scratch: &mut B::Scratch, cell: &B::Cell, children: &mut Vec<B::Cell>) {
        let leaves = self.leaves.lock().ok().and_then(|mut leaves| leaves.take());
        match leaves {
            Some(leaves) if !leaves.is_empty() => children.append(leaves),
            _ => self.branch.branch(scratch, cell, children),
        }
    }
}
