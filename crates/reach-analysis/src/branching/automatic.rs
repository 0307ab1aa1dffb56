use reach_bounds::{Frame, Hints};

use super::{BranchingRule, Neuron, SlackAxis, Split, along, balance, largest, swing};
use crate::knob;

/// Weighs halving an axis against cutting along a neuron's boundary, by the slack that each would remove.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Automatic;

impl BranchingRule for Automatic {
    fn split(&self, frame: &mut Frame, hints: &Hints) -> Option<Split> {
        if knob(4) == 1.0 {
            return SlackAxis.split(frame, hints);
        }
        if knob(4) == 2.0 {
            return Neuron.split(frame, hints);
        }
        let axis = largest(hints.axes().iter().copied().zip(0..));
        let mut candidates: Vec<_> = hints
            .kinks()
            .map(|kink| (kink.slack() * swing(kink) / (swing(kink) + kink.doubt()), kink))
            .collect();
        candidates.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let scored = candidates.iter().take(4).map(|&(own, kink)| {
            let even = 2.0 * balance(frame, kink);
            let norm = dot(kink.slopes(), kink.slopes());
            let others: f64 = candidates
                .iter()
                .map(|&(share, other)| {
                    share * dot(kink.slopes(), other.slopes()).powi(2)
                        / (norm * dot(other.slopes(), other.slopes())).max(1e-300)
                })
                .sum();
            (if even > 0.0 { knob(2) * own + knob(3) * even * (others - own) } else { 0.0 }, kink)
        });
        match (largest(scored), axis) {
            (Some((gain, kink)), axis) if axis.is_none_or(|axis| gain > 0.5 * axis.0) => Some(along(kink)),
            (_, axis) => axis.map(|axis| Split::Axis(axis.1)),
        }
    }
}
