//! The sine, the cosine and the tangent.

use std::f64::consts::FRAC_2_PI;

use super::series::{LINEAR_BELOW, ROUNDER, U, horner, inverse_factorials, just_inside};
use crate::interval::Interval;

/// Bounds the relative errors of `sin r = r - r z (1/3! - z/5! + ...)` and `cos r = 1 - z (1/2! - z/4! + ...)`,
/// where `z = r^2`, `|r| < 0.786`, and `r` is off by `2 u |r|`.
///
/// | | the series is off by | the last term by | its share of the value | the sum | the tail | from `r` | total |
/// | --- | --- | --- | --- | --- | --- | --- | --- |
/// | sin | 2.3 | 5.3 | 0.112 | 1 | 0.01 | `2 r / tan r <= 2` | 3.7 |
/// | cos | 1.4 | 3.4 | 0.416 | 1 | 0.03 | `2 r tan r <= 1.6` | 4.1 |
const ERROR: f64 = 4.5 * U;

/// Three floats whose sum is within `1.1e-37` of `pi / 2`. The first two have 33 bits, so their products with a
/// count below `2^20` are exact.
const HALF_PI: [f64; 3] = [1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21];

/// Bounds the rest of the error of `r = ((x - k p_0) - k p_1) - k p_2`, for each of the `|k|` quarter turns.
///
/// The first difference is exact: it is a multiple of the last place of `x`, and either `k = 0`, or it is below 1
/// while `|x| > 1/2`. The others are rounded by `u (|r| + |k| p_2)` and `u |r|`, and the last product by `u |k| p_2`.
/// With the error of the `p_i`, that is `2 u |r| + 5.7e-37 |k|`.
pub(super) const ERROR_PER_QUARTER: f64 = 6e-37;

/// The largest argument that is reduced to a quarter turn.
const RANGE: f64 = (1u64 << 20) as f64;

const SINE_SERIES: [f64; 8] = inverse_factorials(3, 2);
const COSINE_SERIES: [f64; 8] = inverse_factorials(2, 2);

/// Every value of a sine or a cosine.
pub(super) const UNIT: Interval = Interval::new(-1.0, 1.0);

/// The sine and the cosine. Both are `[-1, 1]` if `|x| > 2^20`.
#[inline]
pub fn sin_cos(x: f64) -> (Interval, Interval) {
    match Angle::reduce(x) {
        Some(angle) => angle.sin_cos(),
        None if x.is_nan() => (Interval::UNDEFINED, Interval::UNDEFINED),
        None => (UNIT, UNIT),
    }
}

/// The tangent. It is undefined if `|x| > 2^20`, where a pole is not ruled out.
#[inline]
pub fn tan(x: f64) -> Interval {
    Angle::reduce(x).map_or(Interval::UNDEFINED, Angle::tan)
}

/// `k` and `r` such that `x = k pi / 2 + r`, to within `2 u |r|` and `|k|` times [`ERROR_PER_QUARTER`].
#[inline(always)]
pub(super) fn split(x: f64) -> (f64, f64) {
    let k = (x * FRAC_2_PI + ROUNDER) - ROUNDER;
    (k, ((x - k * HALF_PI[0]) - k * HALF_PI[1]) - k * HALF_PI[2])
}

/// The angle `quarters pi / 2 + r`, with the sine and the cosine of `r`, where `|r| < 0.786`.
#[derive(Clone, Copy)]
pub(super) struct Angle {
    quarters: i64,
    sine: Interval,
    cosine: Interval,
}

impl Angle {
    #[inline]
    pub(super) fn reduce(x: f64) -> Option<Self> {
        if x.abs() < LINEAR_BELOW {
            // 1 - cos x <= x^2 / 2 < u.
            let cosine = if x == 0.0 { Interval::ONE } else { just_inside(1.0) };
            return Some(Self { quarters: 0, sine: just_inside(x), cosine });
        }
        (x.abs() <= RANGE).then(|| {
            let (k, r) = split(x);
            let z = r * r;
            let enclose =
                |value: f64| Interval::around(value, ERROR * value.abs() + ERROR_PER_QUARTER * k.abs());
            Self {
                quarters: k as i64,
                sine: enclose(r - r * (z * horner(&SINE_SERIES, -z))),
                cosine: enclose(1.0 - z * horner(&COSINE_SERIES, -z)).min(Interval::ONE),
            }
        })
    }

    #[inline]
    pub(super) fn sin_cos(self) -> (Interval, Interval) {
        let Self { quarters, sine, cosine } = self;
        let (sine, cosine) = if quarters & 1 == 0 { (sine, cosine) } else { (cosine, -sine) };
        if quarters & 2 == 0 { (sine, cosine) } else { (-sine, -cosine) }
    }

    #[inline]
    pub(super) fn tan(self) -> Interval {
        let (sine, cosine) = self.sin_cos();
        sine / cosine
    }

    /// Whether a multiple `j pi / 2` with `j = residue` modulo 4 may lie from this angle to `end`.
    #[inline]
    pub(super) fn may_pass(self, residue: i64, end: Self) -> bool {
        let first = self.quarters + i64::from(self.sine.lower() > 0.0);
        let last = end.quarters - i64::from(end.sine.upper() < 0.0);
        first + ((residue - first) & 3) <= last
    }
}
