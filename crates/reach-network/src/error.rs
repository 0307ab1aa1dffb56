/// Why a network, a plant or a loop could not be built or run.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// Two sizes that must agree do not. The message names both.
    #[error("{0}")]
    Shape(String),
    /// The named coefficients hold a NaN or an infinity.
    #[error("{0} holds a NaN or an infinity; every entry must be finite")]
    NotFinite(String),
    /// A parameter is outside its range. The message names both.
    #[error("{0}")]
    Parameter(String),
}

/// "1 column", "2 columns".
pub(crate) fn count(n: usize, noun: &str) -> String {
    match (n, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "entry") => format!("{n} entries"),
        _ => format!("{n} {noun}s"),
    }
}

/// A size, as its owner's name, its value and its unit.
pub(crate) type Size<'a> = (&'a str, usize, &'a str);

pub(crate) fn require_equal(found: Size, wanted: Size) -> Result<(), NetworkError> {
    if found.1 == wanted.1 {
        return Ok(());
    }
    let [found, wanted] = [found, wanted].map(|(name, n, unit)| format!("{name} has {}", count(n, unit)));
    Err(NetworkError::Shape(format!("{found}, but {wanted}")))
}

pub(crate) fn require_finite<'a>(
    name: &str,
    values: impl IntoIterator<Item = &'a f64>,
) -> Result<(), NetworkError> {
    if values.into_iter().all(|v| v.is_finite()) { Ok(()) } else { Err(NetworkError::NotFinite(name.into())) }
}
