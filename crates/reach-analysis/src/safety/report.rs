use std::fmt;

use ndarray::{Array2, ArrayView2};
use reach_bnb::Status;

use super::Property;
use crate::{Stats, Witness};

/// Whether a property holds. It prints as `safe`, `unsafe` or `unknown`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// It is proved for every trajectory of the real-number system.
    Safe,
    /// A [`Counterexample`] violates it.
    Unsafe,
    /// The search ended undecided, for this cause.
    Unknown(Status),
}

impl Verdict {
    /// Why the verdict is unknown, in words.
    pub fn reason(self) -> Option<&'static str> {
        let Self::Unknown(status) = self else { return None };
        Some(match status {
            Status::TimeLimit => "the time limit was reached",
            Status::NodeLimit => "the node limit was reached",
            Status::MemoryLimit => "the memory limit was reached",
            Status::Interrupted => "the search was interrupted",
            _ => {
                "floating point cannot tell: the reachable values come within rounding error of the \
                 region's boundary, or overflow"
            }
        })
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Safe => "safe",
            Self::Unsafe => "unsafe",
            Self::Unknown(_) => "unknown",
        })
    }
}

/// The outcome of a [`Verification`](crate::Verification).
#[derive(Debug, Clone, PartialEq)]
pub struct SafetyReport {
    pub(super) properties: Vec<PropertyReport>,
    pub(super) stats: Stats,
}

impl SafetyReport {
    /// Unsafe if any property is; otherwise unknown if any property is; otherwise safe.
    pub fn verdict(&self) -> Verdict {
        let mut verdicts = self.properties.iter().map(PropertyReport::verdict);
        match self.counterexample() {
            Some(_) => Verdict::Unsafe,
            None => verdicts.find(|&verdict| verdict != Verdict::Safe).unwrap_or(Verdict::Safe),
        }
    }

    /// The outcome for each property, in the order in which they were given.
    pub fn properties(&self) -> &[PropertyReport] {
        &self.properties
    }

    /// The counterexample to the first unsafe property.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        self.properties.iter().find_map(PropertyReport::counterexample)
    }

    /// What the search cost.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }
}

/// The outcome for one property.
#[derive(Debug, Clone, PartialEq)]
pub struct PropertyReport {
    pub(super) property: Property,
    pub(super) verdict: Verdict,
    pub(super) counterexample: Option<Counterexample>,
}

impl PropertyReport {
    /// The property.
    pub fn property(&self) -> &Property {
        &self.property
    }

    /// Its verdict.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The evidence, exactly when the verdict is unsafe.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        self.counterexample.as_ref()
    }
}

/// A trajectory of the real-number system that violates a property.
///
/// It starts exactly in the initial set, and its violation is proved by exact arithmetic or by an
/// enclosure of all rounding. The states after the start are its values to within rounding. The start and
/// the noise are exact, unless it [is rounded](Self::is_rounded).
#[derive(Debug, Clone, PartialEq)]
pub struct Counterexample {
    pub(super) property: String,
    pub(super) states: Array2<f64>,
    pub(super) witness: Witness,
    pub(super) is_rounded: bool,
}

impl Counterexample {
    /// The name of the violated property.
    pub fn property(&self) -> &str {
        &self.property
    }

    /// The step of the violation.
    pub fn step(&self) -> usize {
        self.states.nrows() - 1
    }

    /// The states from step 0 to the violation, one a row.
    pub fn states(&self) -> ArrayView2<'_, f64> {
        self.states.view()
    }

    /// The initial state, and the noise of each step up to the violation.
    pub fn witness(&self) -> &Witness {
        &self.witness
    }

    /// Whether the start or the noise is only the rounded value of the trajectory that was proved, since
    /// no `f64`s were found that violate the property: the region or the initial set is too thin to hold
    /// any. The rounded start is still in the initial set if [`Witness::is_admissible`] says so.
    pub fn is_rounded(&self) -> bool {
        self.is_rounded
    }
}
