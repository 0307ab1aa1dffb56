//! A set on which a proof for all time rests, and that proof in words.

use reach_polytope::Polytope;

use crate::region::{Region, Rule};

/// A set that is back in itself after a period, and so carries some properties on for all time.
#[derive(Debug, Clone, PartialEq)]
pub struct Invariant {
    pub(crate) set: Polytope,
    pub(crate) period: usize,
    pub(crate) entry: usize,
    delay: usize,
    properties: Vec<String>,
}

impl Invariant {
    /// Every trajectory is in `set` at step `entry`, and every state of it is back in it after `period` steps.
    pub fn new(set: Polytope, entry: usize, period: usize) -> Self {
        Self { set, period, entry, delay: 0, properties: Vec::new() }
    }

    /// The names of the regions whose properties hold for a period, from `delay` steps after any state of the set.
    /// The name of a region to visit says that the counterexample's start keeps out of it in this way.
    #[must_use]
    pub fn keeps(self, properties: impl IntoIterator<Item = impl Into<String>>, delay: usize) -> Self {
        Self { properties: properties.into_iter().map(Into::into).collect(), delay, ..self }
    }

    /// Why it proves its properties, which are among `regions`.
    pub(crate) fn argument(&self, regions: &[Region]) -> String {
        let Self { period, entry, delay, properties, .. } = self;
        let is_visit =
            regions.iter().any(|region| region.rule == Rule::Visit && properties.contains(&region.name));
        let names = format!("“{}”", properties.join("” and “"));
        let (who, claim) = match (is_visit, properties.len()) {
            (true, _) => {
                ("the trajectory that breaks the property", format!("the state stays out of {names}"))
            }
            (_, 1) => ("every trajectory", format!("{names} holds")),
            _ => ("every trajectory", format!("{names} hold")),
        };
        let steps = if *period == 1 { "1 step".into() } else { format!("{period} steps") };
        let returns = format!(
            "At step {entry}, {who} is in this set. From any state of the set, and under any noise, the loop is back \
             in it after {steps}, and so again and again."
        );
        if properties.is_empty() {
            return returns;
        }
        let stretch = match delay {
            0 => "all the way to that return".into(),
            _ => format!(
                "from {delay} to {} steps later, which is one whole period",
                delay.saturating_add(*period)
            ),
        };
        format!(
            "{returns} From any state of the set, {claim} {stretch}. So {claim} from step {} on, for all time. Any \
             earlier part of the window was verified directly.",
            entry.saturating_add(*delay)
        )
    }
}
