//! The inverse tangent.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use super::series::{LINEAR_BELOW, ROUNDER, U, horner, inverse_odd_numbers, just_inside, within};
use crate::interval::Interval;

/// Bounds the relative error of `atan a = atan c + atan t`, where `a <= 1`, `c` is the nearest eighth, and
/// `t = (a - c) / (1 + a c)`.
///
/// As `a - c` is exact, `t` is off by `2.5 u`. With `|t| <= 1/16`, its series adds `1.1 u`, tail included. The table
/// is off by `u`, and the sum is rounded. As `|atan t| <= atan a` and `atan c <= 2 atan a`, the total is `6.6 u`.
///
/// For `a > 1` the value is `pi / 2 - atan(1 / a) > 0.785`. The absolute errors are `u / 2` each from the
/// reciprocal, the table and the sum, `0.23 u` from `atan t`, and `0.56 u` from `pi / 2`. With the last rounding, the
/// relative error is under `4 u`.
const ERROR: f64 = 7.0 * U;

/// The floats nearest to `atan(j / 8)`.
const AT_EIGHTHS: [f64; 9] = [
    0.0,
    0.12435499454676144,
    0.24497866312686414,
    0.35877067027057225,
    0.4636476090008061,
    0.5585993153435624,
    0.6435011087932844,
    0.7188299996216245,
    FRAC_PI_4,
];

const SERIES: [f64; 6] = inverse_odd_numbers();

/// The inverse tangent.
#[inline]
pub fn atan(x: f64) -> Interval {
    let size = x.abs();
    if size < LINEAR_BELOW {
        return just_inside(x);
    }
    let value = if size > 1.0 { FRAC_PI_2 - up_to_one(1.0 / size) } else { up_to_one(size) };
    within(value.copysign(x), ERROR)
}

#[inline(always)]
fn up_to_one(a: f64) -> f64 {
    let eighths = (8.0 * a + ROUNDER) - ROUNDER;
    let c = eighths / 8.0;
    let t = (a - c) / (1.0 + a * c);
    let z = t * t;
    AT_EIGHTHS[eighths as usize] + (t - t * (z * horner(&SERIES, -z)))
}
