//! The allowance of one substitution, against exact arithmetic.

use fastrand::Rng;
use pulp::Scalar;
use reach_testkit::Exact;

use super::*;
use crate::matrix::Matrix;
use crate::symbols::Tie;

/// Substitutes `coefficient * e`, which is negative, where `e >= -1 + lower_slope * x` and `x` is within `error` of
/// `form[0] + form[1] * input`.
///
/// The term is at most `|coefficient| + multiple * x` for any multiple from `coefficient * lower_slope` to zero. So
/// the allowance must cover the rounding of the new coefficients, the error of `x`, and the part of the
/// multiple that is out of that range. A stored lower slope is shrunk, so the next float is a true one too.
#[track_caller]
fn assert_covered(coefficient: f64, lower_slope: f64, form: [f64; 2], error: f64) {
    let magnitude = (form[0].abs() + form[1].abs() + error).next_up();
    let mut symbols = Symbols::default();
    symbols.begin(1);
    let tie = Tie { lower_slopes: [-lower_slope, lower_slope, lower_slope], error, magnitude, width: 1.0 };
    symbols.add(tie, &Matrix::from_fn(2, 1, |row, _| form[row]), 0, 0.0);
    let [mut start, mut lower_slopes, mut point] = [[0.0; 3 + PANEL]; 3];
    start[2] = coefficient;
    let mut reduced = start;
    let (simd, symbols) = (Scalar::new(), &symbols);
    let mut sweep = Sweep {
        simd,
        symbols,
        start: &start,
        reduced: &mut reduced,
        lower_slopes: &mut lower_slopes,
        point: &mut point,
    };
    let allowance = sweep.substitute(false).1;

    let multiple = Exact::from(coefficient * lower_slope);
    let rounding = |k: usize| (multiple.clone() * form[k].into() - reduced[k].into()).abs();
    let out_of_range = Exact::from(coefficient) * lower_slope.next_up().into() - multiple.clone();
    let mut needed = rounding(0) + rounding(1) + multiple.clone().abs() * error.into();
    if out_of_range > 0.0 {
        needed = needed + out_of_range * magnitude.into();
    }
    assert!(needed <= allowance, "{allowance:e} is below {needed:?}");
}

#[test]
fn the_allowance_covers_the_rounding_of_the_new_coefficients() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..100 {
        assert_covered(-rng.f64(), rng.f64(), [rng.f64(), -rng.f64()], 0.0);
    }
}

#[test]
fn the_allowance_covers_the_error_of_a_ties_form() {
    assert_covered(-1.0, 0.5, [0.25, 1.0], 1e-3);
}

#[test]
fn the_allowance_covers_a_multiple_that_underflows() {
    assert_covered(-5e-324, 0.75, [0.0, 1e300], 0.0);
}
