use proptest::prelude::*;
use reach_bounds::{Objectives, Request};
use reach_testkit::{any_size, seeded, uniform};

use super::Targets;
use crate::forms::Forms;
use crate::forms::oracle::{
    Quantity, any_forms, bounds_over, cube, in_context, measured, on_every_kernel, standstill,
};

const INPUTS: usize = 2;

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_form_of_a_row_holds_its_true_value(seed: u64, states in 1..4_usize) {
        on_every_kernel(seed, |rng, kernel| {
            let (normal, constant) = (any_size(rng, (1, states)), any_size(rng, 1));
            let mut objectives = Objectives::new(&standstill(states));
            objectives.push_least(0, normal.view(), constant.view()).unwrap();
            let (state, mut targets) = (any_forms(rng, 1 + INPUTS, states, kernel), Targets::default());
            let value = Quantity::sum(constant[0], &normal, &Quantity::all(&state, states));
            targets.project(&Request::new(&objectives, &[0]), 0..1, (&state, states), kernel);
            value.assert_held_by(&targets.forms, 0);
        });
    }

    /// The rows have about one error, which may dwarf them, so that no row is the least throughout.
    #[test]
    fn the_form_of_a_mean_of_rows_holds_their_true_mean(
        seed: u64,
        error in proptest::sample::select(&[0.0, 1e3]),
    ) {
        const ROWS: usize = 3;
        on_every_kernel(seed, |rng, kernel| {
            let errors = uniform(rng, ROWS).mapv(|share| error * (1.0 + 1e-4 * share));
            let forms = measured(&uniform(rng, (1 + INPUTS, ROWS)), &errors.to_vec(), kernel);
            let (rows, mut targets) = (Quantity::all(&forms, ROWS), Targets { forms, ..Targets::default() });
            in_context(Forms::default(), INPUTS, kernel, |context| {
                targets.bound_least(0, 0..ROWS, f64::NEG_INFINITY, &mut bounds_over(&cube(INPUTS)), context);
            });
            assert_eq!(targets.weights.len(), ROWS);
            Quantity::sum(0.0, &targets.weights, &rows).assert_held_by(&targets.mean, 0);
        });
    }
}
