//! Single operations with their exact errors, and rounded up, without a change of rounding mode.
//!
//! These are tight: an exact sum or quotient is left as it is, and so is a product with zero. Where a few
//! units in the last place do not matter, [`rounding`](crate::rounding) is faster.

/// From this magnitude on, the rounding error of a product is itself an `f64` (`2^-968` would do).
pub(crate) const NO_UNDERFLOW: f64 = 1e-290;

/// The rounded sum and its error, which add up to `a + b` exactly unless one overflows (Knuth).
#[inline]
pub fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// The rounded product and its error, which add up to `a b` exactly but for overflow and underflow.
#[inline]
pub fn two_product(a: f64, b: f64) -> (f64, f64) {
    let product = a * b;
    (product, a.mul_add(b, -product))
}

/// `a + b`, rounded up, without a branch.
///
/// Let `s` be the rounded sum. If `|a| >= |b|` then `s - a` is computed exactly (Dekker 1971), so `s < a + b`
/// shows as `s - a < b`, and likewise with the two swapped. If `s >= a + b` neither test holds, since rounding is
/// monotone. A sum that rounds to zero is exact.
#[inline(always)]
pub fn sum_up(a: f64, b: f64) -> f64 {
    let sum = a + b;
    step(sum, i64::from((sum - a < b) | (sum - b < a)))
}

/// `a + b`, rounded down, as in [`sum_up`].
#[inline(always)]
pub fn sum_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    step(sum, -i64::from((sum - a > b) | (sum - b > a)))
}

/// A number that is not below `a b`, nor positive unless that is. It is zero if a factor is, whatever the other.
#[inline]
pub fn product_up(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { above_rounded(a * b) }
}

/// A number that is not below `a / b`, for `b >= 0`. It is zero if `a` is, whatever `b`.
#[inline]
pub fn quotient_up(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 1.0 {
        return a;
    }
    let quotient = a / b;
    // `quotient b - a` is rounded once, so it keeps its sign unless it underflows to zero.
    let excess = quotient.mul_add(b, -a);
    if excess > 0.0 || (excess == 0.0 && a.abs() >= NO_UNDERFLOW) { quotient } else { quotient.next_up() }
}

/// An upper bound on a product or a quotient, given its rounded value. The exact value lies between that value's
/// neighbours, also after an overflow. An underflow keeps its sign.
#[inline]
pub(crate) fn above_rounded(rounded: f64) -> f64 {
    if rounded == 0.0 && rounded.is_sign_negative() { 0.0 } else { rounded.next_up() }
}

/// Whether `x * x` is computed exactly because `x` is zero or has at most 26 significant bits.
#[inline]
pub(crate) fn square_is_exact(x: f64) -> bool {
    x == 0.0 || (x.to_bits().trailing_zeros() >= 27 && (x * x).is_normal())
}

/// The float that is `count` places above `x`, where `count` is -1, 0 or 1. Unless it is 0, `x` must be neither
/// zero nor NaN, and an infinity may only step inward.
#[inline(always)]
pub(crate) fn step(x: f64, count: i64) -> f64 {
    let bits = x.to_bits().cast_signed();
    f64::from_bits(bits.wrapping_add(count * ((bits >> 63) | 1)).cast_unsigned())
}

#[cfg(test)]
mod tests;
