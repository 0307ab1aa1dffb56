//! Exact decisions at step 0, where an initial set often touches a boundary.

use std::sync::OnceLock;

use ndarray::ArrayView1;
use num_rational::BigRational;
use reach_numeric::rational::{GaveUp, down, exactly, up};
use reach_polytope::ConvexSet;

use super::target::Side;
use crate::AnalysisError;
use crate::exact::budgets::MEDIUM;
use crate::exact::{Constraint, InputSet, Variable};
use crate::monitor::Monitor;
use crate::safety::initial::exact_inputs;
use crate::search::{coordinate_ranges, entry};

/// A side that the initial set's box misses by this share of its terms is left to the encloser.
const CLEAR: f64 = 1e-9;

/// The initial set, over the coordinates that the search uses for it.
pub(super) struct Start<'a> {
    initial: &'a ConvexSet,
    ranges: Vec<(f64, f64)>,
    monitor: &'a Monitor,
    /// Exact numbers are slow to make, and most verdicts need none.
    exact: OnceLock<Result<InputSet, AnalysisError>>,
}

/// Whether some initial state is within some sides.
pub(super) enum Meeting {
    /// The one with these coordinates is.
    At(Vec<BigRational>),
    /// None is, though that is too near for the encloser to tell.
    Never,
    /// It was not asked exactly: the answer is clear, a side is not affine, or it is too costly.
    Undecided,
}

impl<'a> Start<'a> {
    pub(super) fn new(initial: &'a ConvexSet, monitor: &'a Monitor) -> Result<Self, AnalysisError> {
        let [lower, upper] = coordinate_ranges(initial)?;
        let start =
            Self { initial, ranges: lower.into_iter().zip(upper).collect(), monitor, exact: OnceLock::new() };
        if let ConvexSet::Polytope(_) = initial {
            start.exact().as_ref().map_err(Clone::clone)?;
        }
        Ok(start)
    }

    /// Whether some initial state is within all `sides`, and off their boundaries if `strictly`.
    pub(super) fn meets(&self, sides: &[Side], strictly: bool) -> Meeting {
        if sides.iter().any(|side| side.normal.len() > self.initial.dim() || self.clearly_misses(side)) {
            return Meeting::Undecided;
        }
        let Ok(inputs) = self.exact() else { return Meeting::Undecided };
        let constraints: Vec<_> = sides.iter().map(|side| self.on_coordinates(side, strictly)).collect();
        let budget = &mut self.monitor.budget(MEDIUM);
        match inputs.point_with(&constraints, &inputs.member, budget) {
            Ok(Some(point)) => {
                Meeting::At(inputs.point_with_room(&constraints, &point, budget).unwrap_or(point))
            }
            Ok(None) => Meeting::Never,
            Err(GaveUp) => Meeting::Undecided,
        }
    }

    /// Whether every initial state is proved to be within all `sides`.
    pub(super) fn is_within(&self, sides: &[Side]) -> bool {
        let is_kept = |side: &Side| {
            let outside = side.opposite();
            let constraints = [self.on_coordinates(&outside, true)];
            let budget = &mut self.monitor.budget(MEDIUM);
            self.exact().as_ref().is_ok_and(|inputs| {
                matches!(inputs.point_with(&constraints, &inputs.member, budget), Ok(None))
            })
        };
        sides.iter().all(|side| side.normal.len() <= self.initial.dim() && !self.clearly_misses(side))
            && sides.iter().all(is_kept)
    }

    /// The corners of a small box near `coordinates` that holds the coordinates of a true initial state.
    pub(super) fn around(&self, coordinates: &[f64]) -> Option<[Vec<f64>; 2]> {
        let inputs = self.exact().as_ref().ok()?;
        let near = inputs.clamp(coordinates.iter().copied());
        let member = inputs.point_with(&[], &near, &mut self.monitor.budget(MEDIUM)).ok()??;
        Some([member.iter().map(down).collect(), member.iter().map(up).collect()])
    }

    fn exact(&self) -> &Result<InputSet, AnalysisError> {
        self.exact.get_or_init(|| {
            let inside = match self.initial {
                ConvexSet::Polytope(set) => set.inner_point().to_vec(),
                _ => self.ranges.iter().map(|&(lower, upper)| lower.midpoint(upper)).collect(),
            };
            exact_inputs(self.initial, self.ranges.clone(), &inside, self.monitor)
        })
    }

    /// A guess in floats, on which no verdict rests.
    fn clearly_misses(&self, side: &Side) -> bool {
        let dot = |vector: ArrayView1<f64>| side.normal.iter().zip(vector).map(|(n, x)| n * x).sum::<f64>();
        let least_terms: Vec<_> = match entry(self.initial) {
            Some(set) => set
                .generators()
                .outer_iter()
                .map(|generator| -dot(generator).abs())
                .chain([dot(set.center())])
                .collect(),
            None => side
                .normal
                .iter()
                .zip(&self.ranges)
                .map(|(n, (lower, upper))| (n * lower).min(n * upper))
                .collect(),
        };
        let size = least_terms.iter().fold(side.offset.abs(), |size, term| size + term.abs());
        least_terms.iter().sum::<f64>() - side.offset > CLEAR * size
    }

    fn on_coordinates(&self, side: &Side, strictly: bool) -> Constraint {
        let normal = || side.normal.iter().map(|&entry| exactly(entry));
        let dot =
            |vector: ArrayView1<f64>| normal().zip(vector).map(|(n, &x)| n * exactly(x)).sum::<BigRational>();
        let (coefficients, offset): (Vec<_>, _) = match entry(self.initial) {
            Some(set) => {
                (set.generators().outer_iter().map(dot).collect(), exactly(side.offset) - dot(set.center()))
            }
            None => (normal().collect(), exactly(side.offset)),
        };
        Constraint::new((0..).map(Variable::Input).zip(coefficients), offset, strictly)
    }
}

/// Whether `state` is exactly within all `sides`, which are affine in it, and off their boundaries if `strictly`.
pub(super) fn holds(sides: &[Side], state: &[f64], strictly: bool) -> bool {
    let state: Vec<_> = state.iter().map(|&x| exactly(x)).collect();
    sides.iter().all(|side| {
        let terms = (0..).map(Variable::Input).zip(side.normal.iter().map(|&entry| exactly(entry)));
        Constraint::new(terms, exactly(side.offset), strictly).holds_at(&state)
    })
}
