use ndarray::{Axis, array};
use proptest::prelude::*;
use reach_testkit::{assert_at_most, lost_in_a_sum, seeded};

use super::Forms;
use super::oracle::{Quantity, any_forms, measured, on_every_kernel};

fn assert_measured(forms: &Forms, column: usize) {
    let quantity = Quantity::within_error_of(forms, column);
    assert_at_most(quantity.maximum(), forms.upper[column]);
    assert_at_most(quantity.times(-1.0).maximum(), -forms.lower[column]);
    assert_at_most(Quantity::form(forms, column).magnitude(), forms.magnitude[column]);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_measured_range_and_magnitude_hold_the_quantity(seed: u64, rows in 1..5_usize) {
        on_every_kernel(seed, |rng, kernel| assert_measured(&any_forms(rng, rows, 1, kernel), 0));
    }
}

#[test]
fn measuring_keeps_the_coefficients_that_their_sum_loses() {
    let terms = ndarray::concatenate![Axis(0), array![0.0], lost_in_a_sum(100)].insert_axis(Axis(1));
    on_every_kernel(0, |_, kernel| assert_measured(&measured(&terms, &[0.0], kernel), 0));
}
