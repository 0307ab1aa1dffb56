//! The falsifier's search for counterexamples.

use super::confirm::Confirmation;
use super::runs::LoopRuns;
use super::tuning::{DESCENTS, NEAR, SAMPLES};
use crate::falsifier::{Candidate, Falsifier, NearMisses};
use crate::safety::report::Counterexample;

/// What is known of a property, beside the search's bounds.
#[derive(Default)]
pub(super) struct Progress {
    pub(super) counterexample: Option<Counterexample>,
    /// The cells that had stayed open when a single input was found whose bound does not exclude a violation.
    pub(super) unprovable_since: Option<u64>,
    /// Whether it needs no more search or falsifying.
    pub(super) is_finished: bool,
    near_misses: NearMisses,
}

/// One use of the falsifier.
pub(super) struct Falsifying<'s, 'a> {
    pub(super) confirmation: &'a Confirmation<'a>,
    pub(super) falsifier: &'s mut Falsifier<'a, LoopRuns<'a>>,
    pub(super) progress: &'s mut [Progress],
}

impl Falsifying<'_, '_> {
    /// The targets of the properties that are not finished.
    pub(super) fn wanted(&self) -> Vec<usize> {
        (0..self.confirmation.targets.len()).filter(|&target| self.is_wanted(target)).collect()
    }

    fn is_wanted(&self, target: usize) -> bool {
        !self.progress[self.confirmation.targets[target].property].is_finished
    }

    pub(super) fn measure(&mut self, target: usize, input: &[f64]) -> Candidate {
        self.falsifier.measure(
            target,
            self.confirmation.targets[target].extent.outer.to.steps_needed(),
            input,
        )
    }

    /// Descends from `start`, after moving its noise and disturbances to their worst ends.
    pub(super) fn descend(&mut self, mut start: Candidate) -> Candidate {
        let layout = self.confirmation.held.layout();
        if layout.drawn() > 0 {
            start = self.falsifier.jump_to_ends(&start, layout.until(0));
        }
        let end = self.falsifier.descend(&start);
        if end.distance < start.distance { end } else { start }
    }

    /// Samples, and descends from the best samples, until it has spent what is `allowed`.
    pub(super) fn sample_until(&mut self, allowed: u64) {
        while self.falsifier.spent < allowed
            && !self.confirmation.monitor.is_interrupted()
            && !self.wanted().is_empty()
        {
            let starts = self
                .falsifier
                .sample((allowed - self.falsifier.spent).clamp(SAMPLES.0, SAMPLES.1), &self.wanted());
            for (rank, start) in starts.iter().enumerate() {
                let is_affordable = self.falsifier.spent < allowed;
                if rank < DESCENTS && is_affordable || start.distance <= 0.0 {
                    self.pursue(start.target, &start.input, is_affordable);
                }
            }
        }
    }

    /// Descends from `input`, with random steps too if it is to be `thorough`, and confirms the end if it is near.
    pub(super) fn pursue(&mut self, target: usize, input: &[f64], thorough: bool) {
        if !self.is_wanted(target) {
            return;
        }
        let start = self.measure(target, input);
        let mut end = self.descend(start);
        if thorough && end.distance > 0.0 && self.falsifier.runs.fault.is_none() {
            end = self.falsifier.random_walk(end);
        }
        if self.is_worth_confirming(&end) {
            self.confirm(&end);
        }
    }

    pub(super) fn is_worth_confirming(&mut self, candidate: &Candidate) -> bool {
        let target = &self.confirmation.targets[candidate.target];
        let progress = &mut self.progress[target.property];
        progress.counterexample.is_none()
            && candidate.distance <= NEAR * target.scale()
            && progress.near_misses.admit(candidate.distance)
    }

    pub(super) fn confirm(&mut self, candidate: &Candidate) {
        let progress = &mut self.progress[self.confirmation.targets[candidate.target].property];
        progress.counterexample = self.confirmation.confirm(candidate.target, &candidate.input);
        progress.is_finished |= progress.counterexample.is_some();
    }
}
