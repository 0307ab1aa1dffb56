//! The records of a backward search.

use ndarray::ArrayView2;
use reach_analysis::{self as analysis, BackwardSets, Witness};
use serde::{Deserialize, Serialize};

use super::encoding;

/// Which states of the initial set violate a property.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Backward {
    /// Bounds on the share of the initial set's volume that is unsafe.
    pub unsafe_share: [f64; 2],
    /// The width of those bounds, over the upper one, at which the search converges.
    pub share_gap: f64,
    /// The sets of the steps from 1 to the horizon.
    pub steps: Vec<BackwardStep>,
    /// The map. Every state of the initial set outside these is safe.
    pub cells: Vec<Cell>,
}

/// Encloses the initial states that violate a property at one step.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BackwardStep {
    /// Its number, from 1.
    pub step: usize,
    /// Whether it is proved that there are none.
    #[serde(default, skip_serializing_if = "encoding::is_false")]
    pub empty: bool,
    /// Otherwise, the half-spaces that hold them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub facets: Vec<BackwardFacet>,
}

/// The half-space `normal x <= offset`, with an initial state near its boundary that violates a property.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BackwardFacet {
    /// A unit vector.
    pub normal: Vec<f64>,
    /// The proved bound.
    #[serde(with = "encoding::extended")]
    pub offset: f64,
    /// That initial state. A search that did not converge may have found none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub witness: Option<Vec<f64>>,
    /// The value of each of the plant's parameters, if it has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameters: Option<Vec<f64>>,
    /// The disturbances of each period so far, held over it, if the plant has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disturbances: Option<Vec<Vec<f64>>>,
    /// The witness's process noise at each step so far, if the problem has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub process_noise: Option<Vec<Vec<f64>>>,
    /// The witness's sensor noise at each step so far, if the problem has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensor_noise: Option<Vec<Vec<f64>>>,
}

/// The states between two corners with `normals x <= offsets`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// What is proved of them.
    pub verdict: CellVerdict,
    /// The least value of each state.
    pub lower: Vec<f64>,
    /// The greatest value of each state.
    pub upper: Vec<f64>,
    /// The normal of each half-space, of any length.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub normals: Vec<Vec<f64>>,
    /// The offset of each half-space.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub offsets: Vec<f64>,
}

/// What is proved of a [`Cell`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CellVerdict {
    /// Every state of it violates a property at some step.
    Unsafe,
    /// It may hold both safe and unsafe states.
    Undecided,
}

impl BackwardStep {
    /// The most by which an offset exceeds its witness. It is infinite if a facet has none.
    pub fn gap(&self) -> f64 {
        let gap = |facet: &BackwardFacet| match &facet.witness {
            Some(witness) => facet.offset - facet.normal.iter().zip(witness).map(|(n, x)| n * x).sum::<f64>(),
            None => f64::INFINITY,
        };
        self.facets.iter().map(gap).fold(0.0, f64::max)
    }
}

impl From<&BackwardSets> for Backward {
    fn from(sets: &BackwardSets) -> Self {
        let step = |step: &analysis::BackwardStep| BackwardStep {
            step: step.index(),
            empty: step.is_empty(),
            facets: step.facets().iter().map(facet).collect(),
        };
        Self {
            unsafe_share: sets.unsafe_share(),
            share_gap: sets.share_gap(),
            steps: sets.steps().iter().map(step).collect(),
            cells: sets.cells().iter().map(cell).collect(),
        }
    }
}

fn facet(facet: &analysis::BackwardFacet) -> BackwardFacet {
    let witness = facet.witness();
    let rows = |matrix: ArrayView2<f64>| matrix.outer_iter().map(|row| row.to_vec()).collect();
    BackwardFacet {
        normal: facet.normal().to_vec(),
        offset: facet.offset(),
        witness: witness.map(|witness| witness.state().to_vec()),
        parameters: witness.and_then(Witness::parameters).map(|values| values.to_vec()),
        disturbances: witness.and_then(Witness::disturbances).map(rows),
        process_noise: witness.and_then(Witness::process_noise).map(rows),
        sensor_noise: witness.and_then(Witness::sensor_noise).map(rows),
    }
}

fn cell(listed: &analysis::MapCell) -> Cell {
    let cell = listed.cell();
    let (normals, offsets) = cell.cuts().map(|(normal, offset)| (normal.to_vec(), offset)).unzip();
    let verdict = match listed.verdict() {
        analysis::CellVerdict::Unsafe => CellVerdict::Unsafe,
        analysis::CellVerdict::Undecided => CellVerdict::Undecided,
    };
    Cell { verdict, lower: cell.lower().to_vec(), upper: cell.upper().to_vec(), normals, offsets }
}
