use ndarray::{Array1, ArrayView1};

use super::facet::Facet;
use super::step::Step;

/// A step of a nonlinear loop from the first on for which the search ended without a bounded set.
///
/// Its finite offsets are proved like any others, and every facet has its witness.
#[derive(Debug, Clone, PartialEq)]
pub struct UnboundedStep {
    /// Its polytope has the normals, and offsets that mean nothing.
    pub(super) step: Step,
    pub(super) between: Option<Array1<f64>>,
}

impl UnboundedStep {
    /// The step's number, from 1.
    pub fn index(&self) -> usize {
        self.step.index()
    }

    /// The facets, whose offsets may be infinite.
    pub fn facets(&self) -> &[Facet] {
        self.step.facets()
    }

    /// If the plant is an ODE, an offset along each facet's normal for the whole period that ends at this step.
    pub fn between_offsets(&self) -> Option<ArrayView1<'_, f64>> {
        self.between.as_ref().map(|offsets| offsets.view())
    }
}
