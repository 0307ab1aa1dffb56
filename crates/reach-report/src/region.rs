use std::ops::RangeInclusive;

use reach_polytope::Polyhedron;

use crate::Conditions;
use crate::clock::{Clock, seconds};

/// An obstacle, a goal or a place to visit. It may be unbounded or empty.
#[derive(Debug, Clone, PartialEq)]
pub struct Region {
    pub(crate) name: String,
    pub(crate) rule: Rule,
    pub(crate) shape: Shape,
    pub(crate) verdict: Option<Verdict>,
    pub(crate) window: Window,
    is_endless: bool,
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
        Self::new(name.into(), Rule::Avoid, Shape::Flat(set))
    }

    /// A set that every state must be in.
    pub fn require(name: impl Into<String>, set: Polyhedron) -> Self {
        Self::new(name.into(), Rule::Require, Shape::Flat(set))
    }

    /// A set that every trajectory must be in at some instant of the window.
    pub fn visit(name: impl Into<String>, set: Polyhedron) -> Self {
        Self::new(name.into(), Rule::Visit, Shape::Flat(set))
    }

    /// As [`Region::avoid`], for the states that meet `conditions`.
    pub fn avoid_where(name: impl Into<String>, conditions: Conditions) -> Self {
        Self::new(name.into(), Rule::Avoid, Shape::Curved(conditions))
    }

    /// As [`Region::require`], for the states that meet `conditions`.
    pub fn require_where(name: impl Into<String>, conditions: Conditions) -> Self {
        Self::new(name.into(), Rule::Require, Shape::Curved(conditions))
    }

    /// As [`Region::visit`], for the states that meet `conditions`.
    pub fn visit_where(name: impl Into<String>, conditions: Conditions) -> Self {
        Self::new(name.into(), Rule::Visit, Shape::Curved(conditions))
    }

    /// The steps at which the region applies. By default it applies at all of them.
    #[must_use]
    pub fn during(self, steps: RangeInclusive<usize>) -> Self {
        Self { window: Window::Steps(steps), ..self }
    }

    /// The region applies at every instant of this window, in seconds, as far as the horizon. The scene
    /// needs a [sample time](crate::Scene::sample_time).
    #[must_use]
    pub fn during_times(self, times: RangeInclusive<f64>) -> Self {
        Self { window: Window::Times([*times.start(), *times.end()]), ..self }
    }

    /// The region applies from the start of its window on, for all time. Without this, a window that passes the
    /// horizon is said to end there.
    #[must_use]
    pub fn for_all_time(self) -> Self {
        Self { is_endless: true, ..self }
    }

    /// Whether this region's property holds. By default it is shown as not checked.
    #[must_use]
    pub fn verdict(self, verdict: Verdict) -> Self {
        Self { verdict: Some(verdict), ..self }
    }

    fn new(name: String, rule: Rule, shape: Shape) -> Self {
        Self { name, rule, shape, verdict: None, window: Window::Steps(0..=usize::MAX), is_endless: false }
    }

    /// When it applies, in words.
    pub(crate) fn when(&self, clock: Clock) -> String {
        match &self.window {
            window if !self.is_endless => window.text(clock),
            Window::Times([from, _]) => format!("from {} s on, for all time", seconds(*from)),
            Window::Steps(steps) => {
                let only = if clock.in_seconds { ", samples only" } else { "" };
                format!("from step {} on, for all time{only}", steps.start())
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rule {
    Avoid,
    Require,
    Visit,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Shape {
    Flat(Polyhedron),
    Curved(Conditions),
}

/// When a region applies.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Window {
    Steps(RangeInclusive<usize>),
    Times([f64; 2]),
}

impl Window {
    pub(crate) fn is_timed(&self) -> bool {
        matches!(self, Self::Times(_))
    }

    /// The first and last step whose sample or period meets the window. If none does, the first is the greater.
    pub(crate) fn steps(&self, clock: Clock) -> [usize; 2] {
        let [first, last] = match self {
            Self::Steps(steps) => [*steps.start(), *steps.end()],
            Self::Times(times) => times.map(|time| clock.step_holding(time)),
        };
        [first, last.min(clock.horizon)]
    }

    /// The ends of the window on the time axis, unless it is past the horizon.
    pub(crate) fn places(&self, clock: Clock) -> Option<[f64; 2]> {
        let steps = self.steps(clock);
        (steps[0] <= steps[1]).then(|| match self {
            Self::Steps(_) => steps.map(|step| clock.place(step)),
            Self::Times(times) => times.map(|time| time.min(clock.place(clock.horizon))),
        })
    }

    /// The stretch of the time axis on which the region is drawn. Samples and an instant are given a width.
    pub(crate) fn span(&self, clock: Clock) -> Option<[f64; 2]> {
        let [from, to] = self.places(clock)?;
        let overhang = match (self.is_timed() && from < to, clock.in_seconds) {
            (true, _) => 0.0,
            (false, true) => 0.2 * clock.stride(),
            (false, false) => 0.5,
        };
        Some([from - overhang, to + overhang])
    }

    /// "step 3", "steps 3–6" or "0.5–1 s".
    fn text(&self, clock: Clock) -> String {
        let Some([from, to]) = self.places(clock) else { return "no step shown".into() };
        let only = if clock.in_seconds { ", samples only" } else { "" };
        match (self, self.steps(clock)) {
            (Self::Times(_), _) if from == to => format!("at {} s", seconds(from)),
            (Self::Times(_), _) => format!("{}–{} s", seconds(from), seconds(to)),
            (_, [first, last]) if first == last => format!("step {first}"),
            (_, [first, last]) => format!("steps {first}–{last}{only}"),
        }
    }
}

/// The states on which membership of `set` depends.
pub(crate) fn limited_states(set: &Polyhedron) -> impl Iterator<Item = usize> {
    (0..set.dim()).filter(|&state| set.normals().column(state).iter().any(|&weight| weight != 0.0))
}
