//! What the functions share: power series, and the step from a value with its error to an interval.

use crate::interval::Interval;

/// `u = 2^-53`, the greatest relative error of one rounding.
pub(super) const U: f64 = f64::EPSILON / 2.0;

/// Adding this to an `x` below `2^51` in size rounds it to an integer, which the sum's low bits then hold in two's
/// complement.
pub(super) const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// Below this size, sin, tan, tanh and atan are within `|x|^3 / 2 < u |x|` of `x`, so within one float of it.
pub(super) const LINEAR_BELOW: f64 = 1.0 / (1u64 << 27) as f64;

/// Two floats whose sum is within `2e-26` of ln 2. The first has 32 bits, so its product with an exponent is exact.
pub(super) const LN_2: (f64, f64) = (2977044471.0 / 4294967296.0, 1.9082149292705877e-10);

/// `sum c_k z^k` by Horner's rule.
///
/// Term `k` passes through `2 k + 1` roundings (Higham, *Accuracy and Stability of Numerical Algorithms*, section
/// 5.1). With a rounded coefficient and a `z` that is off by `d u`, it is off by `(2 + (2 + d) k) u` of its size.
#[inline(always)]
pub(super) fn horner(coefficients: &[f64], z: f64) -> f64 {
    coefficients.iter().rev().copied().reduce(|sum, term| sum * z + term).unwrap_or_default()
}

/// `1 / first!`, `1 / (first + stride)!` and so on, each rounded once: the factorials up to `22!` are floats.
pub(super) const fn inverse_factorials<const N: usize>(first: usize, stride: usize) -> [f64; N] {
    let (mut terms, mut factorial, mut k) = ([1.0; N], 1.0, 1);
    while k <= first + (N - 1) * stride {
        factorial *= k as f64;
        if k >= first && (k - first).is_multiple_of(stride) {
            terms[(k - first) / stride] = 1.0 / factorial;
        }
        k += 1;
    }
    terms
}

/// `1/3`, `1/5`, `1/7` and so on.
pub(super) const fn inverse_odd_numbers<const N: usize>() -> [f64; N] {
    let (mut terms, mut k) = ([0.0; N], 0);
    while k < N {
        terms[k] = 1.0 / (2 * k + 3) as f64;
        k += 1;
    }
    terms
}

/// The numbers within `error |value|` of `value`. That product must be zero or above `2^-1064`, so that an
/// underflow takes under a thousandth of it.
#[inline(always)]
pub(super) fn within(value: f64, error: f64) -> Interval {
    Interval::around(value, error * value.abs())
}

/// From `x` to the next float towards zero: sin, tanh and atan below [`LINEAR_BELOW`].
#[inline]
pub(super) fn just_inside(x: f64) -> Interval {
    Interval::point(x).hull(Interval::point(x.abs().next_down().max(0.0).copysign(x)))
}
