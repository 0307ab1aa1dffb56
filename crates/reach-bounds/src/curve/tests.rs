use proptest::prelude::*;
use reach_network::Activation;
use reach_testkit::{Exact, activate, assert_at_most, seeded};

use super::{Sample, for_each_piece};

const CURVES: [Activation; 4] =
    [Activation::Tanh, Activation::Sigmoid, Activation::Silu, Activation::Elu(-2.5)];

/// Compares the curve with its exact chord in the middle of each piece, where they are about furthest apart.
fn assert_near_its_chords(curve: Activation, lower: f64, upper: f64) {
    let mut reached = lower;
    for_each_piece(
        curve,
        Sample::at(curve, lower),
        Sample::at(curve, upper),
        |left, right, (below, above)| {
            let mean = |a: Exact, b: Exact| (a + b) * 0.5.into();
            let chord = mean(activate(curve, left.x.into()), activate(curve, right.x.into()));
            let height = activate(curve, mean(left.x.into(), right.x.into())) - chord;
            assert_at_most(height.clone(), above);
            assert_at_most(-height, below);
            assert_eq!(std::mem::replace(&mut reached, right.x), left.x);
        },
    );
    assert_eq!(reached, upper);
}

proptest! {
    #![proptest_config(seeded(300))]

    /// Below -700 the exponential is taken for zero.
    #[test]
    fn a_sample_is_within_its_error(
        curve in proptest::sample::select(&CURVES),
        share in -1.0..1.0_f64,
        reach in proptest::sample::select(&[1e-8, 1.0, 40.0, 1000.0]),
    ) {
        let sample = Sample::at(curve, share * reach);
        assert_at_most((activate(curve, sample.x.into()) - sample.value.into()).abs(), sample.error);
    }
}

#[test]
fn a_curve_is_near_its_chords_on_the_whole_grid_and_in_both_tails() {
    for curve in CURVES {
        assert_near_its_chords(curve, -44.0, 44.0);
    }
}

/// The second derivative of tanh peaks at 0.658 from zero, so there it is larger than at either end.
#[test]
fn a_curve_is_near_its_chord_where_it_bends_most() {
    assert_near_its_chords(Activation::Tanh, 0.6, 0.72);
    assert_near_its_chords(Activation::Tanh, -0.72, -0.6);
}

#[test]
fn a_curve_is_near_its_chord_where_its_curvature_is_rounded_to_zero() {
    assert_near_its_chords(Activation::Tanh, 0.0, 2e-17);
}
