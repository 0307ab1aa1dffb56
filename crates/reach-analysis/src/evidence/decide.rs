use std::cell::LazyCell;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use reach_bnb::Status;
use reach_bounds::Propagator;

use super::budget::Budget;
use super::constraint::Variable;
use super::hunt::{Hunt, Question};
use super::replay::{Hit, enclosure};
use super::rounding::relaxed;
use crate::AnalysisError;
use crate::search::{Domain, Exclusion, Judge, Region, Settings, exclude};

/// A case that touches a boundary may still hide a clear hit elsewhere. So it is searched for as many
/// cells as it takes simulations to make this many multiply-adds.
const PATIENT_WORK: u64 = 1 << 30;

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
    start: Instant,
    pub(crate) nodes: u64,
}

impl<'a, P: Propagator> Run<'a, P> {
    pub(crate) fn new(settings: &'a Settings<'a, P>) -> Self {
        Self { settings, start: Instant::now(), nodes: 0 }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    pub(crate) fn interruption(&self) -> Option<Status> {
        self.settings.limits.interruption(self.start)
    }

    /// One finding for each group. `domain` must hold the question's inputs. Its states are the
    /// question's, followed by a copy of the input if a target reads that.
    pub(crate) fn decide(
        &mut self,
        question: Question,
        domain: &Domain,
    ) -> Result<Vec<Finding>, AnalysisError> {
        let mut hunt = Hunt::new(question);
        self.settle(&mut hunt, Budget::medium(), |_, _, step| step == 0);
        hunt.open();
        hunt.close_empty_targets();
        self.settle(&mut hunt, Budget::small(), Hunt::touches);

        let limit = self.search(&mut hunt, domain)?;
        if limit.is_none() {
            self.settle(&mut hunt, Budget::medium(), |_, _, _| true);
        }

        let mut findings: Vec<_> = (0..question.groups).map(|_| Finding::Missed).collect();
        let status = limit.or(self.interruption()).unwrap_or(Status::PrecisionLimit);
        for (target, _) in hunt.undecided() {
            findings[question.targets[target].group] = Finding::Open(status);
        }
        let with_hit = |(group, other)| hunt.take_hit(group).map_or(other, Finding::Hit);
        Ok(findings.into_iter().enumerate().map(with_hit).collect())
    }

    /// Runs the branch and bound on what is undecided, and returns the limit that stopped it, if any.
    fn search(&mut self, hunt: &mut Hunt, domain: &Domain) -> Result<Option<Status>, AnalysisError> {
        let mut open = hunt.undecided();
        let patience = (PATIENT_WORK / hunt.question.work()).clamp(1 << 10, 1 << 16);
        let patient_until = self.nodes + patience;
        loop {
            let regions = open.drain(..).map(|case| (case, region(hunt.question, domain, case)));
            let (cases, regions): (Vec<_>, Vec<_>) =
                regions.filter(|(_, region)| !region.offsets.is_empty()).unzip();
            if cases.is_empty() {
                return Ok(None);
            }
            let limits = self.settings.limits.after(self.elapsed(), self.nodes);
            let interval = patience / 16;
            let next_check = patient_until.saturating_sub(self.nodes).max(interval);
            let judge = Referee { state: Mutex::new((hunt, next_check)), cases: &cases, interval };
            let (exclusions, nodes) = exclude(self.settings, &limits, domain, &regions, &judge)?;
            self.nodes += nodes;
            let mut limit = None;
            for (&case, exclusion) in cases.iter().zip(exclusions) {
                match exclusion {
                    Exclusion::Excluded => hunt.close(case.0, case.1),
                    // Abandoning one case stopped the search for the rest of its group.
                    Exclusion::Reached if !(hunt.is_answered(case.0) || hunt.is_abandoned(case)) => {
                        open.push(case)
                    }
                    Exclusion::Reached | Exclusion::Open(Status::PrecisionLimit | Status::Converged) => {}
                    Exclusion::Open(status) => limit = Some(status),
                }
            }
            if limit.is_some() {
                return Ok(limit);
            }
        }
    }

    /// Decides exactly those of the `chosen` cases that the budget allows. The rest stay undecided.
    fn settle<'h>(
        &self,
        hunt: &mut Hunt<'h>,
        mut budget: Budget,
        chosen: impl Fn(&Hunt<'h>, usize, usize) -> bool,
    ) {
        let mut cases = hunt.undecided();
        cases.sort_by_key(|&(_, step)| step);
        for (target, step) in cases {
            if !hunt.is_answered(target) && chosen(hunt, target, step) && self.interruption().is_none() {
                hunt.settle(target, step, &mut budget);
            }
        }
    }
}

/// A closed region of floats that holds the target at `step`.
fn region(question: Question, domain: &Domain, (target, step): (usize, usize)) -> Region {
    let Question { unrolled, inputs, targets, propagator, .. } = question;
    let states = LazyCell::new(|| enclosure(unrolled, propagator, step, &inputs.lower, &inputs.upper));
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
    Region { group: targets[target].group, step, normals, offsets }
}

/// Hands the search's inputs to the hunt. Region `i` is the target and step in `cases[i]`.
struct Referee<'r, 'a> {
    /// With the count of nodes at which to look next for a case to abandon.
    state: Mutex<(&'r mut Hunt<'a>, u64)>,
    cases: &'r [(usize, usize)],
    interval: u64,
}

impl Judge for Referee<'_, '_> {
    fn confirm(&self, region: usize, input: &[f64]) -> bool {
        let (target, step) = self.cases[region];
        let (hunt, _) = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
        hunt.consider(target, step, input);
        hunt.is_answered(target)
    }

    fn falsify(&self, region: usize, input: &[f64], nodes: u64) -> bool {
        let (target, step) = self.cases[region];
        // A thread that would have to wait is better off bounding cells.
        self.state.try_lock().is_ok_and(|mut state| {
            let (hunt, next_check) = &mut *state;
            hunt.keep_up(target, step, input, nodes);
            if nodes >= *next_check {
                *next_check = nodes + self.interval;
                hunt.abandon_if_touching(target, step, input);
            }
            hunt.is_answered(target) || hunt.is_abandoned((target, step))
        })
    }
}
