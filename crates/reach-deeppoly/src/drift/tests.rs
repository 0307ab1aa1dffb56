use ndarray::{Array1, Array2, Axis, array};
use proptest::prelude::*;
use reach_network::Layer;
use reach_testkit::{Exact, any_number, any_size, lost_in_a_sum, seeded};

use super::Drift;
use crate::forms::Forms;
use crate::forms::oracle::{Quantity, any_forms, measured, on_every_kernel};
use crate::kernel::Kernel;
use crate::stage::Stage;
use crate::value::Value;

/// Each activation is `slope * x`, give or take `error`.
#[derive(Clone, Copy)]
struct Line {
    slope: f64,
    error: f64,
}

const IDENTITY: Line = Line { slope: 1.0, error: 0.0 };

/// Carries `input` through a chain of layers, tracing the errors of all but the first, and checks each sum.
fn assert_traced_sums_hold(
    input: Forms,
    weights: &[Array2<f64>],
    relative_error: f64,
    line: Line,
    kernel: Kernel,
) {
    let layer = |(i, weight): (usize, &Array2<f64>)| {
        Layer::new(Array1::zeros(weight.nrows()))
            .reading(i, weight.clone())
            .with_relative_error(relative_error)
    };
    let layers: Vec<_> = weights.iter().enumerate().map(layer).collect();
    let (stages, rows) = (Stage::all(&layers), input.terms.rows());
    let mut quantities = Quantity::all(&input, weights[0].ncols());
    let mut values = vec![Value { forms: input, ..Value::default() }];
    values[0].pass_through(quantities.len());

    for (i, (stage, weight)) in stages.iter().zip(weights).enumerate() {
        let mut value = Value::default();
        value.add_up(stage, &values, rows, kernel);
        value.forms.measure(kernel);
        Drift::default().trace(&stages[..=i], &values, &mut value, kernel);
        assert_eq!(value.traced, i > 0);
        let factor = Exact::from(1.0) + relative_error.into();
        let sums: Vec<_> = weight
            .outer_iter()
            .map(|row| Quantity::sum(0.0, row, &quantities).times(factor.clone()))
            .collect();
        sums.iter().enumerate().for_each(|(j, sum)| sum.assert_held_by(&value.forms, j));

        let filled = |entry| vec![entry; stage.bias.len()];
        (value.slope, value.shift, value.activation_error) =
            (filled(line.slope), filled(0.0), filled(line.error));
        value.activate(stage.width(), kernel);
        quantities = sums.iter().map(|sum| sum.times(line.slope).give_or_take(line.error)).collect();
        values.push(Value { drifts: true, traced: false, ..value });
    }
}

/// Inputs that are zero, give or take `errors`, through exact linear layers.
fn assert_traced_errors_hold(errors: &[f64], weights: &[Array2<f64>]) {
    on_every_kernel(0, |_, kernel| {
        let input = measured(&Array2::zeros((1, errors.len())), errors, kernel);
        assert_traced_sums_hold(input, weights, 0.0, IDENTITY, kernel);
    });
}

/// How many values each neuron of [`sum_in_groups`] adds.
const GROUP: usize = 32;

/// Two layers that add `GROUP * GROUP` values, though each allows for the rounding of only `GROUP` terms.
fn sum_in_groups() -> [Array2<f64>; 2] {
    let groups = Array2::from_shape_fn((GROUP, GROUP * GROUP), |(group, k)| f64::from(k / GROUP == group));
    [groups, Array2::ones((1, GROUP))]
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn traced_errors_hold_the_true_sums(seed: u64, width in 1..3_usize, inexact: bool) {
        on_every_kernel(seed, |rng, kernel| {
            let weights = [(); 3].map(|()| any_size(rng, (width, width)));
            let line = Line { slope: any_number(rng), error: any_number(rng).abs() };
            let input = any_forms(rng, 2, width, kernel);
            assert_traced_sums_hold(input, &weights, if inexact { 1e-3 } else { 0.0 }, line, kernel);
        });
    }
}

#[test]
fn tracing_keeps_the_errors_that_their_sum_loses() {
    assert_traced_errors_hold(&lost_in_a_sum(GROUP * GROUP).to_vec(), &sum_in_groups());
}

/// The input's gain is 1, plus many terms that are lost, less 1.
#[test]
fn tracing_keeps_an_error_whose_gain_cancels_to_zero() {
    let mut spread = lost_in_a_sum(GROUP * GROUP);
    spread[GROUP * GROUP - 1] = -1.0;
    let [groups, total] = sum_in_groups();
    assert_traced_errors_hold(&[1.0], &[spread.insert_axis(Axis(1)), groups, total]);
}

#[test]
fn tracing_keeps_a_large_error_whose_gain_underflows() {
    assert_traced_errors_hold(&[1e300], &[array![[1e-200]], array![[1e-200]]]);
}
