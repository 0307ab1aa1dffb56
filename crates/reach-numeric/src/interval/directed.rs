//! Operations on floats that round down or up, without changing the processor's rounding mode.
//!
//! A result that is rounded to nearest has the exact value between its two neighbours, also after an underflow
//! or an overflow. So one step to a neighbour is always enough.

/// The greatest float that is at most `a + b`.
///
/// Let `s` be the rounded sum. If `|a| >= |b|` then `s - a` is computed exactly (Dekker 1971), so `s > a + b`
/// shows as `s - a > b`, and likewise with the two swapped. If `s <= a + b` neither test holds, since rounding is
/// monotone. A sum that rounds to zero is exact.
#[inline(always)]
pub(super) fn sum_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    step(sum, -i64::from((sum - a > b) | (sum - b > a)))
}

/// The least float that is at least `a + b`.
#[inline(always)]
pub(super) fn sum_up(a: f64, b: f64) -> f64 {
    let sum = a + b;
    step(sum, i64::from((sum - a < b) | (sum - b < a)))
}

/// At most `a b`, and not negative unless that is. Zero times an infinite end is zero. Neither may be NaN.
#[inline]
pub(super) fn product_down(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { below(a * b) }
}

/// At most `a / b`, and not negative unless that is.
#[inline]
pub(super) fn quotient_down(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { below(a / b) }
}

/// Whether `x * x` is computed exactly because `x` is zero or has at most 26 significant bits.
#[inline]
pub(crate) fn square_is_exact(x: f64) -> bool {
    x == 0.0 || (x.to_bits().trailing_zeros() >= 27 && (x * x).is_normal())
}

/// The float that is `count` places above `x`, where `count` is -1, 0 or 1. Unless it is 0, `x` must be neither
/// zero nor NaN, and an infinity may only step inward.
#[inline(always)]
pub(super) fn step(x: f64, count: i64) -> f64 {
    let bits = x.to_bits().cast_signed();
    f64::from_bits(bits.wrapping_add(count * ((bits >> 63) | 1)).cast_unsigned())
}

/// A lower bound on a product or a quotient, given its rounded value. One that underflows keeps its sign.
#[inline]
fn below(rounded: f64) -> f64 {
    if rounded.to_bits() == 0 { 0.0 } else { rounded.next_down() }
}
