//! Rules that choose how to divide a cell. No rule can make a result unsound.

mod automatic;

use reach_bounds::{Frame, Hints, Kink};

pub use automatic::Automatic;

/// Chooses how to divide a cell in which an objective is still open.
pub trait BranchingRule: Send + Sync {
    /// `frame` is the cell, and `hints` is what the propagator blames for its loose bounds. If this gives
    /// no split, or one that cannot be made, the longest edge is halved.
    fn split(&self, frame: &mut Frame, hints: &Hints) -> Option<Split>;
}

/// A way to divide a cell in two.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Split {
    /// Halve the box along this axis.
    Axis(usize),
    /// Cut where this constant plus these slopes times the point of the frame is zero. The plane should
    /// pass through the cell: a part that is the whole cell again makes no progress.
    Plane(f64, Vec<f64>),
}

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
        let planes =
            hints.kinks().filter(|&kink| kink.doubt() <= 0.1 * swing(kink) && balance(frame, kink) > 0.0);
        let chosen = largest(planes.map(|kink| (kink.slack(), kink)));
        chosen.map(|(_, kink)| along(kink)).or_else(|| SlackAxis.split(frame, hints))
    }
}

/// The first entry with the largest score, if that is positive.
fn largest<T>(scored: impl Iterator<Item = (f64, T)>) -> Option<(f64, T)> {
    scored.filter(|entry| entry.0 > 0.0).reduce(|best, entry| if entry.0 > best.0 { entry } else { best })
}

fn along(kink: Kink) -> Split {
    Split::Plane(kink.constant(), kink.slopes().to_vec())
}

/// How far a kink's plane rises from the centre of the box to a corner.
fn swing(kink: Kink) -> f64 {
    kink.slopes().iter().map(|slope| slope.abs()).sum()
}

/// The share of the cell's extent that is on the thinner side of a kink's plane. Zero for a mere sliver.
fn balance(frame: &mut Frame, kink: Kink) -> f64 {
    let opposite: Vec<_> = kink.slopes().iter().map(|slope| -slope).collect();
    let above = frame.maximize(kink.constant(), kink.slopes(), 0.0);
    let below = frame.maximize(-kink.constant(), &opposite, 0.0);
    // Less than this, and earlier kinks or rounding could put the boundary outside the cell.
    let axes =
        kink.slopes().iter().zip(frame.center()).zip(frame.radius()).filter(|(_, radius)| **radius > 0.0);
    let least = kink.doubt()
        + 1e-13
            * axes.map(|((slope, center), radius)| slope.abs() * (1.0 + center.abs() / radius)).sum::<f64>();
    if above > least && below > least { above.min(below) / (above + below) } else { 0.0 }
}
