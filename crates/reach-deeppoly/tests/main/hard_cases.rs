//! Networks that are built to reach one weak spot each.

use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use reach_bounds::{Cell, Propagator};
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, Layer, Network, Unrolled};
use reach_polytope::Hyperrectangle;
use reach_testkit::{point_between, trajectory, uniform};

use crate::case::{axes, exact_value, propagators, whole_box};

/// Checks the last step's axes at `inputs`, and returns the most by which a bound exceeds them all.
fn excess(propagator: &dyn Propagator, unrolled: &Unrolled, cell: &Cell, inputs: &[Vec<f64>]) -> f64 {
    let objectives = axes(unrolled, [unrolled.steps()]);
    let runs: Vec<_> = inputs.iter().map(|input| trajectory(unrolled, input)).collect();
    let bounds = propagator.upper_bounds(unrolled, cell, &objectives).unwrap();
    let excesses = bounds.iter().enumerate().map(|(i, &upper)| {
        let values = runs.iter().map(|states| exact_value(objectives.get(i), states).round_up());
        let largest = values.fold(f64::NEG_INFINITY, f64::max);
        assert!(largest <= upper, "objective {i} reaches {largest:e}, above its bound {upper:e}");
        upper - largest
    });
    excesses.fold(0.0, f64::max)
}

fn holds_at_the_ends(layers: &[(f64, f64, Activation)], lower: f64, upper: f64) {
    let layers =
        layers.iter().map(|&(weight, bias, activation)| (array![[weight]], array![bias], activation));
    let unrolled = Unrolled::once(Network::sequential(layers).unwrap());
    for (_, propagator) in propagators() {
        excess(
            &*propagator,
            &unrolled,
            &whole_box(array![lower], array![upper]),
            &[vec![lower], vec![upper]],
        );
    }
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
    holds_at_the_ends(&[shrink, shrink, grow, grow], -1.0, 1.0);
}

#[test]
fn a_value_that_overflows_is_not_lost_when_it_is_scaled_back() {
    for sign in [-1.0, 1.0] {
        let [grow, shrink] = [1e300, sign * 1e-300].map(|weight| (weight, 0.0, Activation::Identity));
        holds_at_the_ends(&[grow, grow, shrink, shrink, (1.0, 0.0, Activation::Relu)], -2.0, 1.0);
    }
}

#[test]
fn a_neuron_that_only_rounding_switches_off_stays_on() {
    // 1 + 1e-17 - 1 is zero in floating point.
    let layers =
        [(1.0, 1.0, Activation::Identity), (1.0, -1.0, Activation::Relu), (1e17, 0.0, Activation::Identity)];
    holds_at_the_ends(&layers, 1e-17, 1e-17);
}

/// Back-substitution takes the line `relu(a) >= a`, and with it the whole error of `a`.
#[test]
fn a_lower_line_carries_the_error_of_its_neuron() {
    let hidden = Layer::new(array![0.0]).reading(0, array![[1.0]]).with_relative_error(1e-3);
    let difference = Layer::new(array![0.0]).reading(0, array![[1.0]]).reading(1, array![[-1.0]]);
    let network = Network::new(1, [hidden.with_activation(Activation::Relu), difference]).unwrap();
    let inputs = Hyperrectangle::new(array![-1.0], array![2.0]).unwrap();
    let (_, upper) = DeepPoly::default().output_box(&network, &inputs).unwrap();
    // With a true weight of 0.999, x - relu(0.999 x) reaches 0.002.
    assert!((0.002..0.00201).contains(&upper[0]), "{upper}");
}

#[test]
fn the_widest_box_gives_true_bounds() {
    for activation in [Activation::Relu, Activation::Clip(-1.0, 1.0), Activation::Tanh, Activation::Silu] {
        holds_at_the_ends(&[(0.5, 0.0, activation)], f64::MIN, f64::MAX);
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
