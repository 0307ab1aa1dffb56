use proptest::prelude::*;
use reach_network::Layer;
use reach_testkit::{Exact, any_number, any_size, assert_at_most, seeded};

use super::Value;
use crate::forms::oracle::{Quantity, any_forms, on_every_kernel};
use crate::matrix::LANES;
use crate::stage::Stage;

const ROWS: usize = 3;

/// How far an output's form may be off beside its error: two roundings of its magnitude.
fn unpaid(value: &Value, neuron: usize) -> Exact {
    Exact::from(f64::EPSILON) * value.sizes[1][neuron].into()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_weighted_sum_holds_that_of_the_true_outputs(seed: u64, inputs in 1..4_usize, inexact: bool) {
        on_every_kernel(seed, |rng, kernel| {
            let mut source = Value { forms: any_forms(rng, ROWS, inputs, kernel), ..Value::default() };
            source.pass_through(inputs);
            let (weights, bias) = (any_size(rng, (1, inputs)), any_size(rng, 1));
            let relative_error = if inexact { 1e-3 } else { 0.0 };
            let layers =
                [Layer::new(bias.clone()).reading(0, weights.clone()).with_relative_error(relative_error)];
            let mut sums = Value::default();
            sums.add_up(&Stage::all(&layers)[0], std::slice::from_ref(&source), ROWS, kernel);

            let sum = |outputs: &[Quantity]| {
                Quantity::sum(bias[0], &weights, outputs).times(Exact::from(1.0) + relative_error.into())
            };
            let forms: Vec<_> = (0..inputs)
                .map(|j| Quantity::form(&source.forms, j).give_or_take(unpaid(&source, j)))
                .collect();
            assert_at_most(sum(&forms).distance(&Quantity::form(&sums.forms, 0)), sums.sum_error[0]);
            let outputs: Vec<_> = forms
                .into_iter()
                .zip(&source.forms.error)
                .map(|(form, &error)| form.give_or_take(error))
                .collect();
            sum(&outputs).assert_held_by(&sums.forms, 0);
        });
    }

    #[test]
    fn an_output_has_the_error_and_the_magnitude_of_its_line(seed: u64, switches: bool) {
        on_every_kernel(seed, |rng, kernel| {
            let (slope, shift, added) = (any_number(rng), any_number(rng), any_number(rng).abs());
            let factor = if switches { any_number(rng) } else { 0.0 };
            let mut value = Value {
                forms: any_forms(rng, ROWS, 1, kernel),
                own_symbols: if switches { vec![(0, factor)] } else { Vec::new() },
                slope: vec![slope; LANES],
                shift: vec![shift; LANES],
                activation_error: vec![added; LANES],
                ..Value::default()
            };
            value.sizes.zeros(2, 1);
            let line = |sum: Quantity| Quantity::sum(shift, &[slope], &[sum]);
            let form = line(Quantity::form(&value.forms, 0)) + Quantity::symbol(ROWS).times(factor);
            let output = line(Quantity::within_error_of(&value.forms, 0)).give_or_take(added);
            value.activate(1, kernel);

            assert_at_most(form.magnitude(), value.sizes[1][0]);
            let distance = output.distance(&Quantity::form(&value.forms, 0));
            assert_at_most(distance - unpaid(&value, 0), value.sizes[0][0]);
        });
    }
}
