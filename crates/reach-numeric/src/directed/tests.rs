use fastrand::Rng;
use proptest::prelude::*;
use reach_testkit::{Exact, any_number, assert_at_most, seeded};

use super::{product_up, quotient_up, sum_up};

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_sum_is_rounded_up(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (a, b) = (any_number(rng), any_number(rng));
        prop_assert_eq!(sum_up(a, b), (Exact::from(a) + b.into()).round_up());
    }

    #[test]
    fn a_product_is_rounded_up(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (a, b) = (any_number(rng), any_number(rng));
        assert_at_most(Exact::from(a) * b.into(), product_up(a, b));
    }

    #[test]
    fn a_quotient_is_rounded_up(seed: u64, divisor in 1e-3..1e3) {
        let dividend = any_number(&mut Rng::with_seed(seed));
        prop_assert!(Exact::from(quotient_up(dividend, divisor)) * divisor.into() >= dividend);
    }
}

#[test]
fn a_quotient_whose_error_underflows_is_rounded_up() {
    let least = f64::from_bits(1);
    assert_eq!(quotient_up(least, 0.75), 2.0 * least);
}

#[test]
fn exact_quotients_and_zeros_are_kept() {
    assert_eq!(
        [quotient_up(6.0, 3.0), quotient_up(0.0, 0.0), product_up(0.0, f64::INFINITY)],
        [2.0, 0.0, 0.0]
    );
}
