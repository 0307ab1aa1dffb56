//! Networks that are built to reach one weak spot each.

use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use reach_bounds::{Cell, Propagator};
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, Layer, Network, Unrolled};
use reach_polytope::Hyperrectangle;
use reach_testkit::{assert_at_most, point_between, trajectory, uniform};

use crate::case::{axes, exact_value, propagators, whole_box};

/// Checks that the last step's axes have finite bounds that hold at `inputs`, and returns the most by which a
/// bound exceeds them all.
fn excess(propagator: &dyn Propagator, unrolled: &Unrolled, cell: &Cell, inputs: &[Vec<f64>]) -> f64 {
    let objectives = axes(unrolled, [unrolled.steps()]);
    let runs: Vec<_> = inputs.iter().map(|input| trajectory(unrolled, input)).collect();
    let bounds = propagator.upper_bounds(unrolled, cell, &objectives).unwrap();
    let excesses = bounds.iter().enumerate().map(|(i, &upper)| {
        let values = runs.iter().map(|states| exact_value(objectives.get(i), states).round_up());
        let largest = values.fold(f64::NEG_INFINITY, f64::max);
        assert_at_most(largest.into(), upper);
        upper - largest
    });
    excesses.fold(0.0, f64::max)
}

/// A chain of single neurons, each a weight, a bias and an activation.
fn chain(layers: &[(f64, f64, Activation)]) -> Unrolled {
    let layers =
        layers.iter().map(|&(weight, bias, activation)| (array![[weight]], array![bias], activation));
    Unrolled::once(Network::sequential(layers).unwrap())
}

/// Every propagator has finite bounds, which hold at both ends of the input's range.
fn holds_at_the_ends(layers: &[(f64, f64, Activation)], lower: f64, upper: f64) {
    let (unrolled, cell) = (chain(layers), whole_box(array![lower], array![upper]));
    for (_, propagator) in propagators() {
        excess(&*propagator, &unrolled, &cell, &[vec![lower], vec![upper]]);
    }
}

/// Every propagator's bounds on the output and on its negation.
fn all_bounds(layers: &[(f64, f64, Activation)], lower: f64, upper: f64) -> Vec<f64> {
    let (unrolled, cell) = (chain(layers), whole_box(array![lower], array![upper]));
    let objectives = axes(&unrolled, [1]);
    propagators()
        .iter()
        .flat_map(|(_, each)| each.upper_bounds(&unrolled, &cell, &objectives).unwrap())
        .collect()
}

/// A turn by a little under an eighth of a circle, which wraps a box into one 1.41 times as wide.
fn turn() -> Array2<f64> {
    array![[0.72, -0.69], [0.69, 0.72]]
}

#[test]
fn a_large_error_survives_a_gain_that_underflows() {
    let shrink = (1e-200, 0.0, Activation::Identity);
    holds_at_the_ends(&[(1.0, 0.0, Activation::Silu), shrink, shrink], -1e300, 1e300);
}

#[test]
fn a_value_that_underflows_is_not_lost_when_it_is_scaled_back() {
    let [shrink, grow] = [1e-200, 1e300].map(|weight| (weight, 0.0, Activation::Relu));
    holds_at_the_ends(&[shrink, shrink, grow], -1.0, 1.0);
}

#[test]
fn a_value_that_overflows_has_no_bound_even_when_it_is_scaled_back() {
    for sign in [-1.0, 1.0] {
        let [grow, shrink] = [1e300, sign * 1e-300].map(|weight| (weight, 0.0, Activation::Identity));
        let bounds = all_bounds(&[grow, grow, shrink, shrink, (1.0, 0.0, Activation::Relu)], -2.0, 1.0);
        assert_eq!(bounds, [f64::INFINITY; 8]);
    }
}

#[test]
fn a_neuron_that_only_rounding_switches_off_stays_on() {
    // 1 + 1e-17 - 1 is zero in floating point.
    let layers =
        [(1.0, 1.0, Activation::Identity), (1.0, -1.0, Activation::Relu), (1e17, 0.0, Activation::Identity)];
    holds_at_the_ends(&layers, 1e-17, 1e-17);
}

/// DeepPoly's bounds on `x - relu(w x)`, for a weight `w` within 0.001 of 1.
fn relu_gap(lower: f64, upper: f64) -> (f64, f64) {
    let hidden = Layer::new(array![0.0]).reading(0, array![[1.0]]).with_relative_error(1e-3);
    let difference = Layer::new(array![0.0]).reading(0, array![[1.0]]).reading(1, array![[-1.0]]);
    let network = Network::new(1, [hidden.with_activation(Activation::Relu), difference]).unwrap();
    let inputs = Hyperrectangle::new(array![lower], array![upper]).unwrap();
    let (least, most) = DeepPoly::default().output_box(&network, &inputs).unwrap();
    (least[0], most[0])
}

/// Back-substitution takes the line `relu(a) >= a`, and with it the whole error of `a`.
#[test]
fn a_lower_line_carries_the_error_of_its_neuron() {
    let (_, upper) = relu_gap(-1.0, 2.0);
    // With a true weight of 0.999, x - relu(0.999 x) reaches 0.002.
    assert!((0.002..0.00201).contains(&upper), "{upper}");
}

/// The neuron is off in a sliver so thin that its band is kept as an error, without a symbol.
#[test]
fn a_neuron_that_barely_switches_keeps_the_width_of_its_band() {
    let (lower, _) = relu_gap(-0.01, 1.0);
    assert!((-0.02..=-0.01).contains(&lower), "{lower}");
}

#[test]
fn a_box_that_is_nearly_the_widest_gives_finite_bounds() {
    for activation in [Activation::Relu, Activation::Clip(-1.0, 1.0), Activation::Tanh, Activation::Silu] {
        holds_at_the_ends(&[(0.5, 0.0, activation)], -1e307, 1e307);
    }
}

/// Its radius is rounded up to infinity.
#[test]
fn the_widest_box_gives_no_bound_but_the_limits_of_the_activation() {
    let bounds = |activation| all_bounds(&[(0.5, 0.0, activation)], f64::MIN, f64::MAX);
    assert_eq!([Activation::Relu, Activation::Silu].map(bounds), [[f64::INFINITY; 8]; 2]);
    for upper in [Activation::Clip(-1.0, 1.0), Activation::Tanh].map(bounds).concat() {
        assert!(upper == f64::INFINITY || (1.0..1.0 + 1e-12).contains(&upper), "{upper}");
    }
}

#[test]
fn rounding_is_not_wrapped_over_a_long_horizon() {
    let network = Network::sequential([(turn(), array![0.1, 0.0], Activation::Identity)]).unwrap();
    let corners = [[1.0, 1.0], [1.0, 2.0], [2.0, 1.0], [2.0, 2.0]].map(Vec::from);
    let cell = whole_box(array![1.0, 1.0], array![2.0, 2.0]);
    let excess = excess(&DeepPoly::default(), &Unrolled::new(network, 600).unwrap(), &cell, &corners);
    assert!(excess < 1e-8, "{excess:e}");
}

#[test]
fn rounding_is_not_wrapped_through_a_deep_network() {
    let layer = (turn(), array![0.1, 0.0], Activation::Identity);
    let unrolled = Unrolled::once(Network::sequential(vec![layer; 200]).unwrap());
    let cell = whole_box(array![1.0, 1.0], array![1.0, 1.0]);
    let excess = excess(&DeepPoly::default(), &unrolled, &cell, &[vec![1.0, 1.0]]);
    assert!(excess < 1e-7, "{excess:e}");
}

/// Forty neurons switch at each of sixty steps, far more than a cell keeps symbols for. Their weights are
/// positive, so every chord is reached at the upper end, and a symbol that is dropped shows there.
#[test]
fn bounds_hold_when_symbols_are_merged_on_a_long_horizon() {
    let mut rng = Rng::with_seed(7);
    let hidden = Layer::new(uniform(&mut rng, 40) * 0.125).reading(0, Array2::ones((40, 1)));
    let weights = Array2::from_shape_simple_fn((1, 40), || f64::from(rng.u8(1..8)) / 65536.0);
    let next = Layer::new(Array1::zeros(1)).reading(0, array![[1.0]]).reading(1, weights);
    let network = Network::new(1, [hidden.with_activation(Activation::Relu), next]).unwrap();
    let (unrolled, cell) = (Unrolled::new(network, 60).unwrap(), whole_box(array![-1.0], array![1.0]));
    let mut inputs = vec![vec![-1.0], vec![1.0]];
    inputs.push(point_between(&mut rng, cell.lower(), cell.upper()));
    let excess = excess(&DeepPoly::default(), &unrolled, &cell, &inputs);
    assert!(excess < 0.2, "{excess:e}");
}
