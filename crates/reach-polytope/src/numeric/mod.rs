//! The arithmetic and the algorithms behind the sets. Only `exact` and `certificate` carry proofs.

pub(crate) mod certificate;
pub(crate) mod exact;
pub(crate) mod frame;
pub(crate) mod half_space;
pub(crate) mod simplex;
pub(crate) mod skeleton;
pub(crate) mod span;
pub(crate) mod volume;
pub(crate) mod wide;

/// The largest magnitude among `values`, or zero.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| most.max(value.abs()))
}

/// The greatest power of two that is at most `magnitude`, or 1 if no normal number is.
pub(crate) fn binade(magnitude: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    if magnitude.is_normal() { f64::from_bits(magnitude.to_bits() & EXPONENT) } else { 1.0 }
}
