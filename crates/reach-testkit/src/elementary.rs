//! The exponential and its kin, to over 100 bits of each value's own size.

use crate::Exact;

const BITS: u64 = 160;

/// Below this, `e^x` is under `2^-11000` and is taken for zero.
const NEGLIGIBLE: f64 = -8000.0;

/// `e^x - 1` for `x <= 0`.
pub(crate) fn exp_m1(x: &Exact) -> Exact {
    if *x > -0.125 { series(x) } else { (exp(x) - 1.0.into()).truncated(BITS) }
}

/// `1 / (1 + e^-x)`.
pub(crate) fn logistic(x: &Exact) -> Exact {
    let decay = exp(&-x.clone().abs());
    let denominator = (decay.clone() + 1.0.into()).truncated(BITS);
    if *x < 0.0 { decay } else { 1.0.into() }.over(&denominator, BITS)
}

/// `(1 - e^-2x) / (1 + e^-2x)`.
pub(crate) fn tanh(x: &Exact) -> Exact {
    let excess = exp_m1(&-x.clone().abs().shifted(1));
    let falling = excess.clone().over(&(excess + 2.0.into()).truncated(BITS), BITS);
    if *x < 0.0 { falling } else { -falling }
}

/// `e^x` for `x <= 0`, as a repeated square.
fn exp(x: &Exact) -> Exact {
    if *x < NEGLIGIBLE {
        return Exact::default();
    }
    let squarings = (x.order() + 3).clamp(0, 16);
    let root = (series(&x.clone().shifted(-squarings)) + 1.0.into()).truncated(BITS);
    (0..squarings).fold(root, |power, _| (power.clone() * power).truncated(BITS))
}

/// `e^x - 1` for `|x| <= 1/8`, where the tail after 22 terms is below `2^-140 |x|`.
fn series(x: &Exact) -> Exact {
    let x = x.clone().truncated(BITS);
    (1..=22).rev().fold(Exact::default(), |tail, order| {
        (x.clone() * (tail + 1.0.into()).truncated(BITS)).over(&f64::from(order).into(), BITS)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    type Function = fn(&Exact) -> Exact;

    /// Each value is the sum of two floats, from Python's `decimal` at 80 digits.
    #[test]
    fn the_functions_match_decimal_arithmetic_to_thirty_digits() {
        let cases: [(Function, f64, [f64; 2]); _] = [
            (exp_m1, -1e-09, [-9.999999995e-10, -7.477230737177921e-26]),
            (exp_m1, -0.12, [-0.11307956328284248, -9.346838419417169e-19]),
            (exp_m1, -3.5, [-0.9698026165776815, 2.0689080689883753e-17]),
            (logistic, -500.0, [7.124576406741286e-218, 1.4960610296160685e-235]),
            (logistic, 2.25, [0.9046505351008906, -4.552380167679151e-17]),
            (tanh, -0.01, [-0.00999966667999946, -2.249494707259477e-19]),
            (tanh, 7.0, [0.9999983369439447, -1.612443653741189e-17]),
        ];
        for (function, x, [high, low]) in cases {
            let error = function(&x.into()) - high.into() - low.into();
            assert!(error.abs() <= 1e-30 * high.abs(), "at {x}");
        }
    }
}
