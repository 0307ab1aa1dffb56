use fastrand::Rng;
use ndarray::{Array2, s};
use proptest::prelude::*;
use reach_bounds::rounding::inflate;
use reach_network::Activation::{self, Sigmoid, Tanh};
use reach_testkit::elementary::quotient;
use reach_testkit::{Exact, activate, any_number, assert_at_most, lost_in_a_sum, seeded};

use super::{Parabola, Parabolas};
use crate::forms::Forms;
use crate::forms::oracle::{Quantity, measured, on_every_kernel};
use crate::kernel::Kernel;
use crate::matrix::LANES;
use crate::neurons::Context;
use crate::slopes::Slopes;
use crate::state::State;
use crate::substitution::Substitution;
use crate::symbols::Symbols;
use crate::value::Value;

/// The constant, two axes, their three products, and one more symbol.
const ROWS: usize = 7;
const PRODUCTS: std::ops::Range<usize> = 3..6;

fn height(parabola: Parabola, d: Exact) -> Exact {
    Exact::dot(&[parabola.value, parabola.slope, parabola.curvature], &[1.0.into(), d.clone(), d.clone() * d])
}

/// Runs `work` on a neuron whose sum is the one form in `sum`.
fn on_neuron(sum: &Forms, kernel: Kernel, work: impl FnOnce(&mut Value, &Context)) {
    let (mut state, mut symbols, mut value) = (State::default(), Symbols::default(), Value::default());
    symbols.products.begin(2, &[0, 1], true);
    symbols.begin(2);
    symbols.add_free(sum.terms.rows() - 3);
    state.load((sum, 1), PRODUCTS, &mut value, kernel);
    value.forms.extend_to(state.step_rows(&symbols));
    value.forms.terms[1][0] = value.own_symbols.remove(0).1;
    value.forms.measure(kernel);
    let substitution = &mut Substitution::default();
    work(
        &mut value,
        &Context { state: &state, symbols: &mut symbols, substitution, slopes: Slopes::Optimized, kernel },
    );
}

/// The slack of the parabola would hide the rounding, so this takes the parabola for the truth.
fn check_fit(sum: Forms, kernel: Kernel) {
    let (center, slopes) = (sum.terms[0][0], [1, 2].map(|axis| sum.terms[axis][0]));
    let parabola = Parabola::of(Tanh, center, inflate(sum.radius[0] + sum.error[0], sum.terms.rows()));
    let rest = Exact::norm(&Vec::from_iter(sum.terms.column(0, 3).chain([sum.error[0]])));
    on_neuron(&sum, kernel, |value, context| {
        let room = || vec![0.0; LANES];
        let mut parabolas = Parabolas { sums: Forms::default(), curvature: room(), weights: room() };
        parabolas.sums.copy_from(&sum);
        parabolas.sums.measure(kernel);
        (value.slope, value.shift, value.activation_error) = (room(), room(), room());
        parabolas.fit(Tanh, 0, value, context);
        let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0], [0.0, 0.0]];
        for (corner, share) in corners.into_iter().flat_map(|x| [-1.0, 0.0, 1.0].map(|share| (x, share))) {
            let linear = Exact::dot(&slopes, &Exact::all(&corner));
            let d = linear.clone() + rest.clone() * share.into();
            let products = linear.clone() * linear - Exact::dot(&slopes, &Exact::all(&slopes)) * 0.5.into();
            let line = [value.shift[0], value.slope[0], parabolas.curvature[0]];
            let claimed = Exact::dot(&line, &[1.0.into(), d.clone() + center.into(), products]);
            assert_at_most(
                (height(parabola, d) - claimed).abs() + parabola.error.into(),
                value.activation_error[0],
            );
        }
    });
}

fn any_sum(rng: &mut Rng, kernel: Kernel) -> Forms {
    let mut terms = Array2::zeros((ROWS, 1));
    [0, 1, 2, rng.usize(3..ROWS)].into_iter().for_each(|row| terms[[row, 0]] = any_number(rng));
    measured(&terms, &[if rng.bool() { any_number(rng).abs() } else { 0.0 }], kernel)
}

#[test]
fn a_curve_is_within_the_error_of_its_parabola() {
    let rng = &mut Rng::with_seed(1);
    for (curve, size) in [Tanh, Sigmoid]
        .into_iter()
        .flat_map(|curve| [0.0, 1e-9, 0.5, 1.5, 4.0, 30.0, 1e3].map(|size| (curve, size)))
    {
        for reach in [0.0, 1e-12, 1e-4, 0.02, 0.1, 0.3, 1.0, 3.0, 40.0] {
            let center = size * (2.0 * rng.f64() - 1.0);
            let parabola = Parabola::of(curve, center, reach);
            for share in [-1.0, -0.707, -0.5, 0.0, 0.5, 0.707, 1.0] {
                let d = Exact::from(reach) * share.into();
                assert_at_most(
                    (activate(curve, d.clone() + center.into()) - height(parabola, d)).abs(),
                    parabola.error,
                );
            }
            assert!(reach > 0.3 || parabola.error < 0.1 * reach.powi(3) + 1e-13);
        }
    }
}

/// The bound on the remainder is seldom attained, and would hide the terms of degree 6.
#[test]
fn a_parabola_holds_the_taylor_polynomial_with_the_whole_bound_on_its_remainder() {
    for (center, reach) in [(0.2, 2.0), (-0.7, 5.0), (1.3, 5.0)] {
        // From `y' = 1 - y^2`.
        let mut series = vec![activate(Tanh, center.into())];
        for k in 0..6 {
            let square: Exact = (0..=k).map(|j| series[j].clone() * series[k - j].clone()).sum();
            series.push(quotient(&(Exact::from(f64::from(k == 0)) - square), &(k as f64 + 1.0).into()));
        }
        let (parabola, remainder) = (Parabola::of(Tanh, center, reach), 17.0 / 315.0 * f64::powi(reach, 7));
        for d in [-reach, reach] {
            let taylor = series.iter().rfold(Exact::default(), |sum, term| sum * d.into() + term.clone());
            assert_at_most((taylor - height(parabola, d.into())).abs() + remainder.into(), parabola.error);
        }
    }
}

#[test]
fn a_fit_reaches_the_terms_that_their_sum_loses() {
    let mut terms = Array2::zeros((3000, 1));
    terms.slice_mut(s![3.., 0]).assign(&(lost_in_a_sum(2997) * 0.5));
    terms[[0, 0]] = 0.7;
    on_every_kernel(0, |_, kernel| check_fit(measured(&terms, &[0.0], kernel), kernel));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_line_with_its_products_holds_the_parabola(seed: u64) {
        on_every_kernel(seed, |rng, kernel| check_fit(any_sum(rng, kernel), kernel));
    }

    #[test]
    fn a_neurons_output_holds_its_curve_and_has_its_magnitude(seed: u64, is_tanh: bool) {
        let curve: Activation = if is_tanh { Tanh } else { Sigmoid };
        on_every_kernel(seed, |rng, kernel| {
            let sum = any_sum(rng, kernel);
            on_neuron(&sum, kernel, |value, context| {
                Parabolas::default().apply((curve, 1), value, context, &mut Vec::new()).unwrap();
                assert_at_most(Quantity::form(&value.forms, 0).magnitude(), value.sizes[1][0]);
                let mut output = Forms::default();
                value.forms.error[0] = inflate(value.sizes[0][0] + f64::EPSILON * value.sizes[1][0], 2);
                context.state.expand(&mut value.forms, 1, &mut output, kernel);
                let [x, y, other] = [(); 3].map(|()| rng.choice([-1.0, -0.5, 0.0, 1.0]).unwrap());
                let symbols = Exact::all(&[1.0, x, y, 2.0 * x * x - 1.0, x * y, 2.0 * y * y - 1.0, other]);
                let at = |forms: &Forms| Exact::dot(&Vec::from_iter(forms.terms.column(0, 0)), &symbols);
                assert_at_most((activate(curve, at(&sum) + sum.error[0].into()) - at(&output)).abs(), output.error[0]);
            });
        });
    }
}
