use std::ops::RangeInclusive;

use reach_bounds::Propagator;
use reach_network::Unrolled;

use crate::exact::{Constraint, InputSet};
use crate::monitor::Monitor;

/// What is asked: whether some input leads to a state in one of the targets of each group.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub(crate) unrolled: &'a Unrolled,
    pub(crate) inputs: &'a InputSet,
    pub(crate) targets: &'a [Target],
    pub(crate) groups: usize,
    pub(crate) propagator: &'a dyn Propagator,
    pub(crate) monitor: &'a Monitor,
    /// Whether to prefer inputs that are `f32` numbers.
    pub(crate) single_precision: bool,
}

impl Question<'_> {
    /// The multiply-adds of one simulation.
    pub(super) fn work(&self) -> u64 {
        (self.unrolled.work_of_a_step() as u64 * self.unrolled.steps() as u64).max(1)
    }
}

/// A target, by its place in the question, and one of its steps.
pub(super) type Case = (usize, usize);

/// A polyhedron that a trajectory may or may not meet at one of some steps.
#[derive(Debug)]
pub(crate) struct Target {
    /// Targets are grouped by the question that they belong to. Meeting one answers its question.
    pub(crate) group: usize,
    pub(crate) steps: RangeInclusive<usize>,
    pub(crate) constraints: Vec<Constraint>,
}
