//! The order of the stages that decide a question.

use std::cell::LazyCell;
use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};

use reach_bnb::Status;

use super::enclosure::enclosure;
use super::question::{Case, Question};
use super::replay::Hit;
use super::state::Decision;
use super::tuning::{
    CELL_UNITS, CELLS_BEFORE_CONTACT, CONTACT_CHECKS, EXACT_BACKOFF, EXACT_SHARE, WORK_BEFORE_CONTACT,
};
use crate::AnalysisError;
use crate::exact::budgets::{LARGE, MEDIUM, SMALL};
use crate::exact::{Variable, relaxed};
use crate::search::{Domain, Exclusion, Exclusions, Forbidden, Settings, Setup, SideStages, exclude};
use crate::system::{LinearSystem, Propagation};

/// What is known of a group of targets.
#[derive(Debug)]
pub(crate) enum Finding {
    Missed,
    Hit(Hit),
    Open(Status),
}

/// Any number of decisions under one set of limits.
pub(crate) struct Run<'a> {
    settings: &'a Settings<'a>,
    pub(crate) nodes: u64,
    pub(crate) restarts: u64,
}

impl<'a> Run<'a> {
    pub(crate) fn new(settings: &'a Settings<'a>) -> Self {
        Self { settings, nodes: 0, restarts: 0 }
    }

    /// One finding for each group. `domain` must hold the question's inputs. Its states are the
    /// question's, followed by a copy of the input if a target reads that.
    pub(crate) fn decide(
        &mut self,
        question: Question,
        domain: &Domain<LinearSystem>,
    ) -> Result<Vec<Finding>, AnalysisError> {
        let mut decision = Decision::new(question);
        decision.settle_by_pieces(MEDIUM, |_, (_, step)| step == 0);
        decision.falsify_briefly();
        decision.close_empty_targets(SMALL);
        decision.settle_by_intervals(LARGE, Decision::touches);
        decision.settle_by_pieces(SMALL, Decision::touches);

        let limit = self.search(&mut decision, domain)?;
        if limit.is_none() {
            decision.settle_by_intervals(LARGE, |_, _| true);
            decision.settle_by_pieces(MEDIUM, |_, _| true);
        }

        let mut findings: Vec<_> = (0..question.groups).map(|_| Finding::Missed).collect();
        let status = limit.or(question.monitor.interruption()).unwrap_or(Status::PrecisionLimit);
        for (target, _) in decision.undecided() {
            findings[question.targets[target].group] = Finding::Open(status);
        }
        let with_hit = |(group, other)| decision.take_hit(group).map_or(other, Finding::Hit);
        Ok(findings.into_iter().enumerate().map(with_hit).collect())
    }

    /// Runs the branch and bound on what is undecided, and returns the limit that stopped it, if any.
    fn search(
        &mut self,
        decision: &mut Decision,
        domain: &Domain<LinearSystem>,
    ) -> Result<Option<Status>, AnalysisError> {
        let question = decision.question;
        let regions = decision.undecided().into_iter().map(|case| (case, region(question, domain, case)));
        let (cases, regions): (Vec<_>, Vec<_>) =
            regions.filter(|(_, region)| !region.offsets.is_empty()).unzip();
        if cases.is_empty() {
            return Ok(None);
        }
        let limits = self.settings.limits.after(question.monitor.elapsed(), self.nodes);
        let stages = Stages { state: Mutex::new((&mut *decision, Schedule::new(question))), cases: &cases };
        let bounders = &Propagation { propagator: question.propagator, unrolled: domain.system().unrolled() };
        let setup = Setup { settings: self.settings, domain, bounders };
        let Exclusions { regions: exclusions, nodes, restarts, .. } =
            exclude(setup, &limits, &regions, &stages)?;
        self.nodes += nodes;
        self.restarts += restarts;
        let mut limit = None;
        for (&case, exclusion) in cases.iter().zip(exclusions) {
            match exclusion {
                Exclusion::Excluded => decision.close(case),
                Exclusion::Withdrawn | Exclusion::Open(Status::PrecisionLimit | Status::Converged) => {}
                Exclusion::Open(status) => limit = Some(status),
            }
        }
        Ok(limit)
    }
}

/// A closed region of floats that holds the target at `step`.
fn region(question: Question, domain: &Domain<LinearSystem>, (target, step): Case) -> Forbidden {
    let Question { unrolled, inputs, targets, .. } = question;
    let states = LazyCell::new(|| enclosure(question, step, &inputs.lower, &inputs.upper));
    let magnitude = |variable| match variable {
        Variable::Input(i) => inputs.magnitude(i),
        Variable::Output(i) => match &*states {
            Some([lower, upper]) if lower[i] <= upper[i] => lower[i].abs().max(upper[i].abs()),
            _ => f64::INFINITY,
        },
    };
    let place = |variable| match variable {
        Variable::Input(i) => unrolled.width(step) + i,
        Variable::Output(i) => i,
    };
    let width = domain.system().unrolled().width(step);
    let (normals, offsets) = relaxed(&targets[target].constraints, width, place, magnitude);
    Forbidden { window: step, normals, offsets }
}

/// When the stages beside the search get their turns, counted in the search's cells.
struct Schedule {
    next_exact_stages: u64,
    /// When to look next for a case to abandon, and how long to wait after that.
    next_contact_check: u64,
    contact_interval: u64,
    /// The cases that the search was seen to work on.
    searched: HashSet<Case>,
}

impl Schedule {
    fn new(question: Question) -> Self {
        let cells =
            (WORK_BEFORE_CONTACT / question.work()).clamp(CELLS_BEFORE_CONTACT.0, CELLS_BEFORE_CONTACT.1);
        Self {
            next_exact_stages: 0,
            next_contact_check: cells,
            contact_interval: cells / CONTACT_CHECKS,
            searched: HashSet::new(),
        }
    }

    /// The turn of the other stages, when the search has bounded `nodes` cells and favours `input` for `case`.
    fn take_turn(&mut self, decision: &mut Decision, case: Case, input: &[f64], nodes: u64) {
        decision.keep_up(case, input, nodes);
        self.searched.insert(case);
        if nodes >= self.next_exact_stages {
            self.next_exact_stages = EXACT_BACKOFF * nodes;
            let spent = nodes.saturating_mul(CELL_UNITS.0 * decision.question.work() + CELL_UNITS.1);
            let is_searched = |case| self.searched.contains(&case);
            decision.settle_by_intervals(spent / EXACT_SHARE, |_, case| is_searched(case));
            decision.settle_by_pieces((spent / EXACT_SHARE).min(MEDIUM), |_, case| is_searched(case));
            // A near miss is likely to need them, so there they may spend as much as the search has.
            let is_near = |decision: &Decision, case| is_searched(case) && decision.is_near(case);
            decision.settle_by_intervals(spent, is_near);
            decision.settle_by_pieces(spent.min(MEDIUM), is_near);
        }
        if nodes >= self.next_contact_check && decision.needs_search(case) {
            self.next_contact_check = nodes + self.contact_interval;
            decision.abandon_if_touching(case, input);
        }
    }
}

/// Hands the search's inputs to the other stages. Region `i` is the target and step in `cases[i]`.
struct Stages<'r, 'a> {
    state: Mutex<(&'r mut Decision<'a>, Schedule)>,
    cases: &'r [Case],
}

impl Stages<'_, '_> {
    fn finished(&self, decision: &Decision) -> Vec<usize> {
        (0..self.cases.len()).filter(|&region| !decision.needs_search(self.cases[region])).collect()
    }
}

impl SideStages for Stages<'_, '_> {
    fn confirm(&self, region: usize, input: &[f64]) -> Vec<usize> {
        let (decision, _) = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
        decision.consider(self.cases[region], input);
        if decision.needs_search(self.cases[region]) { Vec::new() } else { self.finished(decision) }
    }

    fn take_turn(&self, region: usize, input: &[f64], nodes: u64) -> Vec<usize> {
        // A thread that would have to wait is better off bounding cells.
        let Ok(mut state) = self.state.try_lock() else { return Vec::new() };
        let (decision, schedule) = &mut *state;
        schedule.take_turn(decision, self.cases[region], input, nodes);
        self.finished(decision)
    }
}

#[cfg(test)]
mod tests;
