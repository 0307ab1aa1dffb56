use reach_bounds::BoundError;
use reach_network::NetworkError;
use reach_polytope::SetError;
use reach_templates::TemplateError;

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
    /// The template failed.
    #[error(transparent)]
    Template(#[from] TemplateError),
    /// A set could not be built or measured.
    #[error(transparent)]
    Set(#[from] SetError),
    /// A network could not be built.
    #[error(transparent)]
    Network(#[from] NetworkError),
    /// An objective or a cut does not fit the network.
    #[error(transparent)]
    Bound(#[from] BoundError),
}
