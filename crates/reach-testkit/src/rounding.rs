//! For tests of one rounding allowance: numbers on which it is needed, and a check without slack.

use fastrand::Rng;
use ndarray::{Array, Array1, Dimension, ShapeBuilder};

use crate::{Exact, uniform};

/// Zero, subnormal, small enough for a product to underflow, below the last bit of 1, and three ordinary
/// sizes. None is a power of two, so that entries fill all their bits and even a sum of two is rounded.
const SIZES: [f64; 8] = [0.0, 1e-310, 1e-160, 1e-17, 1e-3, 0.9, 0.9, 1e8];

/// An array whose entries share one size, drawn from zero to 1e8.
///
/// Drawing each argument of a function so lets each in turn dwarf the others, so that one term's allowance
/// cannot hide the lack of another's. No product of a few entries overflows.
pub fn any_size<D: Dimension>(rng: &mut Rng, shape: impl ShapeBuilder<Dim = D>) -> Array<f64, D> {
    uniform(rng, shape) * SIZES[rng.usize(..SIZES.len())]
}

/// One number of [any size](any_size).
pub fn any_number(rng: &mut Rng) -> f64 {
    any_size(rng, 1)[0]
}

/// The worst case of a sum of `len` terms: 1, and then terms just under half its last bit, each of which
/// is rounded away. An allowance that does not grow with `len` fails on it.
pub fn lost_in_a_sum(len: usize) -> Array1<f64> {
    Array1::from_shape_fn(len, |i| if i == 0 { 1.0 } else { 0.499 * f64::EPSILON })
}

/// What weak duality proves of `c x` where `A x <= b` and each `|x_i| <= 1`: that it is at most
/// `y b + |c - y A|_1`. Each of `rows` is a row of `A` with its `b`. A multiplier `y` that is not positive
/// counts as zero.
pub fn dual_bound<'a>(
    objective: &[f64],
    rows: impl IntoIterator<Item = (&'a [f64], f64)>,
    multipliers: &[f64],
) -> Exact {
    let (mut bound, mut residuals) = (Exact::default(), Exact::all(objective));
    for ((slopes, offset), &y) in rows.into_iter().zip(multipliers).filter(|(_, y)| **y > 0.0) {
        bound = bound + Exact::from(y) * offset.into();
        for (residual, &slope) in residuals.iter_mut().zip(slopes) {
            *residual = residual.clone() - Exact::from(y) * slope.into();
        }
    }
    bound + residuals.into_iter().map(Exact::abs).sum()
}

/// Checks that `bound` is a finite upper bound on `value`.
///
/// # Panics
/// If it is not. An infinite bound is true, but a test that accepted it could not fail.
#[track_caller]
pub fn assert_at_most(value: Exact, bound: f64) {
    assert!(bound.is_finite() && value <= bound, "{bound:e} is no finite bound on {value:?}");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_finite_bound_that_is_not_short_passes() {
        let passes = |bound: f64| {
            std::panic::catch_unwind(|| assert_at_most(Exact::from(1.0) + 5e-324.into(), bound)).is_ok()
        };
        assert!(passes(1.0_f64.next_up()));
        assert_eq!([1.0, f64::INFINITY, f64::NAN].map(passes), [false; 3]);
    }
}
