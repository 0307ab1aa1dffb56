//! What a backward search found.

use ndarray::{Array1, Array2, ArrayView1};
use reach_bnb::Status;
use reach_bounds::Cell;
use reach_polytope::Polyhedron;

use crate::search::Stats;
use crate::witness::Witness;

/// Which states of a region violate a property. Every claim holds whatever the [status](Self::status).
///
/// With noise, parameters or disturbances, a state is unsafe if some of them lead to a violation.
#[derive(Debug, Clone, PartialEq)]
pub struct BackwardSets {
    pub(super) status: Status,
    pub(super) reason: Option<String>,
    pub(super) tolerance: f64,
    pub(super) share_gap: f64,
    pub(super) template: Option<String>,
    pub(super) steps: Vec<BackwardStep>,
    pub(super) cells: Vec<MapCell>,
    pub(super) unsafe_share: [f64; 2],
    pub(super) stats: Stats,
}

impl BackwardSets {
    /// How the search ended. It converged if the share is within its gap and every facet within the tolerance.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Why it did not converge, unless a limit ended it.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// The tolerance that was asked for.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The share gap that was asked for.
    pub fn share_gap(&self) -> f64 {
        self.share_gap
    }

    /// The name of the way in which the normals were chosen, if it has one.
    pub fn template(&self) -> Option<&str> {
        self.template.as_deref()
    }

    /// The sets of the steps from 1 to the horizon. A violation at step 0 is only on the map.
    pub fn steps(&self) -> &[BackwardStep] {
        &self.steps
    }

    /// The map. Every state of the region that is in none of its cells is safe. Their interiors do not overlap.
    pub fn cells(&self) -> &[MapCell] {
        &self.cells
    }

    /// Proved bounds on the share of the region's volume that is unsafe. States that a box fixes do not count
    /// as dimensions.
    pub fn unsafe_share(&self) -> [f64; 2] {
        self.unsafe_share
    }

    /// What the search cost. Its nodes are the cells that were examined.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}

/// What is proved of a [`MapCell`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum CellVerdict {
    /// Every state of it violates a property at some step.
    Unsafe,
    /// It may hold both safe and unsafe states.
    Undecided,
}

/// A cell of the map: a closed box, cut by closed half-spaces.
#[derive(Debug, Clone, PartialEq)]
pub struct MapCell {
    pub(super) verdict: CellVerdict,
    pub(super) cell: Cell,
}

impl MapCell {
    /// What is proved of it.
    pub fn verdict(&self) -> CellVerdict {
        self.verdict
    }

    /// Its states.
    pub fn cell(&self) -> &Cell {
        &self.cell
    }
}

/// Encloses the initial states that violate a property at one step: at its sample, in the period that ends there,
/// or by missing a visit whose window ends there.
#[derive(Debug, Clone, PartialEq)]
pub struct BackwardStep {
    pub(super) index: usize,
    pub(super) facets: Vec<BackwardFacet>,
}

impl BackwardStep {
    /// The step's number, from 1.
    pub fn index(&self) -> usize {
        self.index
    }

    /// Whether it is proved that there are no such states.
    pub fn is_empty(&self) -> bool {
        self.facets.is_empty()
    }

    /// The half-spaces that hold them all. There are none if the set [is empty](Self::is_empty).
    pub fn facets(&self) -> &[BackwardFacet] {
        &self.facets
    }

    /// The set that the facets enclose, unless it is empty or an offset has overflowed.
    pub fn polyhedron(&self) -> Option<Polyhedron> {
        let shape = (self.facets.len(), self.facets.first()?.normal.len());
        let normals = Array2::from_shape_fn(shape, |(row, i)| self.facets[row].normal[i]);
        Polyhedron::new(normals, self.facets.iter().map(BackwardFacet::offset).collect()).ok()
    }

    /// The widest [gap](BackwardFacet::gap) of any facet.
    pub fn gap(&self) -> f64 {
        self.facets.iter().map(BackwardFacet::gap).fold(0.0, f64::max)
    }
}

/// A half-space `normal * x <= offset` that holds every initial state that violates a property at its step.
#[derive(Debug, Clone, PartialEq)]
pub struct BackwardFacet {
    pub(super) normal: Array1<f64>,
    pub(super) offset: f64,
    pub(super) attained: f64,
    pub(super) witness: Option<Witness>,
}

impl BackwardFacet {
    /// The normal, of unit length.
    pub fn normal(&self) -> ArrayView1<'_, f64> {
        self.normal.view()
    }

    /// The proved offset.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// A run that is proved to violate a property at this step, and that starts nearest to the facet. A search that
    /// did not converge may have found none, and the set may then be empty.
    pub fn witness(&self) -> Option<&Witness> {
        self.witness.as_ref()
    }

    /// By how much the offset exceeds the normal times the witness's initial state. It is infinite without a witness.
    pub fn gap(&self) -> f64 {
        self.offset - self.attained
    }
}
