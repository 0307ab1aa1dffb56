use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use reach_bnb::{Bound, Branch, Evaluation, Goal, Outcome, Search, Status};
use reach_bounds::Objectives;

use super::domain::Domain;
use super::inputs::{HeldInputs, Input};
use super::settings::{Settings, Setup};
use super::stats::Stats;
use super::tree::{Piece, Tree};
use super::witness_source::{Trial, WitnessSource};
use crate::AnalysisError;
use crate::monitor::Monitor;

/// With more inputs than this, one objective's corner is seldom another's. So after this many trials in a
/// cell, an input is offered only to the objective that suggested it.
const MANY_INPUTS: usize = 16;
const SHARED_TRIALS: usize = 8;

/// Finds the largest values of objectives over a domain. Its searches share one set of limits.
pub(crate) struct Extremes<'a> {
    setup: Setup<'a>,
    /// The cells into which the searches so far divided the domain, if they are being kept.
    leaves: Option<Vec<Piece>>,
    /// When the whole job began, from which the time limit counts, and when its searches did.
    job_start: Instant,
    start: Instant,
    nodes: u64,
}

/// The largest value of one objective is at most `upper`, and `input` gives it the value `attained`.
#[derive(Debug, Clone)]
pub(crate) struct Extreme {
    pub(crate) upper: f64,
    pub(crate) attained: f64,
    pub(crate) input: Input,
}

impl<'a> Extremes<'a> {
    /// For a job that began at `job_start`. The time in its [`Stats`] counts from here.
    pub(crate) fn new(setup: Setup<'a>, job_start: Instant) -> Self {
        Self { setup, leaves: None, job_start, start: Instant::now(), nodes: 0 }
    }

    /// Starts each search from the leaves of the one before, for as long as they fit in memory.
    pub(crate) fn reusing_the_tree(self) -> Self {
        Self { leaves: Some(Vec::new()), ..self }
    }

    /// Brings each objective's bound within `tolerance` of its witness, unless a limit stops it. `known`
    /// has a first witness for each, with its value. An objective with no finite bound gets an error.
    pub(crate) fn solve(
        &mut self,
        objectives: &Objectives,
        tolerance: f64,
        known: &[(f64, Input)],
    ) -> (Status, Vec<Result<Extreme, AnalysisError>>) {
        let (outcome, witnesses_fit) = self.search(objectives, tolerance, known);
        let status = outcome.status();
        // Whether the witnesses fit can depend on the threads, so a run in which they did not must not converge.
        if status == Status::MemoryLimit && witnesses_fit && self.leaves.take().is_some() {
            drop(outcome);
            return self.solve(objectives, tolerance, known);
        }
        let extreme = |i| match outcome.best(i).filter(|_| outcome.upper(i).is_finite()) {
            // A simulation can round past the true extreme, and so past a very tight bound.
            Some((attained, input)) => {
                Ok(Extreme { upper: outcome.upper(i).max(attained), attained, input: input.clone() })
            }
            None => Err(AnalysisError::Overflow {
                step: self.setup.domain.system().steps_for(objectives.get(i).step()),
            }),
        };
        let extremes = (0..objectives.len()).map(extreme).collect();
        // If the root settled everything, the old leaves were not handed out and are still the finest.
        if let Some(leaves) = self.leaves.as_mut().filter(|leaves| leaves.is_empty()) {
            *leaves = Some(outcome.into_leaves()).filter(|new| new.len() > 1).unwrap_or_default();
        }
        (status, extremes)
    }

    /// Holds work between the searches to their limits.
    pub(crate) fn monitor(&self) -> Monitor {
        Monitor::new(self.setup.settings.limits.clone(), self.job_start)
    }

    /// The time and the nodes so far.
    pub(crate) fn stats(&self) -> Stats {
        Stats::new(self.start.elapsed(), self.nodes)
    }

    /// Also says whether the witnesses fit in memory.
    fn search(
        &mut self,
        objectives: &Objectives,
        tolerance: f64,
        known: &[(f64, Input)],
    ) -> (Outcome<Piece, Input>, bool) {
        let Settings { limits, observer, .. } = self.setup.settings;
        // A trimmed cell has lost parts that other objectives may need.
        let trims = self.leaves.is_none();
        let witnesses =
            BestValues { domain: self.setup.domain, held: HeldInputs::default(), is_full: false.into() };
        let tree = Tree { setup: self.setup, objectives, witnesses, trims };
        let branch = FromLeaves { branch: &tree, leaves: Mutex::new(self.leaves.as_mut()) };
        let limits = limits.after(self.job_start.elapsed(), self.nodes);
        let mut search = Search::new(&tree, &branch, Goal::Gap(tolerance)).limits(limits);
        if let Some(observer) = observer {
            search = search.observer(&**observer);
        }
        if !trims {
            search = search.keep_leaves();
        }
        known.iter().enumerate().for_each(|(i, (value, input))| search.offer(i, *value, input));
        let outcome = search.run([self.setup.domain.root().clone().into()]);
        self.nodes += outcome.nodes();
        (outcome, !tree.witnesses.is_full())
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

/// Offers every trajectory to the open objectives.
struct BestValues<'a> {
    domain: &'a Domain,
    held: HeldInputs,
    is_full: AtomicBool,
}

impl WitnessSource for BestValues<'_> {
    fn assess(&self, trial: Trial, node: &mut Evaluation<Input>) -> bool {
        let Trial { objectives, simulation, input, aim, attempt } = trial;
        let alone = attempt >= SHARED_TRIALS && input.len() > MANY_INPUTS;
        let count = if alone { 1 } else { node.open().len() };
        let number = |node: &Evaluation<Input>, i: usize| if alone { aim } else { node.open()[i] };
        let last_step =
            self.domain.system().steps_for(objectives.get(number(node, count - 1) as usize).step());
        simulation.run(input, last_step);
        let mut shared: Option<Input> = None;
        for i in 0..count {
            let number = number(node, i);
            let objective = objectives.get(number as usize);
            let value = simulation.value(objective);
            if value > node.best(number) {
                node.offer(
                    number,
                    value,
                    shared.get_or_insert_with(|| input[..self.domain.layout().until(last_step)].into()),
                );
            }
        }
        if shared.as_ref().is_some_and(|input| !self.held.admit(input, || Monitor::memory(&node.limits()))) {
            self.is_full.store(true, Ordering::Relaxed);
            node.stop(Status::MemoryLimit);
        }
        shared.is_some()
    }

    fn is_full(&self) -> bool {
        self.is_full.load(Ordering::Relaxed)
    }

    fn level(&self, node: &Evaluation<Input>, objective: u32) -> f64 {
        node.best(objective)
    }
}
