//! How a neuron's boundary lies in a cell.

use reach_bounds::{Frame, Kink};

use super::rule::Split;

/// A generous share of a plane's terms that rounding may have moved it by.
const ROUNDING: f64 = 1e-13;

/// The first entry with the largest score, if that is positive.
pub(super) fn largest<T>(scored: impl Iterator<Item = (f64, T)>) -> Option<(f64, T)> {
    scored.filter(|entry| entry.0 > 0.0).reduce(|best, entry| if entry.0 > best.0 { entry } else { best })
}

pub(super) fn along(kink: Kink) -> Split {
    Split::Plane(kink.constant(), kink.slopes().to_vec())
}

/// How far a kink's plane rises from the centre of the box to a corner.
pub(super) fn swing(kink: Kink) -> f64 {
    kink.slopes().iter().map(|slope| slope.abs()).sum()
}

/// The share of the cell's extent that is on the thinner side of a kink's plane. Zero for a mere sliver.
pub(super) fn balance(frame: &mut Frame, kink: Kink) -> f64 {
    let opposite: Vec<_> = kink.slopes().iter().map(|slope| -slope).collect();
    let above = frame.maximize(kink.constant(), kink.slopes(), 0.0);
    let below = frame.maximize(-kink.constant(), &opposite, 0.0);
    // Less than this, and earlier kinks or rounding could put the boundary outside the cell.
    let axes =
        kink.slopes().iter().zip(frame.center()).zip(frame.radius()).filter(|(_, radius)| **radius > 0.0);
    let least = kink.doubt()
        + ROUNDING
            * axes.map(|((slope, center), radius)| slope.abs() * (1.0 + center.abs() / radius)).sum::<f64>();
    if above > least && below > least { above.min(below) / (above + below) } else { 0.0 }
}
