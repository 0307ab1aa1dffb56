use fastrand::Rng;
use ndarray::{Array2, Axis, s};
use proptest::prelude::*;
use reach_bounds::Cell;
use reach_polytope::Hyperrectangle;
use reach_testkit::{Exact, any_size, assert_at_most, lost_in_a_sum, seeded};

use super::State;
use crate::forms::Forms;
use crate::forms::oracle::{Quantity, any_forms, bounds_over, cube, measured, on_every_kernel, standstill};
use crate::kernel::Kernel;
use crate::matrix::LANES;
use crate::symbols::Symbols;
use crate::value::Value;

const STATES: usize = 2;
/// With this many rows a first step carries the cell's symbols, and with more it takes its own.
const CARRIED: usize = 2 * STATES + 1;

fn any_state(rng: &mut Rng, rows: usize, kernel: Kernel) -> State {
    State { forms: any_forms(rng, rows, STATES, kernel), inputs: STATES, ..State::default() }
}

/// Begins the first step, and returns its input.
fn begin(state: &mut State, kernel: Kernel) -> Value {
    let mut input = Value::default();
    state.begin_step(&standstill(STATES), 0, bounds_over(&cube(STATES)).frame(), &mut input, kernel);
    input
}

/// One input, and then free symbols.
fn symbols_for(forms: &Forms) -> Symbols {
    let mut symbols = Symbols::default();
    symbols.begin(1);
    symbols.add_free(forms.terms.rows() - 2);
    symbols
}

/// Compacts to `kept` symbols, and checks that no entry of the state loses any of its range.
fn assert_compaction_keeps_the_range(forms: Forms, kept: usize, kernel: Kernel) {
    let (before, mut symbols) = (Quantity::all(&forms, STATES), symbols_for(&forms));
    let mut state = State { forms, ..State::default() };
    state.compact(STATES, kept, &mut symbols, kernel);
    assert_eq!([symbols.len(), state.forms.terms.rows()], [2 + kept + STATES; 2]);
    for (before, after) in before.iter().zip(Quantity::all(&state.forms, STATES)) {
        assert!([-1.0, 1.0].iter().all(|&sign| before.times(sign).maximum() <= after.times(sign).maximum()));
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_first_state_holds_the_zonotope_that_it_enters_through(seed: u64, count in 1..4_usize) {
        on_every_kernel(seed, |rng, kernel| {
            let (origin, generators) = (any_size(rng, STATES), any_size(rng, (count, STATES)));
            let unrolled = standstill(STATES).with_entry(origin.clone(), generators.clone()).unwrap();
            let lower = any_size(rng, count);
            let upper = &lower + any_size(rng, count).abs();
            let bounds = bounds_over(&Cell::new(&Hyperrectangle::new(lower, upper).unwrap()));
            let (frame, mut state) = (bounds.frame(), State::default());
            state.enter(&unrolled, frame, kernel);

            let coordinate =
                |i| Quantity::constant(frame.center()[i]) + Quantity::symbol(1 + i).times(frame.radius()[i]);
            let coordinates: Vec<_> = (0..count).map(coordinate).collect();
            for j in 0..STATES {
                Quantity::sum(origin[j], generators.column(j), &coordinates).assert_held_by(&state.forms, j);
            }
        });
    }

    #[test]
    fn a_step_that_carries_the_symbols_starts_from_the_state(seed: u64) {
        on_every_kernel(seed, |rng, kernel| {
            let mut state = any_state(rng, CARRIED, kernel);
            let input = begin(&mut state, kernel);
            for j in 0..STATES {
                Quantity::within_error_of(&state.forms, j).assert_held_by(&input.forms, j);
            }
        });
    }

    #[test]
    fn a_steps_own_symbols_reach_every_state(seed: u64) {
        on_every_kernel(seed, |rng, kernel| {
            let mut state = any_state(rng, CARRIED + 1, kernel);
            let input = begin(&mut state, kernel);
            for (j, entry) in Quantity::all(&state.forms, STATES).iter().enumerate() {
                let (center, reach) = (input.forms.terms[0][j], input.own_symbols[j].1);
                assert_at_most(entry.distance(&Quantity::constant(center)), reach);
                assert_at_most(Exact::norm(&[center, reach]), input.sizes[1][j]);
            }
        });
    }

    /// A step's own symbol is `(entry - center) / reach`, so a multiple of `reach` times it needs no division.
    #[test]
    fn a_form_over_a_steps_own_symbols_expands_to_the_same_quantity(seed: u64) {
        on_every_kernel(seed, |rng, kernel| {
            let mut state = any_state(rng, CARRIED + 1, kernel);
            let input = begin(&mut state, kernel);
            let (mut forms, mut expanded) = (any_forms(rng, 1 + STATES, 1, kernel), Forms::default());
            let mut quantity = Quantity::constant(forms.terms[0][0]).give_or_take(forms.error[0]);
            for (j, entry) in Quantity::all(&state.forms, STATES).into_iter().enumerate() {
                let multiple = f64::from(rng.i32(-2..=2));
                forms.terms[1 + j][0] = multiple * input.own_symbols[j].1;
                quantity = quantity + (entry + Quantity::constant(-input.forms.terms[0][j])).times(multiple);
            }
            state.expand(&mut forms, 1, &mut expanded, kernel);
            quantity.assert_held_by(&expanded, 0);
        });
    }

    #[test]
    fn a_carried_symbol_adds_to_the_same_symbol_of_the_cell(seed: u64) {
        on_every_kernel(seed, |rng, kernel| {
            let (mut state, mut input, before) = (State::default(), Value::default(), any_forms(rng, 4, 1, kernel));
            state.load((&before, 1), 2..4, &mut input, kernel);
            let (mut forms, mut expanded) = (any_forms(rng, 4, 1, kernel), Forms::default());
            forms.terms[1][0] = input.own_symbols[0].1;
            let own = Quantity::within_error_of(&before, 0) + Quantity::constant(-before.terms[0][0]);
            let others = Quantity::with_terms([forms.terms[0][0], 0.0, forms.terms[2][0], forms.terms[3][0]]);
            let quantity = (own + others).give_or_take(forms.error[0]);
            state.expand(&mut forms, 1, &mut expanded, kernel);
            quantity.assert_held_by(&expanded, 0);
        });
    }

    #[test]
    fn a_form_that_is_only_widened_keeps_its_error(seed: u64) {
        on_every_kernel(seed, |rng, kernel| {
            let (mut forms, mut widened) = (any_forms(rng, 3, 1, kernel), Forms::default());
            let quantity = Quantity::within_error_of(&forms, 0);
            State::default().expand(&mut forms, LANES + 1, &mut widened, kernel);
            quantity.assert_held_by(&widened, 0);
        });
    }

    #[test]
    fn the_next_state_pays_for_the_last_two_roundings_of_the_output(seed: u64) {
        on_every_kernel(seed, |rng, kernel| {
            let mut output = Value { forms: any_forms(rng, 3, 1, kernel), ..Value::default() };
            output.pass_through(1);
            let quantity = Quantity::form(&output.forms, 0)
                .give_or_take(output.sizes[0][0])
                .give_or_take(Exact::from(f64::EPSILON) * output.sizes[1][0].into());
            let mut state = State::default();
            state.end_step(&mut output, 1, kernel);
            quantity.assert_held_by(&state.forms, 0);
        });
    }

    #[test]
    fn errors_that_have_grown_become_symbols_as_large(seed: u64) {
        on_every_kernel(seed, |rng, kernel| {
            let mut state = State { fresh_error: Some(0.0), ..any_state(rng, 3, kernel) };
            state.forms.error[0] += 1.0;
            let named =
                |j| Quantity::form(&state.forms, j) + Quantity::symbol(3 + j).times(state.forms.error[j]);
            let (entries, mut symbols) = ([0, 1].map(named), symbols_for(&state.forms));
            state.name_errors(STATES, None, &mut symbols, kernel);
            assert_eq!(symbols.len(), 3 + STATES);
            entries.iter().enumerate().for_each(|(j, entry)| entry.assert_held_by(&state.forms, j));
        });
    }

    #[test]
    fn compaction_keeps_the_range_of_every_entry(seed: u64, kept in 0..3_usize) {
        on_every_kernel(seed, |rng, kernel| {
            assert_compaction_keeps_the_range(any_forms(rng, 7, STATES, kernel), kept, kernel);
        });
    }
}

#[test]
fn compaction_keeps_the_symbols_that_their_sum_loses() {
    let mut terms = Array2::zeros((102, STATES));
    terms.slice_mut(s![2.., ..]).assign(&lost_in_a_sum(100).insert_axis(Axis(1)));
    on_every_kernel(0, |_, kernel| {
        assert_compaction_keeps_the_range(measured(&terms, &[0.0; STATES], kernel), 0, kernel);
    });
}
