//! Divides leaves until the unsafe share of the region is known.

use reach_bnb::{Evaluation, Goal, Limits, Status};
use reach_numeric::Interval;

use super::examine::Examiner;
use super::leaf::Leaf;
use super::passes::{Leaves, Purpose};
use super::tuning::{EXCESSES_OF_A_PASS, SHARE_OF_A_PASS, WORTH_CLOSING};
use crate::monitor::Monitor;

/// Brings the bounds on the unsafe share within `share_gap` times the upper one, and gives them with how that ended.
pub(super) fn close(leaves: &mut Leaves, share_gap: f64, limits: &Limits) -> ([f64; 2], Status) {
    let mut stopped = None;
    loop {
        let volume: Interval = leaves.list.iter().map(|leaf| leaf.volume).sum();
        let share @ [least, most] = leaves.subject.region.share(volume);
        if let Some(limit) = stopped {
            return (share, limit);
        }
        if most - least <= share_gap * most {
            return (share, Status::Converged);
        }
        let mut gaps: Vec<_> =
            leaves.list.iter().map(closable_gap).zip(0..).filter(|gap| gap.0 > 0.0).collect();
        gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
        let closable: f64 = gaps.iter().map(|gap| gap.0).sum();
        // All in the units of the volumes. The region's own volume may be in doubt too.
        let unit = if most < 1.0 { volume.upper() / most } else { volume.upper() };
        let (whole, goal) = (unit * (most - least), unit * share_gap * most);
        let lasting = whole - closable;
        if gaps.is_empty() || lasting >= goal && closable <= WORTH_CLOSING * lasting {
            return (share, Status::PrecisionLimit);
        }
        let mut wanted = (SHARE_OF_A_PASS * closable).min(EXCESSES_OF_A_PASS * (whole - goal));
        let mut widest = gaps.iter().skip_while(|gap| {
            wanted -= gap.0;
            wanted > 0.0
        });
        let level = widest.next().unwrap_or(&gaps[0]).0;
        let chosen: Vec<_> = gaps.iter().take_while(|gap| gap.0 >= level).map(|gap| gap.1).collect();
        stopped = leaves.divide(&chosen, &Narrowing { level }, limits, (most - least) / most).err();
    }
}

/// The volume of a leaf that is in doubt, if dividing it can help.
fn closable_gap(leaf: &Leaf) -> f64 {
    if leaf.is_stuck || leaf.parts.is_empty() { 0.0 } else { leaf.volume.upper() - leaf.volume.lower() }
}

/// Divides every leaf whose gap is at least this `level`.
struct Narrowing {
    level: f64,
}

impl Purpose for Narrowing {
    const MAPS: bool = true;

    fn goal(&self) -> Goal {
        Goal::Below(self.level)
    }

    fn levels(&self) -> Vec<f64> {
        vec![f64::NEG_INFINITY]
    }

    fn assess(&self, _: &mut Examiner, leaf: &mut Leaf, node: &mut Evaluation<()>, _: &Monitor) {
        node.tighten(0, closable_gap(leaf));
    }
}
