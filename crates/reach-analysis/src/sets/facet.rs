use std::fmt;
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, ArrayView1, Axis};
use reach_polytope::Polytope;

use crate::search::{Domain, Extreme, Input};
use crate::witness::Witness;

/// A half-space `normal * x <= offset` that holds every state of its step.
#[derive(Clone)]
pub struct Facet {
    set: Arc<StepSet>,
    row: usize,
    offset: f64,
    attained: f64,
    /// The witness as the search found it, which many facets may share.
    pub(super) input: Input,
    witness: OnceLock<Box<Witness>>,
}

/// What the facets of one step share.
pub(super) struct StepSet {
    pub(super) index: usize,
    /// If an offset is infinite, only its normals count.
    pub(super) polytope: Polytope,
    pub(super) origin: Origin,
}

/// Where a step's witnesses come from.
pub(super) enum Origin {
    /// They are inputs of this domain.
    Search(Arc<Domain>),
    /// They were read from a saved tube, one for each facet, with some of the states that they reach.
    #[cfg_attr(not(feature = "serde"), expect(dead_code))]
    Saved { witnesses: Vec<Witness>, states: Array2<f64> },
}

impl Origin {
    pub(super) fn saved_states(&self) -> Option<&Array2<f64>> {
        if let Self::Saved { states, .. } = self { Some(states) } else { None }
    }
}

impl Facet {
    /// The normal, of unit length.
    pub fn normal(&self) -> ArrayView1<'_, f64> {
        self.set.polytope.normals().index_axis_move(Axis(0), self.row)
    }

    /// The proved offset. It can be infinite only in an [`UnboundedStep`](crate::UnboundedStep).
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// The normal times the witness's state at this step, simulated in floating point.
    pub fn attained(&self) -> f64 {
        self.attained
    }

    /// The offset less what is attained. The true extreme lies between the two.
    pub fn gap(&self) -> f64 {
        self.offset() - self.attained
    }

    /// The run that comes nearest to the facet. It is built on the first call, and kept.
    pub fn witness(&self) -> &Witness {
        self.witness.get_or_init(|| Box::new(self.to_witness()))
    }

    /// The same, built anew and not kept. A witness has the noise of each step so far, so keeping those of
    /// all facets takes memory in the square of the horizon.
    pub fn to_witness(&self) -> Witness {
        match &self.set.origin {
            Origin::Search(domain) => domain.witness(&self.input, self.set.index),
            Origin::Saved { witnesses, .. } => witnesses[self.row].clone(),
        }
    }

    /// The facet in this `row` of the set's polytope, whose offset is that of `extreme`.
    pub(super) fn new(set: &Arc<StepSet>, row: usize, extreme: Extreme) -> Self {
        let Extreme { upper, attained, input } = extreme;
        Self { set: Arc::clone(set), row, offset: upper, attained, input, witness: OnceLock::new() }
    }
}

impl PartialEq for Facet {
    fn eq(&self, other: &Self) -> bool {
        (self.normal(), self.offset(), self.attained) == (other.normal(), other.offset(), other.attained)
            && self.to_witness() == other.to_witness()
    }
}

impl fmt::Debug for Facet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("Facet");
        fields.field("normal", &self.normal()).field("offset", &self.offset());
        fields.field("attained", &self.attained).field("witness", &self.to_witness()).finish()
    }
}

impl PartialEq for StepSet {
    fn eq(&self, other: &Self) -> bool {
        (self.index, self.polytope.normals()) == (other.index, other.polytope.normals())
    }
}

impl fmt::Debug for StepSet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("StepSet");
        fields.field("index", &self.index).field("polytope", &self.polytope).finish_non_exhaustive()
    }
}
