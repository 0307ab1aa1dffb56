//! When the falsifier runs, and which of its candidates are worth confirming.

use super::enclosure::enclosure;
use super::question::Case;
use super::replay::Hit;
use super::state::Decision;
use super::tuning::{
    BURST_SIMULATIONS, BURST_WORK, DESCENTS_PER_ROUND, FINAL_DESCENTS, NEAR, SAMPLES_PER_ROUND,
};
use crate::falsifier::{Candidate, simulations_allowed};

impl Decision<'_> {
    /// Falsifies a question of one group for a short while, with new samples each time.
    pub(crate) fn next_hit(&mut self) -> Option<Hit> {
        self.falsify_briefly();
        std::mem::take(&mut self.groups[0]).hit
    }

    /// Falsifies for a short while.
    pub(super) fn falsify_briefly(&mut self) {
        let simulations = (BURST_WORK / self.question.work()).clamp(BURST_SIMULATIONS.0, BURST_SIMULATIONS.1);
        self.falsify_until(self.falsifier.spent + simulations);
    }

    /// Descends from an input that the branch and bound favours, and samples, in step with its `nodes`.
    /// The falsifier runs in bursts, since a short run finds nothing. After each burst it waits until the
    /// search has spent as much.
    pub(super) fn keep_up(&mut self, (target, step): Case, input: &[f64], nodes: u64) {
        if self.falsifier.spent < simulations_allowed(nodes) && !self.is_answered(target) {
            let start = self.falsifier.measure(target, step, input);
            self.pursue(&start, false);
            self.falsify_briefly();
        }
    }

    /// Follows up an input that the branch and bound finds in or near a target.
    pub(super) fn consider(&mut self, (target, step): Case, input: &[f64]) {
        let start = self.falsifier.measure(target, step, input);
        if self.is_worth_trying(&start) {
            let end = self.falsifier.descend(&start);
            self.prove(if end.distance < start.distance { &end } else { &start });
        }
    }

    /// Abandons a case if some input comes as near to its target as the bounds of a single input are
    /// wide, either there or at the `input` that the search is stuck on. No cell around such an input can
    /// be excluded, and along an edge there is no end of them.
    pub(super) fn abandon_if_touching(&mut self, case: Case, input: &[f64]) {
        let (target, step) = case;
        let start = self.falsifier.measure(target, step, input);
        self.pursue(&start, false);
        for _ in 0..FINAL_DESCENTS {
            self.pursue(&self.nearest[&case].clone(), false);
        }
        let (nearest, gauge) = (&self.nearest[&case], &self.falsifier.gauges[target]);
        let is_within_rounding = |candidate: &Candidate| {
            let point = self.question.inputs.clamp(candidate.input.iter().copied());
            enclosure(self.question, step, &point, &point)
                .is_some_and(|[lower, upper]| nearest.distance <= gauge.resolution(&(upper - lower).to_vec()))
        };
        if is_within_rounding(nearest) || is_within_rounding(&start) {
            self.abandoned.insert(case);
        }
    }

    fn falsify_until(&mut self, allowed: u64) {
        while self.falsifier.spent < allowed && !self.question.monitor.is_interrupted() {
            let wanted = self.wanted();
            if wanted.is_empty() {
                return;
            }
            let count = SAMPLES_PER_ROUND.min((allowed - self.falsifier.spent).max(BURST_SIMULATIONS.0));
            let starts = self.falsifier.sample(count, &wanted);
            for (rank, start) in starts.iter().enumerate() {
                let affordable = rank == 0 || rank < DESCENTS_PER_ROUND && self.falsifier.spent < allowed;
                if (affordable || start.distance <= 0.0) && !self.is_answered(start.target) {
                    self.pursue(start, self.falsifier.spent < allowed);
                }
            }
        }
    }

    /// Descends from `start`, with random steps too if it is to be `thorough`, and confirms the end if it is near.
    fn pursue(&mut self, start: &Candidate, thorough: bool) {
        let mut end = self.falsifier.descend(start);
        if thorough && end.distance > 0.0 {
            let (scale, stalled) = (self.falsifier.gauges[end.target].scale(), end.distance);
            end = self.falsifier.random_walk(end);
            if end.distance < stalled && end.distance <= NEAR * scale {
                end = self.falsifier.descend(&end);
            }
        }
        if self.is_worth_trying(&end) {
            self.prove(&end);
        }
    }

    /// Notes how near `candidate` came, and says whether to try to prove that it meets its target.
    fn is_worth_trying(&mut self, candidate: &Candidate) -> bool {
        let Candidate { target, step, distance, .. } = *candidate;
        if self.nearest.get(&(target, step)).is_none_or(|nearest| distance < nearest.distance) {
            self.nearest.insert((target, step), candidate.clone());
        }
        let scale = self.falsifier.gauges[target].scale();
        let group = &mut self.groups[self.question.targets[target].group];
        group.hit.is_none() && distance <= NEAR * scale && group.near_misses.admit(distance)
    }
}
