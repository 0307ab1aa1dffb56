/// Why a question could not be put to a propagator.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BoundError {
    /// Two sizes that must agree do not.
    #[error("{what} has size {found}, but it must have size {wanted}")]
    #[non_exhaustive]
    Shape {
        /// What has the wrong size.
        what: &'static str,
        /// Its size.
        found: usize,
        /// The size that would fit.
        wanted: usize,
    },
    /// The named coefficients hold a NaN or an infinity.
    #[error("{0} holds a NaN or an infinity; every entry must be finite")]
    NotFinite(&'static str),
    /// An objective's step is before that of the objective before it, or past the horizon.
    #[error("an objective is at step {found}, but the next one must be at a step from {first} to {last}")]
    #[non_exhaustive]
    Step {
        /// The objective's step.
        found: usize,
        /// The step of the objective before it.
        first: usize,
        /// The horizon.
        last: usize,
    },
}

pub(crate) fn require_size(what: &'static str, found: usize, wanted: usize) -> Result<(), BoundError> {
    if found == wanted { Ok(()) } else { Err(BoundError::Shape { what, found, wanted }) }
}

pub(crate) fn require_finite<'a>(
    what: &'static str,
    values: impl IntoIterator<Item = &'a f64>,
) -> Result<(), BoundError> {
    if values.into_iter().all(|v| v.is_finite()) { Ok(()) } else { Err(BoundError::NotFinite(what)) }
}
