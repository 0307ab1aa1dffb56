use reach_network::NetworkError;
use reach_polytope::SetError;

/// Why a template could not choose its directions.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TemplateError {
    /// Two sizes that must agree do not.
    #[error("{0}")]
    Shape(String),
    /// A setting or a direction has a value that cannot be used.
    #[error("{0}")]
    Parameter(String),
    /// The computation of the directions failed.
    #[error("{0}")]
    Failed(String),
    /// A limit was reached, as [`Context::checkpoint`](crate::Context::checkpoint) found.
    #[error("a limit was reached while the directions were being chosen")]
    Stopped,
    /// A question about the initial set failed.
    #[error(transparent)]
    Set(#[from] SetError),
    /// The loop could not be evaluated.
    #[error(transparent)]
    Network(#[from] NetworkError),
}
