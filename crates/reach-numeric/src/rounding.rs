//! The few facts about rounding on which every bound rests.
//!
//! An operation on `f64`s, fused or not, gives its exact result times `1 + d` with `|d| <= u = 2^-53`,
//! plus at most `2^-1075` if it underflows. So a sum of `n` products, in any order, is within
//! `n u / (1 - n u)` times the sum of their magnitudes of its exact value (Higham, *Accuracy and
//! Stability of Numerical Algorithms*, section 3.1), plus `n` underflows. Overflow gives an infinity
//! or a NaN, and these functions pass both on.
//!
//! Each allowance has a test that fails without it. The exceptions are marked "Covered twice": there another
//! allowance has enough to spare, by the inequality given, and a test fails without both.

/// More than all the underflows of a computation: `2^-900`, against `2^-1075` for each.
pub const TINY: f64 = f64::from_bits((1023 - 900) << 52);

/// `2 (n + 2) u`, which bounds the relative error of a sum of `n` products.
///
/// It is over twice that error while `n < 2^40`. The excess pays for the rounding of the allowance
/// itself, so `gamma(n) * magnitude` is an upper bound even when both are computed to nearest.
#[inline(always)]
pub fn gamma(n: usize) -> f64 {
    (n as f64 + 2.0) * f64::EPSILON
}

/// An upper bound on a sum of `n` products that are not negative, given its computed value.
#[inline(always)]
pub fn inflate(sum: f64, n: usize) -> f64 {
    sum + (gamma(n) * sum + TINY)
}

/// An upper bound on a sum of `n` products, given its computed value and the computed sum of their
/// magnitudes. It is NaN or positive infinity if either overflowed.
#[inline(always)]
pub fn above(sum: f64, magnitude: f64, n: usize) -> f64 {
    sum + (gamma(n) * magnitude + TINY)
}

/// An upper bound on the product of two vectors of one length. It is NaN or positive infinity after an
/// overflow.
#[inline]
pub fn dot_above<'a, 'b>(
    left: impl IntoIterator<Item = &'a f64>,
    right: impl IntoIterator<Item = &'b f64>,
) -> f64 {
    let terms = left.into_iter().zip(right).map(|(a, b)| a * b);
    let (sum, magnitude, n) =
        terms.fold((0.0, 0.0, 0), |(sum, magnitude, n), term| (sum + term, magnitude + term.abs(), n + 1));
    above(sum, magnitude, n)
}

/// An upper bound on `a + b`, with the allowance of [`above`]. [`sum_up`](crate::directed::sum_up) is the
/// least such bound.
#[inline(always)]
pub fn add_up(a: f64, b: f64) -> f64 {
    above(a + b, a.abs() + b.abs(), 0)
}

/// A centre and a radius that cover the interval from `lower` to `upper`. A point has no radius.
#[inline]
pub fn cover(lower: f64, upper: f64) -> (f64, f64) {
    let center = lower.midpoint(upper);
    (center, if lower == upper { 0.0 } else { (upper - center).max(center - lower).next_up() })
}

#[cfg(test)]
mod tests;
