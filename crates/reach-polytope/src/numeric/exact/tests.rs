use fastrand::Rng;
use ndarray::Array1;
use proptest::prelude::*;
use reach_testkit::{Exact, any_number, any_size, assert_at_most, lost_in_a_sum, seeded};

use super::{Sum, add_up, divide_up, dot_ceiling};

/// Two vectors, and their exact product.
fn any_product(rng: &mut Rng) -> (Array1<f64>, Array1<f64>, Exact) {
    let len = rng.usize(1..=4);
    let (left, right) = (any_size(rng, len), any_size(rng, len));
    let exact = Exact::dot(&left, &Exact::all(&right));
    (left, right, exact)
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_sum_of_products_is_within_its_bounds(seed: u64) {
        let (left, right, exact) = any_product(&mut Rng::with_seed(seed));
        let sum = Sum::dot(left.view(), right.view());
        assert_at_most(exact.clone(), sum.upper());
        assert_at_most(exact.clone().abs(), sum.magnitude());
        let mut magnitude = Sum::default();
        magnitude.add_magnitude(&sum);
        assert_at_most(exact.abs(), magnitude.upper());
    }

    #[test]
    fn a_sum_has_its_exact_sign_unless_it_is_as_small_as_an_underflow(seed: u64) {
        let (left, right, exact) = any_product(&mut Rng::with_seed(seed));
        match Sum::dot(left.view(), right.view()).sign() {
            None => assert_at_most(exact.abs(), 1e-320),
            sign => prop_assert_eq!(sign, exact.partial_cmp(&0.0)),
        }
    }

    #[test]
    fn a_quick_product_is_not_below_the_exact_one(seed: u64) {
        let (left, right, exact) = any_product(&mut Rng::with_seed(seed));
        assert_at_most(exact, dot_ceiling(left.view(), right.view()));
    }

    #[test]
    fn a_sum_of_two_is_rounded_up(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (a, b) = (any_number(rng), any_number(rng));
        prop_assert_eq!(add_up(a, b), (Exact::from(a) + b.into()).round_up());
    }

    #[test]
    fn a_quotient_is_rounded_up(seed: u64, divisor in 1e-3..1e3) {
        let dividend = any_number(&mut Rng::with_seed(seed));
        prop_assert!(Exact::from(divide_up(dividend, divisor)) * divisor.into() >= dividend);
    }
}

#[test]
fn a_quick_product_keeps_the_terms_that_its_sum_loses() {
    let terms = lost_in_a_sum(100);
    assert_at_most(Exact::norm(&terms), dot_ceiling(terms.view(), Array1::ones(100).view()));
}
