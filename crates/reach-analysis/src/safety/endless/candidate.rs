//! A set that may be invariant, and how far its proof has come.

use ndarray::Array1;
use reach_polytope::{ConvexSet, Polytope};

use super::claim::Claim;
use super::finite::Verifier;
use super::runs::{Runner, affordable_runs, starts};
use super::tuning::{CONTRACTION, PERIOD_GROWTH, RUNS, TOUCHING};
use crate::AnalysisError;

pub(super) struct Candidate {
    pub(super) set: Polytope,
    /// A set that holds it, from which verifications start.
    pub(super) cover: ConvexSet,
    /// The step at which the trajectories seem to be in it.
    pub(super) entry: usize,
    /// The periods that are left to try, the next one last.
    pub(super) periods: Vec<usize>,
    /// The period that is proved.
    pub(super) period: Option<usize>,
    /// One for each goal.
    pub(super) delays: Vec<Delay>,
    /// Whether its last attempt ran out of cells.
    pub(super) needs_more_cells: bool,
}

/// After how many steps from a candidate a claim holds for a period.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Delay {
    Guess(usize),
    Proved(usize),
    Never,
}

impl Candidate {
    /// A set with no period to try yet.
    pub(super) fn new(set: Polytope, cover: ConvexSet, entry: usize, goals: usize) -> Self {
        let delays = vec![Delay::Guess(0); goals];
        Self { set, cover, entry, periods: Vec::new(), period: None, delays, needs_more_cells: false }
    }

    pub(super) fn may_return(&self) -> bool {
        self.period.is_some() || !self.periods.is_empty()
    }

    /// Whether it may keep one of the goals that are `wanted`.
    pub(super) fn has_a_delay(&self, wanted: &[bool]) -> bool {
        self.delays.iter().zip(wanted).any(|(&delay, &is_wanted)| is_wanted && delay != Delay::Never)
    }

    /// The lower, the nearer its proof is to done: first by what is proved, and then by the steps that are left.
    pub(super) fn rank(&self) -> (bool, bool, usize) {
        let is_kept = self.delays.iter().any(|delay| matches!(delay, Delay::Proved(_)));
        let guesses =
            self.delays.iter().map(|delay| if let Delay::Guess(steps) = delay { *steps } else { 0 });
        (!is_kept, self.period.is_none(), guesses.sum::<usize>() + self.periods.last().unwrap_or(&0))
    }

    /// Guesses its periods and the delays of `claims` by simulations. `None` if the set does not seem to return.
    pub(super) fn simulated(
        mut self,
        verifier: &Verifier,
        runner: &mut Runner,
        claims: &[Option<&Claim>],
    ) -> Result<Option<Self>, AnalysisError> {
        let (normals, steps) = (self.set.normals(), runner.steps);
        let middle = normals.dot(&self.cover.center());
        let radii = &self.set.offsets() - &middle;
        // The least factor by which the set must be scaled to hold the states at each step.
        let mut sizes = Array1::<f64>::zeros(steps + 1);
        sizes[0] = f64::INFINITY;
        let mut violated = vec![None; claims.len()];
        let count = affordable_runs(verifier, steps).unwrap_or(RUNS.0);
        // The middle comes last, as it is the least likely to end the trial.
        for (number, start) in starts(verifier, &self.cover, count)?.into_iter().enumerate().rev() {
            let run = runner.run(start, number);
            if run.fault.is_some() || verifier.monitor.is_interrupted() {
                return Ok(None);
            }
            let shares = (run.states.dot(&normals.t()) - &middle) / &radii;
            for (size, shares) in sizes.iter_mut().zip(shares.outer_iter()) {
                *size = shares.fold(*size, |size, &share| size.max(share));
            }
            if !sizes.iter().any(|&size| size <= 1.0 + TOUCHING) {
                return Ok(None);
            }
            for (last, claim) in violated.iter_mut().zip(claims) {
                *last = claim.and_then(|claim| claim.violations(&run).rposition(|is_bad| is_bad)).max(*last);
            }
        }

        let least = sizes.fold(f64::INFINITY, |least, &size| least.min(size));
        let good = CONTRACTION.max(least.midpoint(1.0)) + TOUCHING;
        let good_from = |first: usize| (first..=steps).find(|&step| sizes[step] <= good);
        self.periods =
            std::iter::successors(good_from(1), |period| good_from(PERIOD_GROWTH * period)).take(2).collect();
        self.periods.reverse();
        let delay = |last: Option<usize>| match last {
            None => Delay::Guess(0),
            Some(last) if 2 * last < steps => Delay::Guess(last + last / 4 + 1),
            Some(_) => Delay::Never,
        };
        self.delays = violated.into_iter().map(delay).collect();
        Ok(Some(self))
    }
}
