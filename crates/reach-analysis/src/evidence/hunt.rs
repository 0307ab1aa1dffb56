use std::collections::{HashMap, HashSet};

use num_rational::BigRational;
use reach_bounds::Propagator;
use reach_network::Unrolled;

use super::budget::{Clock, SMALL};
use super::enclosure::enclosure;
use super::falsifier::{Candidate, Falsifier};
use super::inputs::InputSet;
use super::pieces::Pieces;
use super::ranges::Ranges;
use super::replay::{Hit, replay};
use super::rounding::nearest;
use super::target::Target;
use crate::search::work_of_a_step;

/// What is asked: whether some input leads to a state in one of the targets of each group.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub(crate) unrolled: &'a Unrolled,
    pub(crate) inputs: &'a InputSet,
    pub(crate) targets: &'a [Target],
    pub(crate) groups: usize,
    pub(crate) propagator: &'a dyn Propagator,
    pub(crate) clock: &'a Clock,
    /// Whether to prefer inputs that are `f32` numbers.
    pub(crate) single_precision: bool,
}

impl Question<'_> {
    /// The multiply-adds of one simulation.
    pub(super) fn work(&self) -> u64 {
        (work_of_a_step(self.unrolled) as u64 * self.unrolled.steps() as u64).max(1)
    }
}

/// A target, by its place in the question, and one of its steps.
pub(super) type Case = (usize, usize);

/// The search for proved hits: it runs the falsifier, and replays what that and the branch and bound
/// find.
pub(crate) struct Hunt<'a> {
    pub(super) question: Question<'a>,
    falsifier: Falsifier<'a>,
    groups: Vec<Group>,
    /// For a case, the nearest that an input has come.
    nearest: HashMap<Case, Candidate>,
    /// The cases that floats cannot decide, on which the branch and bound has spent enough.
    abandoned: HashSet<Case>,
    pub(super) ranges: Option<Ranges<'a>>,
}

#[derive(Default)]
struct Group {
    hit: Option<Hit>,
    failures: u64,
    nearest_failure: f64,
}

/// Within this relative distance of a target, a miss is worth solving for exactly.
const NEAR: f64 = 1e-6;
/// Within this one, it looks like contact with the boundary, which floats cannot decide.
const TOUCHING: f64 = 1e-12;
/// The multiply-adds of the opening, which take about a millisecond.
const OPENING_WORK: u64 = 4_000_000;
/// The descents that bring a near miss down to rounding error.
const POLISHES: usize = 4;
const SAMPLES_PER_ROUND: u64 = 64;
/// For this many nodes of the branch and bound the falsifier gets two simulations each, and after
/// that a quarter of one: the longer a search lasts, the likelier it is to end in a proof.
const HOPEFUL_NODES: u64 = 4096;

impl<'a> Hunt<'a> {
    pub(crate) fn new(question: Question<'a>) -> Self {
        Self {
            question,
            falsifier: Falsifier::new(question.unrolled, question.inputs, question.targets, question.clock),
            groups: (0..question.groups).map(|_| Group::default()).collect(),
            nearest: HashMap::new(),
            abandoned: HashSet::new(),
            ranges: None,
        }
    }

    /// Whether the target's group has a hit.
    pub(super) fn is_answered(&self, target: usize) -> bool {
        self.groups[self.question.targets[target].group].hit.is_some()
    }

    /// Falsifies a question of one group for a short while, with new samples each time.
    pub(crate) fn next_hit(&mut self) -> Option<Hit> {
        self.open();
        std::mem::take(&mut self.groups[0]).hit
    }

    pub(super) fn take_hit(&mut self, group: usize) -> Option<Hit> {
        self.groups[group].hit.take()
    }

    /// Each undecided target, with each step at which it is.
    pub(super) fn undecided(&self) -> Vec<Case> {
        let steps = |target: usize| self.falsifier.steps[target].iter().map(move |&step| (target, step));
        self.wanted().into_iter().flat_map(steps).collect()
    }

    /// Falsifies for a short while.
    pub(super) fn open(&mut self) {
        let simulations = (OPENING_WORK / self.question.work()).clamp(8, 256);
        self.falsify_until(self.falsifier.spent + simulations);
    }

    /// Descends from an input that the branch and bound favours, and samples, in step with its `nodes`.
    /// The falsifier runs in bursts, since a short run finds nothing. After each burst it waits until the
    /// search has spent as much.
    pub(super) fn keep_up(&mut self, (target, step): Case, input: &[f64], nodes: u64) {
        let allowed = 2 * nodes.min(HOPEFUL_NODES) + nodes.saturating_sub(HOPEFUL_NODES) / 4;
        if self.falsifier.spent < allowed && !self.is_answered(target) {
            let start = self.falsifier.measure(target, step, input);
            self.pursue(&start, false);
            self.open();
        }
    }

    /// Judges an input that the branch and bound finds in or near a target.
    pub(super) fn consider(&mut self, (target, step): Case, input: &[f64]) {
        let start = self.falsifier.measure(target, step, input);
        if self.is_worth_trying(&start) {
            let end = self.falsifier.descend(&start);
            self.prove(if end.distance < start.distance { &end } else { &start });
        }
    }

    /// Whether an input was seen to come within rounding error of the target.
    pub(super) fn touches(&self, case: Case) -> bool {
        self.came_within(case, TOUCHING)
    }

    /// Whether an input was seen to miss the target so narrowly that solving exactly is worthwhile.
    pub(super) fn is_near(&self, case: Case) -> bool {
        self.came_within(case, NEAR)
    }

    /// Abandons a case if some input comes as near to its target as the bounds of a single input are
    /// wide, either there or at the `input` that the search is stuck on. No cell around such an input can
    /// be excluded, and along an edge there is no end of them.
    pub(super) fn abandon_if_touching(&mut self, case: Case, input: &[f64]) {
        let (target, step) = case;
        let start = self.falsifier.measure(target, step, input);
        self.pursue(&start, false);
        for _ in 0..POLISHES {
            self.pursue(&self.nearest[&case].clone(), false);
        }
        let (nearest, gauge) = (&self.nearest[&case], &self.falsifier.gauges[target]);
        let is_within_blur = |candidate: &Candidate| {
            let point = self.question.inputs.clamp(candidate.input.iter().copied());
            enclosure(self.question, step, &point, &point)
                .is_some_and(|[lower, upper]| nearest.distance <= gauge.blur(&(upper - lower).to_vec()))
        };
        if is_within_blur(nearest) || is_within_blur(&start) {
            self.abandoned.insert(case);
        }
    }

    /// Whether the branch and bound can still be of use to a case.
    pub(super) fn needs_search(&self, case: Case) -> bool {
        let (target, step) = case;
        !self.is_answered(target)
            && self.falsifier.steps[target].contains(&step)
            && !self.abandoned.contains(&case)
    }

    /// Notes the proof that a target is missed at a step.
    pub(super) fn close(&mut self, (target, step): Case) {
        self.falsifier.steps[target].remove(&step);
    }

    /// Notes the proof that a target is missed at every step.
    pub(super) fn close_target(&mut self, target: usize) {
        self.falsifier.steps[target].clear();
    }

    /// The targets that are undecided at some step.
    pub(super) fn wanted(&self) -> Vec<usize> {
        let is_open = |&t: &usize| !self.is_answered(t) && !self.falsifier.steps[t].is_empty();
        (0..self.question.targets.len()).filter(is_open).collect()
    }

    fn came_within(&self, case: Case, relative_distance: f64) -> bool {
        let reach = relative_distance * self.falsifier.gauges[case.0].scale();
        self.nearest.get(&case).is_some_and(|nearest| nearest.distance <= reach)
    }

    fn falsify_until(&mut self, allowed: u64) {
        while self.falsifier.spent < allowed && !self.question.clock.is_stopped() {
            let wanted = self.wanted();
            if wanted.is_empty() {
                return;
            }
            let count = SAMPLES_PER_ROUND.min((allowed - self.falsifier.spent).max(8));
            let starts = self.falsifier.sample(count, &wanted);
            for (rank, start) in starts.iter().enumerate() {
                let affordable = rank == 0 || rank < 4 && self.falsifier.spent < allowed;
                if (affordable || start.distance <= 0.0) && !self.is_answered(start.target) {
                    self.pursue(start, self.falsifier.spent < allowed);
                }
            }
        }
    }

    fn pursue(&mut self, start: &Candidate, thorough: bool) {
        let mut end = self.falsifier.descend(start);
        if thorough && end.distance > 0.0 {
            let (scale, stalled) = (self.falsifier.gauges[end.target].scale(), end.distance);
            end = self.falsifier.wander(end);
            if end.distance < stalled && end.distance <= NEAR * scale {
                end = self.falsifier.descend(&end);
            }
        }
        if self.is_worth_trying(&end) {
            self.prove(&end);
        }
    }

    /// Contact with a boundary yields endless near misses, and a proof is costly. So after a few
    /// failures only a clear gain is tried, or one candidate for each doubling of their number.
    fn is_worth_trying(&mut self, candidate: &Candidate) -> bool {
        let Candidate { target, step, distance, .. } = *candidate;
        if self.nearest.get(&(target, step)).is_none_or(|nearest| distance < nearest.distance) {
            self.nearest.insert((target, step), candidate.clone());
        }
        let scale = self.falsifier.gauges[target].scale();
        let group = &mut self.groups[self.question.targets[target].group];
        if group.hit.is_some() || distance > NEAR * scale {
            return false;
        }
        let record =
            group.failures == 0 || distance < group.nearest_failure - group.nearest_failure.abs() / 2.0;
        if record {
            group.nearest_failure = distance;
        }
        group.failures += 1;
        record || group.failures.is_power_of_two()
    }

    fn prove(&mut self, candidate: &Candidate) {
        let Candidate { target, step, ref input, distance } = *candidate;
        let inputs = self.question.inputs;
        if distance <= TOUCHING * self.falsifier.gauges[target].scale()
            && (self.accept(target, step, &inputs.clamp(input.iter().copied()))
                || self.accept(target, step, &snapped(inputs, input)))
        {
            return;
        }
        let budget = &mut self.question.clock.budget(SMALL);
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
        let Question { inputs, targets, single_precision, clock, .. } = self.question;
        let doubles =
            self.falsifier.measure(target, step, &point.iter().map(nearest).collect::<Vec<_>>()).input;
        let singles = doubles.iter().zip(&inputs.floats).map(|(&x, &range)| single_within(x, range));
        let singles = single_precision.then(|| inputs.clamp(singles));
        let mut doubles = inputs.clamp(doubles);
        if doubles != point && !inputs.contains(&doubles) {
            doubles = inputs.point_with_room(&[], &doubles, &mut clock.budget(SMALL)).unwrap_or(doubles);
        }
        let mut points: Vec<_> = singles.into_iter().chain([doubles, point.to_vec()]).collect();
        points.dedup();
        let mut members = points.iter().filter(|point| inputs.contains(point));
        let hit = members.find_map(|point| replay(self.question, target, step, point));
        hit.map(|hit| self.groups[targets[target].group].hit = Some(hit)).is_some()
    }

    pub(super) fn pieces(&self, target: usize, step: usize) -> Pieces<'a> {
        let Question { unrolled, inputs, targets, .. } = self.question;
        Pieces { unrolled, inputs, constraints: &targets[target].constraints, step }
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
