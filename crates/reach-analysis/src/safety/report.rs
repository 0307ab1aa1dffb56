use std::fmt;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use reach_bnb::Status;

use super::invariant::Invariant;
use super::nonlinear_property::NonlinearProperty;
use super::property::Property;
use crate::error::limit_in_words;
use crate::faulty_run::FaultyRun;
use crate::search::Stats;
use crate::witness::Witness;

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
    /// Why the verdict is unknown, in words. [`SafetyReport::reason`] can be more specific.
    pub fn reason(self) -> Option<&'static str> {
        let Self::Unknown(status) = self else { return None };
        Some(limit_in_words(status).unwrap_or(match status {
            Status::Inconclusive => "dividing the initial set further would not decide it",
            _ => {
                "floating point cannot tell: the reachable values come within rounding error of the \
                 region's boundary, or overflow"
            }
        }))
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
pub struct SafetyReport<P = Property> {
    pub(super) properties: Vec<PropertyReport<P>>,
    pub(super) fault: Option<FaultyRun>,
    pub(super) stats: Stats,
}

impl<P> SafetyReport<P> {
    /// Unsafe if any property is; otherwise unknown if any property is; otherwise safe.
    pub fn verdict(&self) -> Verdict {
        let mut verdicts = self.properties.iter().map(PropertyReport::verdict);
        match self.counterexample() {
            Some(_) => Verdict::Unsafe,
            None => verdicts.find(|&verdict| verdict != Verdict::Safe).unwrap_or(Verdict::Safe),
        }
    }

    /// Why the verdict is unknown, in words.
    pub fn reason(&self) -> Option<&str> {
        self.properties.iter().find_map(PropertyReport::reason).filter(|_| self.counterexample().is_none())
    }

    /// The outcome for each property, in the order in which they were given.
    pub fn properties(&self) -> &[PropertyReport<P>] {
        &self.properties
    }

    /// The counterexample to the first unsafe property.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        self.properties.iter().find_map(PropertyReport::counterexample)
    }

    /// A trajectory of a nonlinear loop that cannot be followed to the horizon, if the search met one. No
    /// property of that loop is then safe.
    pub fn fault(&self) -> Option<&FaultyRun> {
        self.fault.as_ref()
    }

    /// What the search cost.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// One report with the properties of this one and then those of `other`, and the cost of both.
    #[must_use]
    pub fn merge(mut self, other: Self) -> Self {
        self.properties.extend(other.properties);
        Self {
            properties: self.properties,
            fault: self.fault.or(other.fault),
            stats: self.stats.plus(other.stats),
        }
    }

    /// Orders the properties by `key`. Those with equal keys keep their order.
    pub fn sort_by_key<K: Ord>(&mut self, mut key: impl FnMut(&P) -> K) {
        self.properties.sort_by_key(|report| key(&report.property));
    }
}

/// The verdicts stay those of the samples, also for a property without steps.
impl From<SafetyReport> for SafetyReport<NonlinearProperty> {
    fn from(report: SafetyReport) -> Self {
        let convert =
            |PropertyReport::<Property> { property, verdict, reason, counterexample, invariant }| {
                PropertyReport { property: property.into(), verdict, reason, counterexample, invariant }
            };
        Self {
            properties: report.properties.into_iter().map(convert).collect(),
            fault: report.fault,
            stats: report.stats,
        }
    }
}

/// The outcome for one property.
#[derive(Debug, Clone, PartialEq)]
pub struct PropertyReport<P = Property> {
    pub(super) property: P,
    pub(super) verdict: Verdict,
    /// Why the verdict is unknown, if its status does not say all.
    pub(super) reason: Option<String>,
    pub(super) counterexample: Option<Counterexample>,
    pub(super) invariant: Option<Invariant>,
}

impl<P> PropertyReport<P> {
    /// The property.
    pub fn property(&self) -> &P {
        &self.property
    }

    /// Its verdict.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Why its verdict is unknown, in words.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref().or(self.verdict.reason())
    }

    /// The evidence, exactly when the verdict is unsafe.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        self.counterexample.as_ref()
    }

    /// What carries the verdict on for all time: for a safe region to avoid or require, and for an unsafe visit.
    pub fn invariant(&self) -> Option<&Invariant> {
        self.invariant.as_ref()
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
    pub(super) time: Option<f64>,
    pub(super) curve: Option<(Array1<f64>, Array2<f64>)>,
}

impl Counterexample {
    /// The name of the violated property.
    pub fn property(&self) -> &str {
        &self.property
    }

    /// The step of the violation, or the one that ends its period. For a visit, that of its window's end.
    pub fn step(&self) -> usize {
        self.states.nrows() - 1
    }

    /// The instant of the violation in seconds, for a region to avoid or require at every instant of a window.
    pub fn time(&self) -> Option<f64> {
        self.time
    }

    /// If the plant is an ODE, times in seconds from 0 to the violation, and the state at each, one a row.
    pub fn curve(&self) -> Option<(ArrayView1<'_, f64>, ArrayView2<'_, f64>)> {
        self.curve.as_ref().map(|(times, states)| (times.view(), states.view()))
    }

    /// The states from step 0 to [its step](Self::step), one a row. If the trajectory meets a
    /// [fault](FaultyRun) after its violation and before that step, the last row is the state at the violation.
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
