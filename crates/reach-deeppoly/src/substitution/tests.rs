//! Back-substitution, with the passes of [`Sweep`](crate::sweep::Sweep), at points where its bound is attained.

use ndarray::{Array1, Axis, array};
use proptest::prelude::*;
use reach_bounds::Cell;
use reach_testkit::{Exact, any_number, any_size, assert_at_most, lost_in_a_sum, seeded};

use super::{Effort, Lane, Substitution};
use crate::forms::oracle::{bounds_over, cube, measured, on_every_kernel};
use crate::kernel::Kernel;
use crate::matrix::Matrix;
use crate::symbols::{Symbols, Tie};

/// A form, and values of its symbols that their ties allow. Every input is at the end that raises the form.
struct Peak {
    symbols: Symbols,
    terms: Vec<f64>,
    values: Vec<Exact>,
}

impl Peak {
    fn new(constant: f64, slopes: &Array1<f64>) -> Self {
        let mut symbols = Symbols::default();
        symbols.begin(slopes.len());
        let values = [1.0].iter().chain(slopes).map(|slope| slope.signum().into()).collect();
        Self { symbols, terms: [constant].iter().chain(slopes).copied().collect(), values }
    }

    fn with_free(mut self, terms: &Array1<f64>) -> Self {
        self.symbols.add_free(terms.len());
        self.terms.extend(terms);
        self.values.extend(terms.iter().map(|term| Exact::from(term.signum())));
        self
    }

    /// Adds a symbol with a negative `term`, which is on its line `-1 + lower_slope * x`. The true `x` is `error`
    /// below its `form` over the constant and the first input.
    fn with_tied(mut self, term: f64, lower_slope: f64, form: [f64; 2], error: f64) -> Self {
        let tie = Tie {
            lower_slopes: [-lower_slope, lower_slope, lower_slope],
            error,
            magnitude: Exact::norm(&form).round_up(),
            width: 1.0,
        };
        self.symbols.add(tie, &Matrix::from_fn(2, 1, |row, _| form[row]), 0, 0.0);
        let value = (Exact::dot(&form, &self.values[..2]) - error.into()) * lower_slope.into() - 1.0.into();
        assert!(term < 0.0 && value.clone().abs() <= 1.0);
        self.terms.push(term);
        self.values.push(value);
        self
    }

    fn substitute(&self, error: f64, cell: &Cell, kernel: Kernel) -> Substitution {
        let forms = measured(&Array1::from(self.terms.clone()).insert_axis(Axis(1)), &[error], kernel);
        let lanes = [Lane { column: 0, sign: 1.0, enough: f64::NEG_INFINITY }];
        let (effort, mut substitution) = (Effort { descents: 0, paired: false }, Substitution::default());
        substitution.run((&forms, &lanes), effort, &self.symbols, bounds_over(cell).frame_mut(), kernel);
        substitution
    }

    /// The true quantity is `error` above the form. A cut that misses the box leaves the peak where it is,
    /// but sends its bound through a linear program.
    fn assert_under_its_bound_and_plane(&self, error: f64) {
        let (value, inputs) = (
            Exact::dot(&self.terms, &self.values) + error.into(),
            &self.values[1..self.symbols.first_slack()],
        );
        let whole = cube(inputs.len());
        let cut = whole.cut(Array1::ones(inputs.len()).view(), 2.0 * inputs.len() as f64).unwrap();
        for cell in [whole, cut] {
            on_every_kernel(0, |_, kernel| {
                let substitution = self.substitute(error, &cell, kernel);
                assert_at_most(value.clone(), substitution.upper(0));
                let (constant, slopes, _) = substitution.plane(0).unwrap();
                assert_at_most(value.clone() - Exact::dot(slopes, inputs), constant);
            });
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_bound_holds_a_form_of_free_symbols_with_its_error(seed: u64) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let peak = Peak::new(any_number(rng), &any_size(rng, 3)).with_free(&any_size(rng, 3));
        peak.assert_under_its_bound_and_plane(any_number(rng).abs());
    }

    #[test]
    fn a_bound_holds_where_a_tied_form_is_off_by_its_error(lower_slope in 0.1..1.0, error in 0.0..0.5) {
        let peak = Peak::new(0.0, &array![1.0]).with_tied(-1.0, lower_slope, [0.5, 0.5], error);
        peak.assert_under_its_bound_and_plane(0.0);
    }

    /// What is left after substitution is far smaller than the rounding of what was added.
    #[test]
    fn a_bound_holds_where_large_tied_forms_cancel(lower_slope in 0.1..1.0, ratio in 1.0..2.0_f64, large in 1e8..2e8_f64) {
        let peak = Peak::new(0.0, &array![1.0]).with_tied(-ratio, lower_slope, [1.0 - large, large], 0.0).with_tied(
            -1.0,
            lower_slope,
            [1.0 + large * ratio, -large * ratio],
            0.0,
        );
        peak.assert_under_its_bound_and_plane(0.0);
    }
}

/// Programs run side by side with up to twelve inputs.
#[test]
fn a_bound_keeps_the_inputs_that_their_sum_loses() {
    for inputs in [12, 200] {
        Peak::new(0.0, &lost_in_a_sum(inputs)).assert_under_its_bound_and_plane(0.0);
    }
}

#[test]
fn a_bound_keeps_the_slacks_that_their_sum_loses() {
    Peak::new(0.0, &array![0.0]).with_free(&lost_in_a_sum(200)).assert_under_its_bound_and_plane(0.0);
}

/// Each tie takes just over half a last bit from the constant, which is rounded to a whole one.
#[test]
fn a_bound_holds_when_every_substitution_rounds_its_constant_down() {
    let tied = |peak: Peak, _| peak.with_tied(-0.501 * f64::EPSILON, 1.0, [1.0, 0.0], 0.0);
    (0..100).fold(Peak::new(-1.0, &array![0.0]), tied).assert_under_its_bound_and_plane(0.0);
}

/// The multiple 3e-324 is rounded to 5e-324, as if the line were that much steeper.
#[test]
fn a_bound_holds_when_the_multiple_of_a_huge_form_underflows() {
    let peak = Peak::new(0.0, &array![0.0]).with_tied(-3e-24, 1e-300, [0.0, 1e300], 0.0);
    peak.assert_under_its_bound_and_plane(0.0);
}

#[test]
fn slopes_that_overflow_give_an_infinite_bound_and_no_plane() {
    let cell = cube(3).cut(array![1.0, 1.0, 1.0].view(), 0.5).unwrap();
    on_every_kernel(0, |_, kernel| {
        for slope in [f64::MAX, f64::INFINITY] {
            let substitution = Peak::new(0.0, &Array1::from_elem(3, slope)).substitute(0.0, &cell, kernel);
            assert_eq!((substitution.upper(0), substitution.plane(0)), (f64::INFINITY, None));
        }
    });
}
