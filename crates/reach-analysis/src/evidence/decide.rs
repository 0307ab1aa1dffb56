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
        let regions = hunt.undecided().into_iter().map(|case| (case, region(hunt.question, domain, case)));
        let (cases, regions): (Vec<_>, Vec<_>) =
            regions.filter(|(_, region)| !region.offsets.is_empty()).unzip();
        if cases.is_empty() {
            return Ok(None);
        }
        let limits = self.settings.limits.after(self.elapsed(), self.nodes);
        let judge = Referee { hunt: Mutex::new(hunt), cases: &cases };
        let (exclusions, nodes) = exclude(self.settings, &limits, domain, &regions, &judge)?;
        self.nodes += nodes;
        let mut limit = None;
        for (&(target, step), exclusion) in cases.iter().zip(exclusions) {
            match exclusion {
                Exclusion::Excluded => hunt.close(target, step),
                Exclusion::Reached | Exclusion::Open(Status::PrecisionLimit | Status::Converged) => {}
                Exclusion::Open(status) => limit = Some(status),
            }
        }
        Ok(limit)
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
    hunt: Mutex<&'r mut Hunt<'a>>,
    cases: &'r [(usize, usize)],
}

impl Judge for Referee<'_, '_> {
    fn confirm(&self, region: usize, input: &[f64]) -> bool {
        let (target, step) = self.cases[region];
        let mut hunt = self.hunt.lock().unwrap_or_else(PoisonError::into_inner);
        hunt.consider(target, step, input);
        hunt.is_answered(target)
    }

    fn falsify(&self, region: usize, input: &[f64], nodes: u64) -> bool {
        let (target, step) = self.cases[region];
        // A thread that would have to wait is better off bounding cells.
        self.hunt.try_lock().is_ok_and(|mut hunt| {
            hunt.keep_up(target, step, input, nodes);
            hunt.is_answered(target)
        })
    }
}
