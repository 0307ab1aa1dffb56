//! The exponential and the hyperbolic tangent.

use super::series::{LINEAR_BELOW, LN_2, ROUNDER, U, horner, inverse_factorials, just_inside, within};
use crate::interval::Interval;

/// Bounds the relative error of [`rounded_exp`]: `3 u`, with `u = 2^-53`.
///
/// With `x = k ln 2 + r`, the rounding of `r` costs `0.26 u`, and the series' tail is under `4.4e-18 < 0.06 u e^r`.
/// Horner's partial sums are `s_j = 1/j! + r s_(j+1) <= m / j!`, where `m = max(1, e^r)`. Each is rounded, and so
/// is each product, which makes `u sum |r|^j (s_j + |r| s_(j+1)) <= u m (2 e^|r| - 1) < 1.83 u m`. The
/// coefficients from `1/3!` on add `0.01 u`. As `m < 1.415 e^r`, the total is under `2.93 u e^r`.
pub const ROUNDED_EXP_ERROR: f64 = 3.0 * U;

/// Bounds the relative error of `tanh a = -t / (2 + t)`, where `t = e^(-2 a) - 1 = 2^k (e^r - 1) + (2^k - 1)`.
///
/// By the sum for [`ROUNDED_EXP_ERROR`], `s_1` is off by `1.66 u`, so with the tail (`0.14 u`) and one product,
/// `e^r - 1` is off by `2.8 u`. The quotient multiplies the error of `t` by `2 / (2 + t)`, and adds `2 u`.
///
/// | `k` | `-t` | from `e^r - 1` | from `r` | sums | error of `t` | of the quotient |
/// | --- | --- | --- | --- | --- | --- | --- |
/// | 0 | below 0.3 | 2.8 | 0 | 0 | 2.8 | 5.3 |
/// | -1 | 0.29 to 0.65 | 2.0 | 0.7 | 1 | 3.7 | 7.5 |
/// | less | above 0.64 | 0.5 | 0.2 | 1.6 | 2.3 | 6.6 |
const TANH_ERROR: f64 = 8.0 * U;

/// Past this, tanh is within `0.08 u` of its value here, which the last row of [`TANH_ERROR`] has to spare.
const TANH_FLAT_FROM: f64 = 20.0;

/// Up to this size of the argument, [`rounded_exp`] neither underflows nor overflows.
const EXP_RANGE: f64 = 700.0;

const SERIES: [f64; 13] = inverse_factorials(1, 1);

/// `e^x` within [`ROUNDED_EXP_ERROR`] of its size, for `|x| <= 700`. Below that it gives 0, where `e^x < 1e-304`,
/// and above it infinity. It passes on a NaN.
///
/// It has no branch, table or call, so a loop over it can be vectorised.
#[inline(always)]
pub fn rounded_exp(x: f64) -> f64 {
    let (power, excess) = split_exp(x);
    let value = (excess + 1.0) * power;
    let value = if x < -EXP_RANGE { 0.0 } else { value };
    if x > EXP_RANGE { f64::INFINITY } else { value }
}

/// `e^x`.
#[inline]
pub fn exp(x: f64) -> Interval {
    if x == 0.0 {
        Interval::ONE
    } else if x.abs() > EXP_RANGE {
        // Past twice the range, the square is from 0 to the least float, or from the greatest to infinity.
        within(rounded_exp((x / 2.0).clamp(-EXP_RANGE, EXP_RANGE)), ROUNDED_EXP_ERROR).square()
    } else {
        within(rounded_exp(x), ROUNDED_EXP_ERROR)
    }
}

/// The hyperbolic tangent.
#[inline]
pub fn tanh(x: f64) -> Interval {
    if x.abs() < LINEAR_BELOW {
        return just_inside(x);
    }
    within(rounded_tanh(x), TANH_ERROR).intersect(Interval::new(-1.0, 1.0))
}

/// The hyperbolic tangent to within a few roundings. Like [`rounded_exp`], a loop over it can be vectorised.
#[inline(always)]
pub fn rounded_tanh(x: f64) -> f64 {
    let (power, excess) = split_exp(-2.0 * x.abs().clamp(0.0, TANH_FLAT_FROM));
    let t = power * excess + (power - 1.0);
    (t / (2.0 + t)).copysign(x)
}

/// `2^k` and `e^r - 1`, where `x = k ln 2 + r` and `|r| < 0.3466`, for `|x| <= 700`.
///
/// The first difference is exact: it is a multiple of the last place of `x`, and either `k = 0`, or it is below `1/2`
/// while `|x| > 1/4`. The second is rounded by `u / 4` at most, and the second part of ln 2 adds under `1e-22`.
#[inline(always)]
fn split_exp(x: f64) -> (f64, f64) {
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let k = shifted - ROUNDER;
    let r = (x - k * LN_2.0) - k * LN_2.1;
    (f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52), horner(&SERIES, r) * r)
}
