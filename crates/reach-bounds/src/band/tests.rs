use fastrand::Rng;
use proptest::prelude::*;
use reach_network::Activation;
use reach_testkit::{Activations, Exact, Numbers, activate, any_number, assert_at_most, seeded};

use super::{image, slopes};

fn assert_in_its_image(activation: Activation, x: f64) {
    let ((lower, upper), value) = (image(activation, x, x), activate(activation, x.into()));
    assert_at_most(value.clone(), upper);
    assert_at_most(-value, -lower);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_image_of_a_point_holds_its_value(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        assert_in_its_image(Activations::Any.draw(rng, Numbers::Wide), any_number(rng));
    }
}

#[test]
fn an_image_holds_a_value_that_underflows_to_zero() {
    for slope in [-1e-200, 1e-200] {
        assert_in_its_image(Activation::LeakyRelu(slope), -1e-200);
    }
}

#[test]
fn the_image_of_silu_holds_its_minimum() {
    let least = activate(Activation::Silu, (-1.278_464_542_761_074).into());
    assert_at_most(-least, -image(Activation::Silu, -2.0, 0.0).0);
}

#[test]
fn the_slopes_of_silu_hold_its_steepest_chords() {
    const STEEPEST: f64 = 2.399_357;
    let rise = |x: f64| {
        let run = Exact::from(x.next_up()) - x.into();
        (activate(Activation::Silu, x.next_up().into()) - activate(Activation::Silu, x.into()), run)
    };
    let (least, most) = slopes(Activation::Silu, -3.0, 3.0);
    for (rise, run) in [rise(-STEEPEST), rise(STEEPEST)] {
        assert!(run.clone() * least.into() <= rise && rise <= run * most.into());
    }
}
