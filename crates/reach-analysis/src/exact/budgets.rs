//! What one attempt in exact arithmetic may spend, in the units of a [`Budget`](reach_numeric::rational::Budget).

/// For an attempt that has other ways to fall back on.
pub(crate) const SMALL: u64 = 1 << 25;
/// For an attempt that may be repeated, and would decide a case.
pub(crate) const MEDIUM: u64 = 1 << 28;
/// For the only way to an answer.
pub(crate) const LARGE: u64 = 1 << 32;
