//! From a candidate in floats to an exact input that is proved to meet its target.

use num_rational::BigRational;
use reach_numeric::rational::nearest;

use super::question::Question;
use super::replay::replay;
use super::state::Decision;
use super::tuning::{NEAR, TOUCHING};
use crate::exact::InputSet;
use crate::exact::budgets::SMALL;
use crate::falsifier::Candidate;

impl Decision<'_> {
    /// Tries the candidate itself, a point of the set near it, and a solution on that point's linear piece.
    pub(super) fn prove(&mut self, candidate: &Candidate) {
        let Candidate { target, step, ref input, distance } = *candidate;
        let inputs = self.question.inputs;
        if distance <= TOUCHING * self.falsifier.gauges[target].scale()
            && (self.accept(target, step, &inputs.clamp(input.iter().copied()))
                || self.accept(target, step, &snapped(inputs, input)))
        {
            return;
        }
        let budget = &mut self.question.monitor.budget(SMALL);
        let clamped = inputs.clamp(input.iter().copied());
        let Ok(Some(member)) = inputs.point_with(&[], &clamped, budget) else { return };
        if member != clamped && self.accept(target, step, &member) {
            return;
        }
        if let Ok(Some(solution)) = self.pieces(target, step).solve_near(&member, budget) {
            self.accept_or_deeper(target, step, &solution);
        }
    }

    /// An exact solution tends to lie on the target's boundary, where rounding would undo it.
    pub(super) fn accept_or_deeper(&mut self, target: usize, step: usize, solution: &[BigRational]) {
        let start = self.falsifier.measure(target, step, &Vec::from_iter(solution.iter().map(nearest)));
        let deeper = self.question.inputs.clamp(self.falsifier.descend(&start).input);
        if !self.accept(target, step, &deeper) {
            self.accept(target, step, solution);
        }
    }

    /// Replays `point`, or a rounder one if that does as well. Every hit passes through here.
    fn accept(&mut self, target: usize, step: usize, point: &[BigRational]) -> bool {
        let Question { inputs, targets, single_precision, monitor, .. } = self.question;
        let doubles =
            self.falsifier.measure(target, step, &point.iter().map(nearest).collect::<Vec<_>>()).input;
        let singles = doubles.iter().zip(&inputs.floats).map(|(&x, &range)| single_within(x, range));
        let singles = single_precision.then(|| inputs.clamp(singles));
        let mut doubles = inputs.clamp(doubles);
        if doubles != point && !inputs.contains(&doubles) {
            doubles = inputs.point_with_room(&[], &doubles, &mut monitor.budget(SMALL)).unwrap_or(doubles);
        }
        let mut points: Vec<_> = singles.into_iter().chain([doubles, point.to_vec()]).collect();
        points.dedup();
        let mut members = points.iter().filter(|point| inputs.contains(point));
        let hit = members.find_map(|point| replay(self.question, target, step, point));
        hit.map(|hit| self.groups[targets[target].group].hit = Some(hit)).is_some()
    }
}

/// Moves each coordinate to the exact end of its range if it is near one, and else to a round number.
fn snapped(inputs: &InputSet, input: &[f64]) -> Vec<BigRational> {
    let round = |(x, &(lower, upper)): (&f64, &(f64, f64))| {
        let grain = ((upper - lower) * NEAR).log2().ceil().exp2();
        let rounded = (x / grain).round() * grain;
        match () {
            () if *x <= lower + grain => f64::MIN,
            () if *x >= upper - grain => f64::MAX,
            () if rounded.is_finite() => rounded,
            () => *x,
        }
    };
    inputs.clamp(input.iter().zip(&inputs.floats).map(round))
}

/// An `f32` next to `x` that is in the range, or else `x`.
fn single_within(x: f64, (lower, upper): (f64, f64)) -> f64 {
    let single = x as f32;
    let neighbours = [single, single.next_up(), single.next_down()].map(f64::from);
    neighbours.into_iter().find(|y| (lower..=upper).contains(y)).unwrap_or(x)
}
