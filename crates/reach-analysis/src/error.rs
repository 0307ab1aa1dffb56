use reach_bnb::Status;
use reach_bounds::BoundError;
use reach_dynamics::DynamicsError;
use reach_network::NetworkError;
use reach_polytope::SetError;
use reach_templates::TemplateError;

use crate::faulty_run::FaultyRun;

/// Why an analysis could not be run. One that stops early is no error: it has a status.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AnalysisError {
    /// The parts of the problem do not fit together, or a setting is out of range. The message says which.
    #[error("{0}")]
    Invalid(String),
    /// No finite bound was found for a step's set.
    #[error("the bounds at step {step} overflow 64-bit floating point; use fewer steps, or allow more time")]
    #[non_exhaustive]
    Overflow {
        /// The first such step.
        step: usize,
    },
    /// A nonlinear loop has a trajectory that cannot be followed to the horizon, so it has no sets.
    #[error("{0}")]
    Fault(Box<FaultyRun>),
    /// The template failed.
    #[error(transparent)]
    Template(#[from] TemplateError),
    /// A set could not be built or measured.
    #[error(transparent)]
    Set(#[from] SetError),
    /// A network could not be built.
    #[error(transparent)]
    Network(#[from] NetworkError),
    /// A nonlinear loop could not be unrolled.
    #[error(transparent)]
    Dynamics(#[from] DynamicsError),
    /// An objective or a cut does not fit the network.
    #[error(transparent)]
    Bound(#[from] BoundError),
}

/// The limit that ended a search with this status, in words, if one did.
pub(crate) fn limit_in_words(status: Status) -> Option<&'static str> {
    match status {
        Status::TimeLimit => Some("the time limit was reached"),
        Status::NodeLimit => Some("the node limit was reached"),
        Status::MemoryLimit => Some("the memory limit was reached"),
        Status::Interrupted => Some("the search was interrupted"),
        _ => None,
    }
}
