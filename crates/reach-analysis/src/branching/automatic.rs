use std::ops::RangeInclusive;

use reach_bounds::{Frame, Hints, Kink};

use super::kinks::{along, balance, largest, swing};
use super::rule::{BranchingRule, Split};

/// How many of the slackest kinks that cross the cell are weighed.
const CANDIDATES: usize = 4;
/// With this many axes, a cut's gain counts only this much. A polygon is cut almost for nothing, and with
/// more axes halving is hopeless.
const AXES_WITH_DEAR_CUTS: RangeInclusive<usize> = 3..=12;
const WORTH_OF_A_DEAR_CUT: f64 = 0.4;
/// A cut's worth grows with the square of the depth, by 1 at this one.
const DEEP: f64 = 14.0;

/// Weighs halving an axis against cutting along a neuron's boundary, by the slack that each would remove.
///
/// A cut makes the bounds of its cells dearer, so in a large cell it has to promise more than a halving.
/// The deeper the cell, the less that counts: halving converges slowly along a kink.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Automatic;

impl BranchingRule for Automatic {
    fn split(&self, frame: &mut Frame, hints: &Hints) -> Option<Split> {
        // A cut removes the part of a kink's slack that is not due to earlier kinks.
        let removable = |kink: Kink| kink.slack() * swing(kink) / (swing(kink) + kink.doubt());
        let mut kinks: Vec<_> = hints.kinks().map(|kink| (removable(kink), kink)).collect();
        kinks.retain(|entry| entry.0 > 0.0);
        kinks.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));

        let weights: Vec<_> =
            kinks.iter().map(|&(slack, kink)| slack / dot(kink, kink).max(f64::MIN_POSITIVE)).collect();
        let favour = favour(frame, hints.depth());
        let gains = kinks.iter().filter_map(|&(own, kink)| {
            let thinner = Some(balance(frame, kink)).filter(|&share| share > 0.0)?;
            // It also narrows the ranges of the other kinks, by the squared cosine of their angle to it.
            let shares =
                kinks.iter().zip(&weights).map(|(&(_, other), weight)| weight * dot(kink, other).powi(2));
            let aligned = shares.sum::<f64>() / dot(kink, kink);
            Some((favour * (own + thinner * (aligned - own)), kink))
        });
        let cut = largest(gains.take(CANDIDATES));
        let halving = largest(hints.axes().iter().map(|blame| blame / 2.0).zip(0..));
        match cut.filter(|cut| halving.is_none_or(|halving| cut.0 > halving.0)) {
            Some((_, kink)) => Some(along(kink)),
            None => halving.map(|(_, axis)| Split::Axis(axis)),
        }
    }
}

/// What a cut's gain is worth beside a halving's.
fn favour(frame: &Frame, depth: u32) -> f64 {
    let axes = frame.radius().iter().filter(|&&radius| radius > 0.0).count();
    (if AXES_WITH_DEAR_CUTS.contains(&axes) { WORTH_OF_A_DEAR_CUT } else { 1.0 })
        + (f64::from(depth) / DEEP).powi(2)
}

fn dot(a: Kink, b: Kink) -> f64 {
    a.slopes().iter().zip(b.slopes()).map(|(a, b)| a * b).sum()
}
