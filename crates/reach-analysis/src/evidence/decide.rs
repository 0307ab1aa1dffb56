//! The order of the stages that decide a question.

use std::cell::LazyCell;
use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};

use reach_bnb::Status;
use reach_bounds::Propagator;

use super::budget::{LARGE, MEDIUM, SMALL};
use super::constraint::Variable;
use super::enclosure::enclosure;
use super::hunt::{Case, Hunt, Question};
use super::replay::Hit;
use super::rounding::relaxed;
use crate::AnalysisError;
use crate::search::{Domain, Exclusion, Judge, Region, Settings, exclude};

/// A case that touches a boundary may still hide a clear hit elsewhere. So it is searched for as many
/// cells as it takes simulations to make this many multiply-adds.
const PATIENT_WORK: u64 = 1 << 30;
/// Bounding a cell takes about this many units of a budget for each multiply-add of a simulation, and this
/// many in any case.
const CELL_UNITS: (u64, u64) = (4, 20_000);
/// While the search goes on, the exact stages get one part in this many of what it has spent.
const EXACT_SHARE: u64 = 128;
/// They get their next turn once the search has grown by this factor.
const EXACT_BACKOFF: u64 = 4;

/// What is known of a group of targets.
#[derive(Debug)]
pub(crate) enum Finding {
    Missed,
    Hit(Hit),
    Open(Status),
}

/// Any number of decisions under one set of limits.
pub(crate) struct Run<'a, P> {
    settings: &'a Settings<'a, P>,
    pub(crate) nodes: u64,
}

impl<'a, P: Propagator> Run<'a, P> {
    pub(crate) fn new(settings: &'a Settings<'a, P>) -> Self {
        Self { settings, nodes: 0 }
    }

    /// One finding for each group. `domain` must hold the question's inputs. Its states are the
    /// question's, followed by a copy of the input if a target reads that.
    pub(crate) fn decide(
        &mut self,
        question: Question,
        domain: &Domain,
    ) -> Result<Vec<Finding>, AnalysisError> {
        let mut hunt = Hunt::new(question);
        hunt.settle_by_pieces(MEDIUM, |_, (_, step)| step == 0);
        hunt.open();
        hunt.close_empty_targets(SMALL);
        hunt.settle_by_intervals(LARGE, Hunt::touches);
        hunt.settle_by_pieces(SMALL, Hunt::touches);

        let limit = self.search(&mut hunt, domain)?;
        if limit.is_none() {
            hunt.settle_by_intervals(LARGE, |_, _| true);
            hunt.settle_by_pieces(MEDIUM, |_, _| true);
        }

        let mut findings: Vec<_> = (0..question.groups).map(|_| Finding::Missed).collect();
        let status = limit.or(question.clock.interruption()).unwrap_or(Status::PrecisionLimit);
        for (target, _) in hunt.undecided() {
            findings[question.targets[target].group] = Finding::Open(status);
        }
        let with_hit = |(group, other)| hunt.take_hit(group).map_or(other, Finding::Hit);
        Ok(findings.into_iter().enumerate().map(with_hit).collect())
    }

    /// Runs the branch and bound on what is undecided, and returns the limit that stopped it, if any.
    fn search(&mut self, hunt: &mut Hunt, domain: &Domain) -> Result<Option<Status>, AnalysisError> {
        let question = hunt.question;
        let regions = hunt.undecided().into_iter().map(|case| (case, region(question, domain, case)));
        let (cases, regions): (Vec<_>, Vec<_>) =
            regions.filter(|(_, region)| !region.offsets.is_empty()).unzip();
        if cases.is_empty() {
            return Ok(None);
        }
        let limits = self.settings.limits.after(question.clock.elapsed(), self.nodes);
        let judge = Referee { state: Mutex::new((&mut *hunt, Schedule::new(question))), cases: &cases };
        let (exclusions, nodes) = exclude(self.settings, &limits, domain, &regions, &judge)?;
        self.nodes += nodes;
        let mut limit = None;
        for (&case, exclusion) in cases.iter().zip(exclusions) {
            match exclusion {
                Exclusion::Excluded => hunt.close(case),
                Exclusion::Withdrawn | Exclusion::Open(Status::PrecisionLimit | Status::Converged) => {}
                Exclusion::Open(status) => limit = Some(status),
            }
        }
        Ok(limit)
    }
}

/// A closed region of floats that holds the target at `step`.
fn region(question: Question, domain: &Domain, (target, step): Case) -> Region {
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
    let width = domain.unrolled().width(step);
    let (normals, offsets) = relaxed(&targets[target].constraints, width, place, magnitude);
    Region { step, normals, offsets }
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
        let patience = (PATIENT_WORK / question.work()).clamp(1 << 10, 1 << 16);
        Self {
            next_exact_stages: 0,
            next_contact_check: patience,
            contact_interval: patience / 16,
            searched: HashSet::new(),
        }
    }

    /// The turn of the other stages, when the search has bounded `nodes` cells and favours `input` for `case`.
    fn take_turn(&mut self, hunt: &mut Hunt, case: Case, input: &[f64], nodes: u64) {
        hunt.keep_up(case, input, nodes);
        self.searched.insert(case);
        if nodes >= self.next_exact_stages {
            self.next_exact_stages = EXACT_BACKOFF * nodes;
            let spent = nodes.saturating_mul(CELL_UNITS.0 * hunt.question.work() + CELL_UNITS.1);
            let is_searched = |case| self.searched.contains(&case);
            hunt.settle_by_intervals(spent / EXACT_SHARE, |_, case| is_searched(case));
            hunt.settle_by_pieces((spent / EXACT_SHARE).min(MEDIUM), |_, case| is_searched(case));
            // A near miss is likely to need them, so there they may spend as much as the search has.
            let is_near = |hunt: &Hunt, case| is_searched(case) && hunt.is_near(case);
            hunt.settle_by_intervals(spent, is_near);
            hunt.settle_by_pieces(spent.min(MEDIUM), is_near);
        }
        if nodes >= self.next_contact_check && hunt.needs_search(case) {
            self.next_contact_check = nodes + self.contact_interval;
            hunt.abandon_if_touching(case, input);
        }
    }
}

/// Hands the search's inputs to the hunt. Region `i` is the target and step in `cases[i]`.
struct Referee<'r, 'a> {
    state: Mutex<(&'r mut Hunt<'a>, Schedule)>,
    cases: &'r [Case],
}

impl Referee<'_, '_> {
    fn finished(&self, hunt: &Hunt) -> Vec<usize> {
        (0..self.cases.len()).filter(|&region| !hunt.needs_search(self.cases[region])).collect()
    }
}

impl Judge for Referee<'_, '_> {
    fn confirm(&self, region: usize, input: &[f64]) -> Vec<usize> {
        let (hunt, _) = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
        hunt.consider(self.cases[region], input);
        if hunt.needs_search(self.cases[region]) { Vec::new() } else { self.finished(hunt) }
    }

    fn take_turn(&self, region: usize, input: &[f64], nodes: u64) -> Vec<usize> {
        // A thread that would have to wait is better off bounding cells.
        let Ok(mut state) = self.state.try_lock() else { return Vec::new() };
        let (hunt, schedule) = &mut *state;
        schedule.take_turn(hunt, self.cases[region], input, nodes);
        self.finished(hunt)
    }
}

#[cfg(test)]
mod tests;
