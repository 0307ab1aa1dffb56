//! The records of the reachable sets.

use serde::{Deserialize, Serialize};

use super::encoding;

/// The polytope that holds every state of one step.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// Its number, from 1.
    pub step: usize,
    /// How far the polytope reaches beyond the hull of the inner points, if that was measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hull_distance: Option<HullDistance>,
    /// Its half-spaces.
    pub facets: Vec<Facet>,
    /// What encloses the whole period that ends at this step, if that was computed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub between: Option<Between>,
    /// States that are reached at this step. With a `hull_distance`, they are those that it is measured to.
    /// Otherwise they are the witnesses' states, or in a very large result a share of them.
    #[serde(default)]
    pub inner_points: Vec<Vec<f64>>,
}

/// The polytope that holds every state from one sample to the next.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Between {
    /// Its half-spaces.
    pub facets: Vec<HalfSpace>,
}

/// The states with `normal x <= offset`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HalfSpace {
    /// A unit vector.
    pub normal: Vec<f64>,
    /// The proved bound, which is infinite where a stopped search found none.
    #[serde(with = "encoding::extended")]
    pub offset: f64,
}

/// The distance between a step's outer and inner sets.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HullDistance {
    /// The distance.
    #[serde(with = "encoding::extended")]
    pub value: f64,
    /// Whether it is a proved upper bound, rather than an estimate.
    pub proved: bool,
}

/// The half-space `normal x <= offset`, with a trajectory that comes close to its boundary.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Facet {
    /// A unit vector.
    pub normal: Vec<f64>,
    /// The proved bound, which is infinite where a stopped search found none.
    #[serde(with = "encoding::extended")]
    pub offset: f64,
    /// `normal` times the witness's state at this step.
    #[serde(with = "encoding::extended")]
    pub attained: f64,
    /// An initial state.
    pub witness: Vec<f64>,
    /// Whether the witness is in the initial set. If no float was found there, it may miss it by rounding.
    #[serde(default = "encoding::yes", skip_serializing_if = "encoding::is_true")]
    pub admissible: bool,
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

impl Step {
    /// Whether every offset is finite, at the sample and between the samples.
    pub fn is_bounded(&self) -> bool {
        let between = self.between.iter().flat_map(|set| &set.facets).map(|facet| facet.offset);
        self.facets.iter().map(|facet| facet.offset).chain(between).all(|offset| offset < f64::INFINITY)
    }

    /// The most by which an offset exceeds what its witness attains.
    pub fn gap(&self) -> f64 {
        self.facets.iter().map(|facet| facet.offset - facet.attained).fold(0.0, f64::max)
    }
}
