use std::fmt;
use std::ops::RangeInclusive;

use reach_polytope::Polyhedron;

use crate::AnalysisError;

/// A closed region that every trajectory must keep out of, or stay in, over a range of steps.
#[derive(Debug, Clone, PartialEq)]
pub struct Property {
    name: String,
    kind: PropertyKind,
    region: Polyhedron,
    steps: Option<RangeInclusive<usize>>,
}

/// What a property asks of its region. It prints as `avoid`, `require` or `visit`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PropertyKind {
    /// No state may be in it. A state on its boundary is a violation.
    Avoid,
    /// Every state must be in it. A state on its boundary is no violation.
    Require,
    /// Every trajectory must be in it at some instant, not necessarily the same one. Only a
    /// [`NonlinearProperty`](crate::NonlinearProperty) asks this.
    Visit,
}

impl Property {
    /// No state may be in `region`, at any step from 0 to the horizon.
    pub fn avoid(name: impl Into<String>, region: impl Into<Polyhedron>) -> Self {
        Self { name: name.into(), kind: PropertyKind::Avoid, region: region.into(), steps: None }
    }

    /// Every state must be in `region`, at every step from 0 to the horizon.
    pub fn require(name: impl Into<String>, region: impl Into<Polyhedron>) -> Self {
        Self { kind: PropertyKind::Require, ..Self::avoid(name, region) }
    }

    /// Applies only at these steps. The initial state is step 0.
    #[must_use]
    pub fn during(self, steps: RangeInclusive<usize>) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// The name by which reports refer to it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the region is to be avoided or is required.
    pub fn kind(&self) -> PropertyKind {
        self.kind
    }

    /// The region, in the space of states.
    pub fn region(&self) -> &Polyhedron {
        &self.region
    }

    /// The steps given to [`during`](Self::during), if any were.
    pub fn steps(&self) -> Option<RangeInclusive<usize>> {
        self.steps.clone()
    }
}

impl fmt::Display for PropertyKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Avoid => "avoid",
            Self::Require => "require",
            Self::Visit => "visit",
        })
    }
}

/// What is wrong with the steps from `first` to `last`, if anything is.
pub(super) fn check_steps(first: usize, last: usize, horizon: usize) -> Result<(), String> {
    if first > last {
        Err(format!("starts at step {first}, after its last step {last}"))
    } else if last == usize::MAX {
        Err(format!("lasts for all time, but the horizon is {horizon}; an `EndlessVerification` decides it"))
    } else if last > horizon {
        Err(format!("lasts until step {last}, but the horizon is {horizon}"))
    } else {
        Ok(())
    }
}

/// What is wrong with `region` as a set of that many `states`, if anything is.
pub(super) fn check_dimension(region: &Polyhedron, states: usize) -> Result<(), String> {
    let dim = region.dim();
    if dim == states {
        Ok(())
    } else {
        Err(format!("has dimension {dim}, but the state has dimension {states}"))
    }
}

/// The error for a property with this `name` and this `fault`.
pub(super) fn refusal(name: &str, fault: &str) -> AnalysisError {
    AnalysisError::Invalid(format!("property `{name}` {fault}"))
}

pub(super) fn require_any<P>(properties: &[P]) -> Result<(), AnalysisError> {
    if properties.is_empty() {
        return Err(AnalysisError::Invalid(
            "there is no property to verify; add one to avoid or require".into(),
        ));
    }
    Ok(())
}
