//! The records of the properties and their verdicts.

use serde::{Deserialize, Serialize};

use super::encoding::{self, End};

/// The answer about a property.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// It holds on every trajectory.
    Safe,
    /// A trajectory violates it.
    Unsafe,
    /// The search ended undecided.
    Unknown,
}

/// A region to avoid, to stay in or to visit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(into = "WrittenProperty", try_from = "WrittenProperty")]
#[non_exhaustive]
pub struct Property {
    /// Its name.
    pub name: String,
    /// What it asks of the region.
    pub kind: PropertyKind,
    /// Its own verdict, if it was checked.
    pub verdict: Option<Verdict>,
    /// Why the verdict is unknown.
    pub reason: Option<String>,
    /// The first and last step at which it applies. With `times`, the samples around that window.
    /// The last is `usize::MAX` if it [is endless](Self::is_endless), and is written as `"inf"`.
    pub steps: [usize; 2],
    /// The first and last instant in seconds, if it applies at every instant between them.
    pub times: Option<[f64; 2]>,
    /// The normal of each half-space of the region `normals x <= offsets`. A box has one for each finite bound.
    pub normals: Vec<Vec<f64>>,
    /// The offset of each half-space.
    pub offsets: Vec<f64>,
    /// If there are any, the region is where they all hold, and it has no half-spaces.
    pub conditions: Vec<String>,
}

impl Property {
    /// Whether it applies for all time.
    pub fn is_endless(&self) -> bool {
        self.steps[1] == usize::MAX
    }
}

/// What a [`Property`] asks of its region.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PropertyKind {
    /// No state may be in it.
    Avoid,
    /// Every state must be in it.
    Require,
    /// Every trajectory must be in it at some time.
    Visit,
}

/// A trajectory that violates a property.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// The property's name.
    pub property: String,
    /// The step of the violation, or the one that ends the period that holds it. For a visit, the step
    /// that ends its window.
    pub step: usize,
    /// The instant of the violation in seconds, for a property that applies at every instant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    /// The states from step 0 on. One that is past the range of `f64` is not finite.
    #[serde(with = "encoding::extended_rows")]
    pub states: Vec<Vec<f64>>,
    /// Whether the start and the noise are only the rounded values of the trajectory that was proved, since no
    /// floats were found that violate the property.
    #[serde(default, skip_serializing_if = "encoding::is_false")]
    pub rounded: bool,
    /// Whether the first state is in the initial set. If no float was found there, it may miss it by rounding.
    #[serde(default = "encoding::yes", skip_serializing_if = "encoding::is_true")]
    pub admissible: bool,
    /// The value of each of the plant's parameters, if it has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameters: Option<Vec<f64>>,
    /// The disturbances of each period so far, held over it, if the plant has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disturbances: Option<Vec<Vec<f64>>>,
    /// The process noise of each step, if the problem has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub process_noise: Option<Vec<Vec<f64>>>,
    /// The sensor noise of each step, if the problem has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensor_noise: Option<Vec<Vec<f64>>>,
    /// The trajectory between the samples too, up to the violation, if it was followed there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub curve: Option<Curve>,
}

/// A trajectory of a continuous-time plant, at many instants.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curve {
    /// The instants in seconds, in order.
    pub times: Vec<f64>,
    /// The state at each.
    #[serde(with = "encoding::extended_rows")]
    pub states: Vec<Vec<f64>>,
}

/// A region with `conditions` has no keys for half-spaces, so that a reader who knows only those cannot
/// take it for the whole space.
#[derive(Serialize, Deserialize)]
struct WrittenProperty {
    name: String,
    kind: PropertyKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    verdict: Option<Verdict>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    steps: (usize, End<usize>),
    #[serde(skip_serializing_if = "Option::is_none")]
    times: Option<(f64, End<f64>)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    normals: Option<Vec<Vec<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    offsets: Option<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    conditions: Vec<String>,
}

impl From<Property> for WrittenProperty {
    fn from(property: Property) -> Self {
        let Property { name, kind, verdict, reason, steps, times, normals, offsets, conditions } = property;
        let (normals, offsets) = conditions.is_empty().then_some((normals, offsets)).unzip();
        let steps = (steps[0], End::new(steps[1], usize::MAX));
        let times = times.map(|[first, last]| (first, End::new(last, f64::INFINITY)));
        Self { name, kind, verdict, reason, steps, times, normals, offsets, conditions }
    }
}

impl TryFrom<WrittenProperty> for Property {
    type Error = &'static str;

    fn try_from(written: WrittenProperty) -> Result<Self, Self::Error> {
        let WrittenProperty { name, kind, verdict, reason, steps, times, normals, offsets, conditions } =
            written;
        let (normals, offsets) = match (normals, offsets, conditions.is_empty()) {
            (Some(normals), Some(offsets), true) => (normals, offsets),
            (None, None, false) => (Vec::new(), Vec::new()),
            _ => return Err("a property needs either `normals` and `offsets`, or `conditions`"),
        };
        let steps = [steps.0, steps.1.or(usize::MAX)];
        let times = times.map(|(first, last)| [first, last.or(f64::INFINITY)]);
        Ok(Self { name, kind, verdict, reason, steps, times, normals, offsets, conditions })
    }
}
