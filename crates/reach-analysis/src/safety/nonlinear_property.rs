use std::ops::RangeInclusive;

use reach_dynamics::Condition;
use reach_polytope::{Hyperrectangle, Polyhedron, Polytope};

use super::property::{Property, PropertyKind};

/// A closed region that every trajectory of a nonlinear loop must keep out of, stay in, or visit.
///
/// It applies at some samples, or at every instant between two times. With neither, it applies up to the
/// horizon: at every instant if the plant is an ODE, and at every sample if it is a map.
#[derive(Debug, Clone, PartialEq)]
pub struct NonlinearProperty {
    name: String,
    kind: PropertyKind,
    region: Region,
    /// At most one of these two is given.
    steps: Option<RangeInclusive<usize>>,
    times: Option<RangeInclusive<f64>>,
}

/// The closed region of a [`NonlinearProperty`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Region {
    /// The states in a polyhedron.
    Polyhedron(Polyhedron),
    /// Where all of these hold. They may read the states, the parameters, the constants and the time.
    Conditions(Vec<Condition>),
}

impl NonlinearProperty {
    /// No state may be in `region`. A state on its boundary is a violation.
    pub fn avoid(name: impl Into<String>, region: impl Into<Region>) -> Self {
        Self { name: name.into(), kind: PropertyKind::Avoid, region: region.into(), steps: None, times: None }
    }

    /// Every state must be in `region`, or on its boundary.
    pub fn require(name: impl Into<String>, region: impl Into<Region>) -> Self {
        Self { kind: PropertyKind::Require, ..Self::avoid(name, region) }
    }

    /// Every trajectory must be in `region` at some instant, not necessarily the same one.
    pub fn visit(name: impl Into<String>, region: impl Into<Region>) -> Self {
        Self { kind: PropertyKind::Visit, ..Self::avoid(name, region) }
    }

    /// Applies only at the samples of these steps. The initial state is step 0.
    #[must_use]
    pub fn during(self, steps: RangeInclusive<usize>) -> Self {
        Self { steps: Some(steps), times: None, ..self }
    }

    /// Applies at every instant of these times, in seconds. The plant must be an ODE. A time that differs from
    /// a sample's by at most `1e-12` of itself is that sample's.
    #[must_use]
    pub fn during_times(self, times: RangeInclusive<f64>) -> Self {
        Self { steps: None, times: Some(times), ..self }
    }

    /// Applies at the sample of `step` and at every later one, for all time. Its [steps](Self::steps) then end at
    /// `usize::MAX`. Only an [`EndlessVerification`](crate::EndlessVerification) takes such a property.
    #[must_use]
    pub fn from_step_on(self, step: usize) -> Self {
        self.during(step..=usize::MAX)
    }

    /// The same at every instant from `time` on, in seconds. Its [times](Self::times) then end at infinity.
    #[must_use]
    pub fn from_time_on(self, time: f64) -> Self {
        self.during_times(time..=f64::INFINITY)
    }

    /// Replaces the region.
    #[must_use]
    pub fn with_region(self, region: impl Into<Region>) -> Self {
        Self { region: region.into(), ..self }
    }

    /// The name by which reports refer to it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the region is to be avoided, is required, or is to be visited.
    pub fn kind(&self) -> PropertyKind {
        self.kind
    }

    /// The region.
    pub fn region(&self) -> &Region {
        &self.region
    }

    /// The steps given to [`during`](Self::during), if any were.
    pub fn steps(&self) -> Option<RangeInclusive<usize>> {
        self.steps.clone()
    }

    /// The times given to [`during_times`](Self::during_times), if any were.
    pub fn times(&self) -> Option<RangeInclusive<f64>> {
        self.times.clone()
    }

    /// Whether it has a window that never ends.
    pub fn is_endless(&self) -> bool {
        self.steps.as_ref().is_some_and(|steps| *steps.end() == usize::MAX)
            || self.times.as_ref().is_some_and(|times| *times.end() == f64::INFINITY)
    }

    /// The same property of a linear loop, if it is a polyhedron to avoid or to stay in at the samples, and its
    /// window ends.
    pub fn to_linear(&self) -> Option<Property> {
        let (Region::Polyhedron(region), None, false) = (&self.region, &self.times, self.is_endless()) else {
            return None;
        };
        let linear = match self.kind {
            PropertyKind::Avoid => Property::avoid(&self.name, region),
            PropertyKind::Require => Property::require(&self.name, region),
            PropertyKind::Visit => return None,
        };
        Some(self.steps().into_iter().fold(linear, Property::during))
    }

    pub(super) fn with_kind(self, kind: PropertyKind) -> Self {
        Self { kind, ..self }
    }
}

/// A property without steps stays without a window. For an ODE it then applies between the samples too.
impl From<Property> for NonlinearProperty {
    fn from(property: Property) -> Self {
        Self {
            kind: property.kind(),
            steps: property.steps(),
            ..Self::avoid(property.name(), property.region())
        }
    }
}

macro_rules! polyhedral {
    ($($set:ty),*) => {$(
        impl From<$set> for Region {
            fn from(set: $set) -> Self {
                Self::Polyhedron(set.into())
            }
        }
    )*};
}
polyhedral!(Polyhedron, &Polyhedron, Polytope, &Polytope, Hyperrectangle, &Hyperrectangle);

impl From<Vec<Condition>> for Region {
    fn from(conditions: Vec<Condition>) -> Self {
        Self::Conditions(conditions)
    }
}

impl<const N: usize> From<[Condition; N]> for Region {
    fn from(conditions: [Condition; N]) -> Self {
        Self::Conditions(conditions.into())
    }
}

impl From<Condition> for Region {
    fn from(condition: Condition) -> Self {
        Self::Conditions(vec![condition])
    }
}
