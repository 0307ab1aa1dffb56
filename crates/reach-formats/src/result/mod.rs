//! The result file: the sets, the verdicts and their evidence, in JSON.
//!
//! The types here are plain records that mirror the file. Reading one checks its shapes, not its
//! claims: a record is as trustworthy as the file it came from.

mod check;
mod json;
mod record;
mod samples;
mod writer;

use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

pub use self::writer::ResultWriter;
use crate::{Destination, FormatError};
use reach_models::reading::file::{self, MEBIBYTE};
use reach_models::reading::text;

const FORMAT: usize = 1;
const MAX_BYTES: u64 = 2048 * MEBIBYTE;

/// All that a run found, and all that is needed to draw it. Every number survives a round trip exactly.
#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct ResultFile {
    format: usize,
    /// The problem's name.
    #[serde(default)]
    pub name: String,
    /// The verdict on all properties together, if they were checked.
    pub verdict: Option<Verdict>,
    /// How the search ended: `converged`, or the limit that stopped it, such as `time-limit`.
    pub status: String,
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
    /// What is known of a continuous-time plant between its samples. It is `not examined`: the sets and the
    /// verdicts hold at the samples, and the state may be anywhere between two of them.
    pub between_samples: Option<String>,
    /// The name of each state.
    #[serde(default)]
    pub state_names: Vec<String>,
    /// The states at step 0.
    pub initial: Option<InitialSet>,
    /// The problem's properties.
    #[serde(default)]
    pub properties: Vec<Property>,
    /// The evidence for an unsafe verdict.
    pub counterexample: Option<Counterexample>,
    /// The reachable sets from step 1 to the horizon, or none if they were not computed.
    pub steps: Vec<Step>,
    /// Simulated trajectories, each with a state for each step from 0.
    #[serde(default)]
    pub trajectories: Vec<Vec<Vec<f64>>>,
    /// The cost of the search.
    pub stats: Stats,
}

/// The answer about a property.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// It holds on every trajectory.
    Safe,
    /// A trajectory violates it.
    Unsafe,
    /// The search ended undecided.
    Unknown,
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

/// A region `normals x <= offsets` to avoid or to stay in.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Property {
    /// Its name.
    pub name: String,
    /// Whether the states must be outside or inside.
    pub kind: PropertyKind,
    /// Its own verdict, if it was checked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verdict: Option<Verdict>,
    /// Why the verdict is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The first and last step at which it applies.
    pub steps: [usize; 2],
    /// The normal of each half-space. A box has one for each finite bound.
    pub normals: Vec<Vec<f64>>,
    /// The offset of each half-space.
    pub offsets: Vec<f64>,
}

/// What a [`Property`] asks of its region.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PropertyKind {
    /// No state may be in it.
    Avoid,
    /// Every state must be in it.
    Require,
}

/// A trajectory that violates a property.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counterexample {
    /// The property's name.
    pub property: String,
    /// The step of the violation.
    pub step: usize,
    /// The states from step 0 on. One that is past the range of `f64` is not finite.
    #[serde(with = "json::extended_rows")]
    pub states: Vec<Vec<f64>>,
    /// Whether the start and the noise are only the rounded values of the trajectory that was proved, since no
    /// floats were found that violate the property.
    #[serde(default, skip_serializing_if = "json::is_false")]
    pub rounded: bool,
    /// Whether the first state is in the initial set. If no float was found there, it may miss it by rounding.
    #[serde(default = "json::yes", skip_serializing_if = "json::is_true")]
    pub admissible: bool,
    /// The process noise of each step, if the problem has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub process_noise: Option<Vec<Vec<f64>>>,
    /// The sensor noise of each step, if the problem has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensor_noise: Option<Vec<Vec<f64>>>,
}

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
    /// States that are reached at this step. With a `hull_distance`, they are those that it is measured to.
    /// Otherwise they are the witnesses' states, or in a very large result a share of them.
    #[serde(default)]
    pub inner_points: Vec<Vec<f64>>,
}

/// The distance between a step's outer and inner sets.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HullDistance {
    /// The distance.
    #[serde(with = "json::extended")]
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
    /// The proved bound.
    #[serde(with = "json::extended")]
    pub offset: f64,
    /// `normal` times the witness's state at this step.
    #[serde(with = "json::extended")]
    pub attained: f64,
    /// An initial state.
    pub witness: Vec<f64>,
    /// Whether the witness is in the initial set. If no float was found there, it may miss it by rounding.
    #[serde(default = "json::yes", skip_serializing_if = "json::is_true")]
    pub admissible: bool,
    /// The witness's process noise at each step so far, if the problem has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub process_noise: Option<Vec<Vec<f64>>>,
    /// The witness's sensor noise at each step so far, if the problem has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensor_noise: Option<Vec<Vec<f64>>>,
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

impl ResultFile {
    /// Reads a result file. Keys that this version does not know are passed over.
    ///
    /// # Errors
    /// If the file is missing, malformed, in a later format or past 2 GiB, or its shapes disagree.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FormatError> {
        let path = path.as_ref();
        let text = text::decode(&file::read(path, MAX_BYTES)?);
        let result = text.and_then(|text| json::parse(&text));
        result.and_then(|result| result.check().map(|()| result)).map_err(|error| error.in_file(path))
    }

    /// Writes the file, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written, or as [`ResultFile::write_to`]. An existing file then stays as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), FormatError> {
        Destination::new(path)?.write(|writer| self.write_to(writer))
    }

    /// Writes the JSON, with one facet on each line.
    ///
    /// # Errors
    /// If `writer` fails, or the record is one that [`ResultFile::read`] would refuse.
    pub fn write_to(&self, writer: impl Write) -> io::Result<()> {
        self.check().map_err(invalid_data)?;
        json::write(self, writer)
    }
}

fn invalid_data(error: FormatError) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error)
}

impl Step {
    /// The most by which an offset exceeds what its witness attains.
    pub fn gap(&self) -> f64 {
        self.facets.iter().map(|facet| facet.offset - facet.attained).fold(0.0, f64::max)
    }
}
