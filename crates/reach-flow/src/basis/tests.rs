use fastrand::Rng;
use ndarray::Array1;
use reach_bounds::{Bounds, Cell};
use reach_deeppoly::Slopes;
use reach_deeppoly::engine::{Engine, Forms, Kernel};
use reach_numeric::Ball;
use reach_polytope::Hyperrectangle;
use reach_testkit::elementary::quotient;
use reach_testkit::{Exact, assert_at_most, lost_in_a_sum};

use super::Basis;
use crate::models::Models;
use crate::models::oracle::{Point, any, any_or_zero, any_sign, on_every_kernel};
use crate::series::Arithmetic;

/// The variables' models are in the places from 1 on, and the result after them.
const VARIABLES: usize = 2;
const RESULT: usize = 1 + VARIABLES;

/// For a cube whose first axis alone is a coordinate. The forms are zero, and have `free` symbols at the end.
fn begin(axes: usize, free: usize, kernel: Kernel) -> (Basis, Models, Forms) {
    let (mut bounds, mut engine) = (Bounds::default(), Engine::new(Slopes::default(), kernel));
    bounds.begin(&Cell::new(&Hyperrectangle::new(-Array1::ones(axes), Array1::ones(axes)).unwrap()), 0);
    let (mut basis, mut models, mut forms) =
        (Basis::new(VARIABLES, kernel), Models::new(kernel), Forms::default());
    let has_products = basis.choose_axes(bounds.frame(), 1);
    engine.begin(&bounds, &basis.leading, has_products);
    basis.begin(&engine, &mut models);
    models.reserve(RESULT + 1);
    forms.enter((engine.symbols() + free, VARIABLES), bounds.frame(), 0, None);
    (basis, models, forms)
}

fn value(forms: &Forms, column: usize, symbols: &[Exact]) -> Exact {
    Exact::dot(&Vec::from_iter((0..symbols.len()).map(|row| forms.terms[row][column])), symbols)
}

/// The values of the step's symbols, at which each variable's model is its true quantity.
fn step_point(
    rng: &mut Rng,
    basis: &Basis,
    models: &Models,
    (symbols, quantities): (&[Exact], &[Exact]),
) -> Point {
    let mut point = Point(basis.carried.iter().map(|&symbol| symbols[symbol].clone()).collect());
    let own = Vec::from_iter(quantities.iter().enumerate().map(|(j, quantity)| {
        let rest = quantity.clone() - point.form(models, 1 + j);
        let reach = models.coefficients(1 + j)[basis.carried.len() + j];
        assert_at_most(rest.clone().abs(), reach);
        quotient(&rest, &reach.into())
    }));
    point.0.extend(own.into_iter().chain([any_sign(rng).into()]));
    point
}

#[test]
fn a_model_of_the_loaded_forms_expands_to_the_same_quantity() {
    on_every_kernel(1500, |rng, kernel| {
        let axes = if rng.bool() { 1 } else { 9 };
        let (mut basis, mut models, mut forms) = begin(axes, 1, kernel);
        for j in 0..VARIABLES {
            [0, 1, axes, 1 + axes, 2 + axes]
                .into_iter()
                .for_each(|row| forms.terms[row][j] = any_or_zero(rng));
            forms.error[j] = any_or_zero(rng).abs();
        }
        basis.load(&forms, &mut models, 1);
        let ball = Ball { center: any(rng), radius: any_or_zero(rng).abs() };
        models.write(RESULT, ball, |terms| terms[..=basis.time_symbol()].fill_with(|| any_or_zero(rng)));
        let mut out = Forms::default();
        basis.expand((&models, RESULT..RESULT + 1), &forms, true, &mut out);

        for _ in 0..4 {
            let symbols = Exact::all(&Vec::from_iter(
                (0..3 + axes).map(|row| if row == 0 { 1.0 } else { any_sign(rng) }),
            ));
            let quantities =
                [0, 1].map(|j| value(&forms, j, &symbols) + (any_sign(rng) * forms.error[j]).into());
            let result =
                step_point(rng, &basis, &models, (&symbols, &quantities)).quantity(rng, &models, RESULT);
            for (column, quantity) in [result, quantities[1].clone()].into_iter().enumerate() {
                assert_at_most((quantity - value(&out, column, &symbols)).abs(), out.error[column]);
            }
        }
    });
}

#[test]
fn an_own_symbol_reaches_the_terms_that_their_sum_loses() {
    on_every_kernel(1, |_, kernel| {
        let ((mut basis, mut models, mut forms), terms) = (begin(1, 100, kernel), lost_in_a_sum(100));
        (3..).zip(&terms).for_each(|(row, &term)| forms.terms[row][0] = term);
        basis.load(&forms, &mut models, 1);
        assert_at_most(Exact::norm(&terms), models.coefficients(1)[basis.carried.len()]);
    });
}

#[test]
fn a_multiple_is_kept_though_its_quotient_by_the_reach_underflows() {
    on_every_kernel(1, |_, kernel| {
        let ((mut basis, mut models, mut forms), mut out) = (begin(1, 1, kernel), Forms::default());
        forms.terms[3][0] = 1e200;
        basis.load(&forms, &mut models, 1);
        models.write(RESULT, Ball::default(), |terms| terms[basis.carried.len()] = 2e-160);
        basis.expand((&models, RESULT..RESULT + 1), &forms, false, &mut out);
        assert!(out.terms[3][0] + out.error[0] > 1e-160);
    });
}
