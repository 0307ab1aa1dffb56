use ndarray::{Array1, Array2, ArrayView1, ArrayView2, aview1};
use reach_bnb::Status;
use reach_polytope::Polytope;

use super::HullDistance;
use crate::search::{Domain, Extreme};
use crate::{AnalysisError, Stats, Witness};

/// The reachable sets of every step, from 1 to the horizon.
#[derive(Debug, Clone, PartialEq)]
pub struct Tube {
    pub(super) status: Status,
    pub(super) tolerance: f64,
    pub(super) steps: Vec<Step>,
    pub(super) stats: Stats,
}

impl Tube {
    /// How the search ended. The sets are sound whatever it is, and within the tolerance if it converged.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The tolerance that was asked for.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The steps in order, from step 1.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The step with this number.
    ///
    /// # Panics
    /// Unless `step` is from 1 to the horizon.
    pub fn step(&self, step: usize) -> &Step {
        assert!((1..=self.steps.len()).contains(&step), "step {step} is not in 1..={}", self.steps.len());
        &self.steps[step - 1]
    }

    /// The widest [gap](Facet::gap) of any facet.
    pub fn gap(&self) -> f64 {
        self.steps.iter().map(Step::gap).fold(0.0, f64::max)
    }

    /// What the search cost.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}

/// The set of one step.
#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    index: usize,
    facets: Vec<Facet>,
    polytope: Polytope,
    /// The inner set's points, and the distance to their hull.
    pub(super) inner: Option<(Array2<f64>, HullDistance)>,
}

impl Step {
    /// The step's number, from 1.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The facets, with their evidence.
    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    /// The set that the facets enclose.
    pub fn polytope(&self) -> &Polytope {
        &self.polytope
    }

    /// The widest [gap](Facet::gap) of any facet.
    pub fn gap(&self) -> f64 {
        self.facets.iter().map(Facet::gap).fold(0.0, f64::max)
    }

    /// How far the polytope is from the true convex hull, if the sets were
    /// [refined](crate::Reachability::refined).
    pub fn hull_distance(&self) -> Option<HullDistance> {
        self.inner.as_ref().map(|inner| inner.1)
    }

    /// The simulated states, one in each row, to whose hull the [distance](Self::hull_distance) was measured.
    pub fn inner_points(&self) -> Option<ArrayView2<'_, f64>> {
        self.inner.as_ref().map(|inner| inner.0.view())
    }

    /// There is one extreme for each normal, and `member` is a state that is reached.
    pub(super) fn new(
        index: usize,
        normals: Array2<f64>,
        extremes: impl Iterator<Item = Extreme>,
        domain: &Domain,
        member: &[f64],
    ) -> Result<Self, AnalysisError> {
        let facet = |(normal, extreme): (ArrayView1<f64>, Extreme)| Facet {
            normal: normal.to_owned(),
            offset: extreme.upper,
            attained: extreme.attained,
            witness: domain.witness(&extreme.input, index),
        };
        let facets: Vec<_> = normals.rows().into_iter().zip(extremes).map(facet).collect();
        let polytope =
            Polytope::with_member(normals, facets.iter().map(Facet::offset).collect(), aview1(member))?;
        Ok(Self { index, facets, polytope, inner: None })
    }
}

/// A half-space `normal * x <= offset` that holds every state of its step.
#[derive(Debug, Clone, PartialEq)]
pub struct Facet {
    normal: Array1<f64>,
    offset: f64,
    attained: f64,
    witness: Witness,
}

impl Facet {
    /// The normal, of unit length.
    pub fn normal(&self) -> ArrayView1<'_, f64> {
        self.normal.view()
    }

    /// The proved offset.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// The normal times the witness's state at this step, simulated in floating point.
    pub fn attained(&self) -> f64 {
        self.attained
    }

    /// The offset less what is attained. The true extreme lies between the two.
    pub fn gap(&self) -> f64 {
        self.offset - self.attained
    }

    /// The run that comes nearest to the facet.
    pub fn witness(&self) -> &Witness {
        &self.witness
    }
}
