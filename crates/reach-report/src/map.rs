//! The map of the initial states that violate a property.

use ndarray::{Array1, Array2};
use reach_polytope::Polyhedron;

use crate::ReportError;

/// Which initial states are unsafe. A [`Scene`](crate::Scene) that has one shows it in place of its sets.
#[derive(Debug, Clone, PartialEq)]
pub struct Map {
    pub(crate) unsafe_share: [f64; 2],
    pub(crate) unsafe_cells: Vec<MapCell>,
    pub(crate) undecided_cells: Vec<MapCell>,
    /// For each step from 1, its set and its gap, unless it is empty.
    pub(crate) steps: Vec<Option<(Polyhedron, f64)>>,
}

/// The states between two corners with `normals * x <= offsets`.
#[derive(Debug, Clone, PartialEq)]
pub struct MapCell {
    pub(crate) lower: Array1<f64>,
    pub(crate) upper: Array1<f64>,
    pub(crate) normals: Array2<f64>,
    pub(crate) offsets: Array1<f64>,
}

impl Map {
    /// A map with no cells yet, on which the unsafe share of the volume is between two bounds.
    pub fn new(unsafe_share: [f64; 2]) -> Self {
        Self { unsafe_share, unsafe_cells: Vec::new(), undecided_cells: Vec::new(), steps: Vec::new() }
    }

    /// Adds cells whose states all violate a property.
    #[must_use]
    pub fn unsafe_cells(mut self, cells: impl IntoIterator<Item = MapCell>) -> Self {
        self.unsafe_cells.extend(cells);
        self
    }

    /// Adds cells that may hold both kinds of state. Whatever is in no cell is shown as safe.
    #[must_use]
    pub fn undecided_cells(mut self, cells: impl IntoIterator<Item = MapCell>) -> Self {
        self.undecided_cells.extend(cells);
        self
    }

    /// Adds steps in order, from step 1. Each has a set around the initial states that violate a property then and
    /// that set's gap, or `None` if there are no such states.
    #[must_use]
    pub fn steps(mut self, steps: impl IntoIterator<Item = Option<(Polyhedron, f64)>>) -> Self {
        self.steps.extend(steps);
        self
    }

    /// The number of states of each of its parts.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = usize> {
        let cells = self.unsafe_cells.iter().chain(&self.undecided_cells).map(|cell| cell.lower.len());
        cells.chain(self.steps.iter().flatten().map(|(set, _)| set.dim()))
    }
}

impl MapCell {
    /// The cell with a half-space for each row of `normals`.
    ///
    /// # Errors
    /// If the sizes do not agree, or a number is not finite.
    pub fn new(
        lower: Array1<f64>,
        upper: Array1<f64>,
        normals: Array2<f64>,
        offsets: Array1<f64>,
    ) -> Result<Self, ReportError> {
        if upper.len() != lower.len() || normals.dim() != (offsets.len(), lower.len()) {
            return Err(ReportError::Shape(
                "a cell needs corners and normals of one size, and an offset for each normal".into(),
            ));
        }
        if !lower.iter().chain(&upper).chain(&normals).chain(&offsets).all(|value| value.is_finite()) {
            return Err(ReportError::Value("a cell holds a NaN or an infinity".into()));
        }
        Ok(Self { lower, upper, normals, offsets })
    }
}
