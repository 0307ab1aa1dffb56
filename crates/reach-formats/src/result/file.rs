//! The record of a whole run.

use reach_models::reading::file::MEBIBYTE;
use serde::{Deserialize, Serialize};

use super::backward::Backward;
use super::invariant::Invariant;
use super::plant::Plant;
use super::sets::Step;
use super::verdicts::{Counterexample, Property, Verdict};

pub(super) const FORMAT: usize = 1;
pub(super) const MAX_BYTES: u64 = 2048 * MEBIBYTE;

/// All that a run found, and all that is needed to draw it. Every number survives a round trip exactly.
#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct ResultFile {
    pub(super) format: usize,
    /// The problem's name.
    #[serde(default)]
    pub name: String,
    /// The verdict on all properties together, if they were checked.
    pub verdict: Option<Verdict>,
    /// How the search ended: `converged`, or the limit that stopped it, such as `time-limit`.
    pub status: String,
    /// Why the verdict is unknown. Otherwise, why the sets did not converge, where the status does not say.
    pub reason: Option<String>,
    /// The tolerance with which the sets were computed. Without sets, the problem's.
    pub tolerance: f64,
    /// The kind of template that gave the sets' normals, as a problem file names it. It is missing if there
    /// are no sets, or their template has no name.
    pub template: Option<String>,
    /// The number of steps that was asked for.
    #[serde(default)]
    pub horizon: usize,
    /// The time between two steps, if the plant is continuous in time.
    pub sample_time: Option<f64>,
    /// What is known of a continuous-time plant between its samples. If it is `not examined`, the sets and
    /// the verdicts hold at the samples, and the state may be anywhere between two of them. If it is
    /// `examined`, [`Step::between`] and each [`Property::times`] say which hold there too.
    pub between_samples: Option<String>,
    /// The name of each state.
    #[serde(default)]
    pub state_names: Vec<String>,
    /// The names of a plant that is given by equations.
    pub plant: Option<Plant>,
    /// The states at step 0.
    pub initial: Option<InitialSet>,
    /// The problem's properties.
    #[serde(default)]
    pub properties: Vec<Property>,
    /// The evidence for an unsafe verdict.
    pub counterexample: Option<Counterexample>,
    /// The sets on which the verdicts for all time rest.
    #[serde(default)]
    pub invariants: Vec<Invariant>,
    /// The reachable sets from step 1 to the horizon, or none if they were not computed.
    pub steps: Vec<Step>,
    /// Which initial states violate a property, if that was asked.
    pub backward: Option<Backward>,
    /// Simulated trajectories, each with a state for each step from 0.
    #[serde(default)]
    pub trajectories: Vec<Vec<Vec<f64>>>,
    /// The cost of the search.
    pub stats: Stats,
}

/// An initial set, with the keys that it has in the problem file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "`initial` needs lower and upper, center and generators, or normals and offsets"
)]
#[non_exhaustive]
pub enum InitialSet {
    /// The states between two corners.
    Box {
        /// The least value of each state.
        lower: Vec<f64>,
        /// The greatest value of each state.
        upper: Vec<f64>,
    },
    /// The center plus each generator times a number from -1 to 1.
    Zonotope {
        /// The center.
        center: Vec<f64>,
        /// The generators.
        generators: Vec<Vec<f64>>,
    },
    /// The states with `normals x <= offsets`.
    Polytope {
        /// The normal of each half-space.
        normals: Vec<Vec<f64>>,
        /// The offset of each half-space.
        offsets: Vec<f64>,
    },
}

/// The cost of the search for the verdict if there is one, or else for the sets.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stats {
    /// Wall time, without reading files, choosing templates or writing.
    pub solve_seconds: f64,
    /// The number of cells that were bounded.
    pub nodes: u64,
}
