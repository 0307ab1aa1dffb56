use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, aview1};
use reach_polytope::Polytope;

use super::facet::{Facet, Origin, StepSet};
use super::hull_distance::HullDistance;
use crate::AnalysisError;
use crate::search::{Domain, Extreme};

/// The set of one step.
#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    pub(super) set: Arc<StepSet>,
    pub(super) facets: Vec<Facet>,
    pub(super) between: Option<Polytope>,
    /// The inner set's points, and the distance to their hull.
    pub(super) inner: Option<(Array2<f64>, HullDistance)>,
}

impl Step {
    /// The step's number, from 1.
    pub fn index(&self) -> usize {
        self.set.index
    }

    /// The facets, with their evidence.
    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    /// The set that the facets enclose.
    pub fn polytope(&self) -> &Polytope {
        &self.set.polytope
    }

    /// If the plant is an ODE, a set with the same normals that holds every state of the period that ends at
    /// this step, both samples included.
    ///
    /// In a run that converged, each offset is beyond what is swept by at most two tolerances and a
    /// twentieth of the swept width along its normal.
    pub fn between(&self) -> Option<&Polytope> {
        self.between.as_ref()
    }

    /// The widest [gap](Facet::gap) of any facet.
    pub fn gap(&self) -> f64 {
        self.facets.iter().map(Facet::gap).fold(0.0, f64::max)
    }

    /// How far the polytope is from the true convex hull, if the sets were
    /// [refined](crate::Reachability::refined), unless a limit left no time to measure it.
    pub fn hull_distance(&self) -> Option<HullDistance> {
        self.inner.as_ref().map(|inner| inner.1)
    }

    /// The simulated states, one in each row, to whose hull the [distance](Self::hull_distance) was measured.
    pub fn inner_points(&self) -> Option<ArrayView2<'_, f64>> {
        self.inner.as_ref().map(|inner| inner.0.view())
    }

    /// The set with the normals of `shape`. There is one extreme for each, and `member` is a state that is
    /// reached. If an extreme is infinite, the step must end up in an `UnboundedStep`.
    pub(super) fn new(
        index: usize,
        shape: &Polytope,
        extremes: Vec<Extreme>,
        domain: &Arc<Domain>,
        member: &[f64],
    ) -> Result<Self, AnalysisError> {
        let offsets: Array1<_> = extremes.iter().map(|extreme| extreme.upper).collect();
        let is_bounded = offsets.iter().all(|offset| offset.is_finite());
        let polytope = if is_bounded { shape.with_offsets(offsets, aview1(member))? } else { shape.clone() };
        let set = Arc::new(StepSet { index, polytope, origin: Origin::Search(Arc::clone(domain)) });
        let facets = extremes.into_iter().enumerate().map(|(row, extreme)| Facet::new(&set, row, extreme));
        Ok(Self { facets: facets.collect(), set, between: None, inner: None })
    }
}
