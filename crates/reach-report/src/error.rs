use reach_polytope::SetError;

/// Why a picture could not be drawn.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ReportError {
    /// Sizes that must agree do not, or a state that does not exist was chosen.
    #[error("{0}")]
    Shape(String),
    /// A number or a condition cannot be drawn.
    #[error("{0}")]
    Value(String),
    /// A set could not be bounded or projected.
    #[error("a set cannot be drawn: {0}")]
    Set(#[from] SetError),
}
