use std::collections::{HashMap, HashSet};

use ndarray::Array1;
use reach_network::{Simulator, Unrolled};
use reach_numeric::rational::nearest;

use super::question::{Case, Question, Target};
use super::replay::Hit;
use super::tuning::{NEAR, TOUCHING};
use crate::exact::{Pieces, Ranges};
use crate::falsifier::{Candidate, Falsifier, Gauge, NearMisses, Row, Runs};

/// What is known so far of a question's cases. The stages of a decision are its methods.
pub(crate) struct Decision<'a> {
    pub(super) question: Question<'a>,
    pub(super) falsifier: Falsifier<'a, NetworkRuns<'a>>,
    pub(super) groups: Vec<Group>,
    /// For a case, the nearest that an input has come.
    pub(super) nearest: HashMap<Case, Candidate>,
    /// The cases that floats cannot decide, on which the branch and bound has spent enough.
    pub(super) abandoned: HashSet<Case>,
    pub(super) ranges: Option<Ranges<'a>>,
}

/// What is known of a group of targets.
#[derive(Default)]
pub(super) struct Group {
    pub(super) hit: Option<Hit>,
    pub(super) near_misses: NearMisses,
}

impl<'a> Decision<'a> {
    pub(crate) fn new(question: Question<'a>) -> Self {
        let Question { unrolled, inputs, targets, monitor, .. } = question;
        let gauged = |target: &Target| {
            let rows = target.constraints.iter().chain(inputs.slanted_cuts()).map(Row::new);
            (Gauge::new(rows), target.steps.clone().collect())
        };
        let runs = NetworkRuns { unrolled, simulator: Simulator::new(unrolled) };
        let first = inputs.member.iter().map(nearest).collect();
        Self {
            question,
            falsifier: Falsifier::new(
                runs,
                inputs.floats.clone(),
                first,
                targets.iter().map(gauged),
                monitor,
            ),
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

    pub(super) fn take_hit(&mut self, group: usize) -> Option<Hit> {
        self.groups[group].hit.take()
    }

    /// Each undecided target, with each step at which it is.
    pub(super) fn undecided(&self) -> Vec<Case> {
        let steps = |target: usize| self.falsifier.steps[target].iter().map(move |&step| (target, step));
        self.wanted().into_iter().flat_map(steps).collect()
    }

    /// Whether an input was seen to come within rounding error of the target.
    pub(super) fn touches(&self, case: Case) -> bool {
        self.came_within(case, TOUCHING)
    }

    /// Whether an input was seen to miss the target so narrowly that solving exactly is worthwhile.
    pub(super) fn is_near(&self, case: Case) -> bool {
        self.came_within(case, NEAR)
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

    pub(super) fn pieces(&self, target: usize, step: usize) -> Pieces<'a> {
        let Question { unrolled, inputs, targets, .. } = self.question;
        Pieces { unrolled, inputs, constraints: &targets[target].constraints, step }
    }
}

/// Simulates a network, whose targets all read the state.
pub(super) struct NetworkRuns<'a> {
    unrolled: &'a Unrolled,
    simulator: Simulator,
}

impl Runs for NetworkRuns<'_> {
    fn run(&mut self, input: &mut [f64], steps: usize) {
        self.simulator.run(input, steps);
    }

    fn observed(&mut self, _: usize, step: usize) -> &[f64] {
        self.simulator.state(step)
    }

    fn gradient(&mut self, input: &[f64], _: usize, step: usize, weights: Array1<f64>) -> Array1<f64> {
        self.unrolled.gradient(&self.simulator, input, step, weights)
    }
}
