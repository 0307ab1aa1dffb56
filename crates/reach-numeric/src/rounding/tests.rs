use fastrand::Rng;
use proptest::prelude::*;
use reach_testkit::{Exact, Numbers, assert_at_most, lost_in_a_sum, seeded};

use super::{above, add_up, cover, dot_above, inflate};

/// Only terms whose `magnitude` is about to overflow excuse a bound that is not finite.
#[track_caller]
fn assert_bounds(exact: Exact, upper: f64, magnitude: f64) {
    let overflowed = magnitude > f64::MAX / 2.0 && (upper.is_nan() || upper == f64::INFINITY);
    if !overflowed {
        assert_at_most(exact, upper);
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn the_allowances_cover_a_sum_of_products(seed: u64, kind in 0..6_usize, n in 1..40_usize, fused: bool) {
        let mut rng = Rng::with_seed(seed);
        let [a, b] = [(); 2].map(|()| Numbers::ALL[kind].vector(&mut rng, n));
        let dot = |a: &ndarray::Array1<f64>, b: &ndarray::Array1<f64>| {
            let computed =
                a.iter().zip(b).fold(0.0, |sum, (a, &b)| if fused { a.mul_add(b, sum) } else { sum + a * b });
            (computed, Exact::dot(a, &Exact::all(b)))
        };
        let ((sum, exact), (size, exact_size)) = (dot(&a, &b), dot(&a.abs(), &b.abs()));
        assert_bounds(exact.clone(), above(sum, size, n), size);
        assert_bounds(exact, dot_above(&a, &b), size);
        assert_bounds(exact_size, inflate(size, n), size);
        assert_bounds(Exact::from(a[0]) + b[0].into(), add_up(a[0], b[0]), a[0].abs() + b[0].abs());
    }

    #[test]
    fn a_centre_and_a_radius_cover_their_interval(seed: u64, kind in 0..6_usize) {
        let (lower, upper) = Numbers::ALL[kind].corners(&mut Rng::with_seed(seed), 1);
        let (center, radius) = cover(lower[0], upper[0]);
        for end in [lower[0], upper[0]] {
            assert_at_most((Exact::from(end) - center.into()).abs(), radius);
        }
    }
}

#[test]
fn the_allowances_cover_the_worst_case() {
    let terms = lost_in_a_sum(1000);
    let (sum, exact) = (terms.iter().sum(), Exact::norm(&terms));
    assert!(exact > sum + 400.0 * f64::EPSILON);
    assert_at_most(exact.clone(), inflate(sum, terms.len()));
    assert_at_most(exact.clone(), dot_above(&terms, &[1.0; 1000]));
    assert_at_most(exact, above(sum, sum, terms.len()));
}

#[test]
fn the_allowances_cover_a_product_that_underflows_to_zero() {
    let exact = Exact::from(1e-200) * 1e-200.into();
    assert_at_most(exact.clone(), inflate(0.0, 1));
    assert_at_most(exact, above(0.0, 0.0, 1));
}
