//! Each activation's relaxations against its high-precision values.

use fastrand::Rng;
use ndarray::array;
use proptest::prelude::*;
use reach_bounds::{Band, Interval, Lipschitz, Propagator};
use reach_network::{Activation, Network};
use reach_polytope::Hyperrectangle;
use reach_testkit::{Activations, Exact, Numbers, activate, assert_at_most, seeded};

const CURVES: [Activation; 5] =
    [Activation::Tanh, Activation::Sigmoid, Activation::Silu, Activation::Elu(1.0), Activation::Elu(-2.5)];

/// The ends, the kinks, and where the function is furthest above and below a line of this `slope`. Those
/// two are found in floating point, on ever finer grids.
fn critical_points(activation: Activation, slope: f64, lower: f64, upper: f64) -> Vec<f64> {
    let peak = |sign: f64, (mut low, mut high): (f64, f64)| {
        let height = |x: &f64| sign * (activation.apply(*x) - slope * x);
        for _ in 0..3 {
            let step = (high - low) / 200.0;
            let grid = (0..=200).map(|i| low + step * f64::from(i));
            let best = grid.max_by(|a, b| height(a).total_cmp(&height(b))).unwrap();
            (low, high) = ((best - step).max(low), (best + step).min(high));
        }
        low.midpoint(high)
    };
    let mut points = vec![lower, upper, 0.0];
    if let Activation::Clip(floor, ceiling) = activation {
        points.extend([floor, ceiling]);
    }
    let bend = ((-50.0_f64).clamp(lower, upper), 50.0_f64.clamp(lower, upper));
    points.extend([peak(1.0, bend), peak(-1.0, bend)]);
    points.into_iter().map(|x| x.max(lower).min(upper)).collect()
}

/// Checks the band, and returns it with the radius of the narrowest true band of its slope.
fn checked_band(activation: Activation, lower: f64, upper: f64) -> Option<(Band, f64)> {
    let band = Band::over(activation, lower, upper)?;
    let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
    for x in critical_points(activation, band.slope(), lower, upper) {
        let off =
            activate(activation, x.into()) - Exact::from(x) * band.slope().into() - band.offset().into();
        assert!(
            off.clone().abs() <= band.radius(),
            "{activation} leaves {band:?} at {x:e} in {lower:e}..{upper:e}"
        );
        (least, most) = (least.min(off.round_up()), most.max(off.round_up()));
    }
    Some((band, (most - least) / 2.0))
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_band_holds_any_activation_over_any_interval(seed: u64, kind in 0..6_usize) {
        let (mut rng, numbers) = (Rng::with_seed(seed), Numbers::ALL[kind]);
        let (lower, upper) = numbers.corners(&mut rng, 1);
        let band = checked_band(Activations::Any.draw(&mut rng, numbers), lower[0], upper[0]);
        prop_assert!(band.is_some() || numbers.may_overflow());
    }

    #[test]
    fn a_band_holds_a_curve_closely(
        curve in 0..5_usize,
        start in -1.0..1.0,
        reach in 0..3_usize,
        digits in -8.0..2.0,
    ) {
        let lower: f64 = start * [1.0, 6.0, 45.0][reach];
        let (band, needed) = checked_band(CURVES[curve], lower, lower + 10f64.powf(digits)).unwrap();
        prop_assert!(
            band.radius() <= 3.0 * needed + 1e-2 * 100f64.powf(digits).min(1.0) + 1e-11,
            "{band:?} for {needed}"
        );
    }

    /// At a point, the radius is nothing but the allowance for the error of the exponential.
    #[test]
    fn a_curves_value_is_within_its_stated_error(
        curve in 0..5_usize,
        start in -1.0..1.0,
        reach in 0..4_usize,
    ) {
        let x: f64 = start * [1e-8, 1.0, 40.0, 750.0][reach];
        let (band, _) = checked_band(CURVES[curve], x, x).unwrap();
        prop_assert!(band.radius() <= 1e-12 * (1.0 + x.abs()));
    }

    #[test]
    fn the_plain_propagators_hold_one_activation(seed: u64, scale in 0..4_usize) {
        let mut rng = Rng::with_seed(seed);
        let activation = Activations::Any.draw(&mut rng, Numbers::Plain);
        let (lower, upper) = Numbers::Plain.corners(&mut rng, 1);
        let [lower, upper] = [lower[0], upper[0]].map(|end| end * [1.0, 3.0, 8.0, 900.0][scale]);
        let network = Network::sequential([(array![[1.0]], array![0.0], activation)])?;
        let inputs = Hyperrectangle::new(array![lower], array![upper])?;
        let boxes = [
            Interval::default().output_box(&network, &inputs)?,
            Lipschitz::default().output_box(&network, &inputs)?,
        ];
        for x in critical_points(activation, 0.0, lower, upper) {
            let value = activate(activation, x.into());
            for (low, high) in &boxes {
                assert_at_most(value.clone(), high[0]);
                assert_at_most(-value.clone(), -low[0]);
            }
        }
    }
}

#[test]
fn the_band_across_a_relu_has_the_chord_for_its_upper_line() {
    let band = Band::over(Activation::Relu, -1.0, 3.0).unwrap();
    assert_eq!(band.slope(), 0.75);
    assert!((band.offset() - 0.375).abs() < 1e-14 && (band.radius() - 0.375).abs() < 1e-14);
}

#[test]
fn a_band_holds_a_kink_that_is_below_the_last_bit_of_its_radius() {
    for clip in [Activation::Clip(-1e-20, f64::INFINITY), Activation::Clip(f64::NEG_INFINITY, 1e-20)] {
        assert!(checked_band(clip, -1.0, 3.0).is_some());
    }
}

#[test]
fn a_band_holds_a_value_that_underflows_to_zero() {
    for slope in [-1e-200, 1e-200] {
        assert!(checked_band(Activation::LeakyRelu(slope), -1e-200, -1e-200).is_some());
    }
}

#[test]
fn the_band_far_across_a_clip_keeps_within_its_limits() {
    let band = Band::over(Activation::Clip(-1.0, 1.0), -20.0, 30.0).unwrap();
    assert_eq!(band.slope(), 0.0);
    assert!(band.offset().abs() + band.radius() < 1.0 + 1e-14);
}

#[test]
fn there_is_no_band_without_a_finite_interval() {
    for (lower, upper) in
        [(1.0, 0.0), (f64::NAN, 1.0), (0.0, f64::NAN), (0.0, f64::INFINITY), (f64::MIN, f64::MAX)]
    {
        assert_eq!([Activation::Relu, Activation::Tanh].map(|f| Band::over(f, lower, upper)), [None; 2]);
    }
    assert_eq!(Band::over(Activation::LeakyRelu(1e300), -1e300, 1.0), None);
}
