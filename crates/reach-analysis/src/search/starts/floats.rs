//! What the search for floats in a polytope and in a zonotope share.

/// To find floats in a flat set, a state may move by this share of the set's magnitude. Further away, it
/// would be a poor witness.
pub(super) const LARGEST_MOVE: f64 = 1e-9;

/// The multiple of `grid` that is nearest to `x`.
pub(super) fn on_grid(x: f64, grid: f64) -> f64 {
    Some((x / grid).round() * grid).filter(|rounded| rounded.is_finite()).unwrap_or(x)
}

/// The largest magnitude, or zero.
pub(super) fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, x| x.abs().max(largest))
}
