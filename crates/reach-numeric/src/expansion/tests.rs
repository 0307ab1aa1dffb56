use fastrand::Rng;
use ndarray::Array1;
use proptest::prelude::*;
use reach_testkit::{Exact, any_size, assert_at_most, seeded};

use super::Expansion;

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
        let sum = Expansion::dot(left.view(), right.view());
        assert_at_most(exact.clone(), sum.upper());
        assert_at_most(exact.clone().abs(), sum.magnitude());
        let mut magnitude = Expansion::default();
        magnitude.add_magnitude(&sum);
        assert_at_most(exact.abs(), magnitude.upper());
    }

    #[test]
    fn a_sum_has_its_exact_sign_unless_it_is_as_small_as_an_underflow(seed: u64) {
        let (left, right, exact) = any_product(&mut Rng::with_seed(seed));
        match Expansion::dot(left.view(), right.view()).sign() {
            None => assert_at_most(exact.abs(), 1e-320),
            sign => prop_assert_eq!(sign, exact.partial_cmp(&0.0)),
        }
    }

}
