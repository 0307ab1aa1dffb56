//! The natural logarithm.

use std::f64::consts::FRAC_1_SQRT_2;

use super::series::{LN_2, U, horner, inverse_odd_numbers, within};
use crate::interval::Interval;

/// Bounds the relative error of `ln x = k ln 2 + 2 s + 2 s z (1/3 + z/5 + ...)`, where `x = 2^k m`,
/// `s = (m - 1) / (m + 1)` and `z = s^2 < 0.0295`.
///
/// As `m - 1` is exact, `s` is off by `2 u`, and `z` by `5 u`. The last term is under `0.011 |ln m|` and is off by
/// under `12 u`, and its tail is under `0.01 u |ln m|`. With their sum's rounding, `ln m` is off by `3.2 u`. Two more
/// sums bring in `k ln 2`, and `|ln m| <= |ln x|`, which makes `5.2 u`.
const ERROR: f64 = 5.5 * U;

const SERIES: [f64; 10] = inverse_odd_numbers();

/// A subnormal number times 2 to this power is normal.
const SUBNORMAL_SHIFT: i64 = 54;

/// The natural logarithm. It is undefined unless `x > 0`.
#[inline]
pub fn ln(x: f64) -> Interval {
    if x.is_nan() || x <= 0.0 {
        return Interval::UNDEFINED;
    }
    let (k, m) = split(x.min(f64::MAX));
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    let ln_m = 2.0 * s + 2.0 * s * (z * horner(&SERIES, z));
    let value = within(k * LN_2.0 + (ln_m + k * LN_2.1), ERROR);
    if x.is_finite() { value } else { Interval::new(value.lower(), x) }
}

/// `k` and `m` such that `x = 2^k m` exactly, with `m` from `1 / sqrt 2` to `sqrt 2`.
#[inline(always)]
fn split(x: f64) -> (f64, f64) {
    let (x, shift) =
        if x.is_normal() { (x, 0) } else { (x * (1u64 << SUBNORMAL_SHIFT) as f64, SUBNORMAL_SHIFT) };
    let bits = x.to_bits().cast_signed();
    let k = (bits - FRAC_1_SQRT_2.to_bits().cast_signed()) >> 52;
    ((k - shift) as f64, f64::from_bits((bits - (k << 52)).cast_unsigned()))
}
