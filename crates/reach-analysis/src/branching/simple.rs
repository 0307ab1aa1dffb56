use reach_bounds::{Frame, Hints};

use super::kinks::{along, balance, largest, swing};
use super::rule::{BranchingRule, Split};

/// A neuron's boundary is nearly a plane if earlier neurons move it by at most this share of its rise.
const NEARLY_PLANE: f64 = 0.1;

/// Halves the longest edge of the box, as the paper does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct LongestEdge;

impl BranchingRule for LongestEdge {
    fn split(&self, _: &mut Frame, _: &Hints) -> Option<Split> {
        None
    }
}

/// Halves the axis that causes the most slack.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct SlackAxis;

impl BranchingRule for SlackAxis {
    fn split(&self, _: &mut Frame, hints: &Hints) -> Option<Split> {
        largest(hints.axes().iter().copied().zip(0..)).map(|(_, axis)| Split::Axis(axis))
    }
}

/// Branches in activation space: cuts along the boundary of the neuron that causes the most slack, among
/// those whose boundary is nearly a plane through the cell. If there is none, it is [`SlackAxis`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Neuron;

impl BranchingRule for Neuron {
    fn split(&self, frame: &mut Frame, hints: &Hints) -> Option<Split> {
        let planes = hints
            .kinks()
            .filter(|&kink| kink.doubt() <= NEARLY_PLANE * swing(kink) && balance(frame, kink) > 0.0);
        let chosen = largest(planes.map(|kink| (kink.slack(), kink)));
        chosen.map(|(_, kink)| along(kink)).or_else(|| SlackAxis.split(frame, hints))
    }
}
