use std::ops::RangeInclusive;

use reach_polytope::Polyhedron;

/// An obstacle or a goal. It may be unbounded or empty.
#[derive(Debug, Clone, PartialEq)]
pub struct Region {
    pub(crate) name: String,
    pub(crate) is_obstacle: bool,
    pub(crate) set: Polyhedron,
    pub(crate) verdict: Option<Verdict>,
    steps: RangeInclusive<usize>,
}

/// Whether a property holds, or all of them do.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// It is proved.
    Safe,
    /// A trajectory breaks it.
    Unsafe,
    /// It is undecided, for this reason.
    Unknown(String),
}

impl Region {
    /// A set that no state may be in.
    pub fn avoid(name: impl Into<String>, set: Polyhedron) -> Self {
        Self { name: name.into(), is_obstacle: true, set, verdict: None, steps: 0..=usize::MAX }
    }

    /// A set that every state must be in.
    pub fn require(name: impl Into<String>, set: Polyhedron) -> Self {
        Self { is_obstacle: false, ..Self::avoid(name, set) }
    }

    /// The steps at which the region applies. By default it always does.
    #[must_use]
    pub fn during(self, steps: RangeInclusive<usize>) -> Self {
        Self { steps, ..self }
    }

    /// Whether this region's property holds. By default it is shown as not checked.
    #[must_use]
    pub fn verdict(self, verdict: Verdict) -> Self {
        Self { verdict: Some(verdict), ..self }
    }

    /// The first and last step that apply. If none does, the first is the greater.
    pub(crate) fn steps_until(&self, horizon: usize) -> [usize; 2] {
        [*self.steps.start(), horizon.min(*self.steps.end())]
    }

    /// "step 3" or "steps 3–6".
    pub(crate) fn period(&self, horizon: usize) -> String {
        match self.steps_until(horizon) {
            [first, last] if first > last => "no step shown".into(),
            [first, last] if first == last => format!("step {first}"),
            [first, last] => format!("steps {first}–{last}"),
        }
    }
}

/// The states on which membership of `set` depends.
pub(crate) fn limited_states(set: &Polyhedron) -> impl Iterator<Item = usize> {
    (0..set.dim()).filter(|&state| set.normals().column(state).iter().any(|&weight| weight != 0.0))
}
