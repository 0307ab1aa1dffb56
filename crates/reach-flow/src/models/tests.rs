use reach_numeric::Ball;
use reach_testkit::elementary::{exp, sin, tanh};
use reach_testkit::{Exact, assert_at_most, lost_in_a_sum};

use super::oracle::{
    AXES, Point, SYMBOLS, any, any_ball, any_or_zero, models, on_every_kernel, power, write_any,
};
use super::{Head, Models};
use crate::function::{Fit, Function};
use crate::series::Arithmetic;

const OUT: usize = 1;
const ARGUMENT: usize = 2;

#[track_caller]
fn assert_measured(models: &Models, axes: usize) {
    let (head, coefficients) = (models.head(OUT), models.coefficients(OUT));
    assert_at_most(Exact::norm(&coefficients[..axes]), head.linear);
    assert_at_most(Exact::norm(coefficients), head.radius);
    assert!(head.linear <= head.radius);
}

#[test]
fn a_head_bounds_its_coefficients_and_its_values() {
    on_every_kernel(1000, |rng, kernel| {
        let mut models = models(AXES, 2, kernel);
        write_any(rng, &mut models, OUT);
        assert_measured(&models, AXES);
        let (before, added) = (models.head(OUT).error, any(rng).abs());
        models.extend(OUT, (7, any(rng)), added);
        assert_measured(&models, AXES);
        let head @ Head { center, radius, error, .. } = models.head(OUT);
        assert_at_most(Exact::norm(&[before, added]), error);
        assert_at_most(Exact::norm(&[radius, error]) + center.into(), head.upper());
    });
}

#[test]
fn a_radius_keeps_the_coefficients_that_their_sum_loses() {
    on_every_kernel(1, |_, kernel| {
        let (mut models, terms) = (Models::new(kernel), lost_in_a_sum(800));
        models.begin(0, terms.len());
        models.reserve(2);
        models.write(OUT, Ball::default(), |all| all.copy_from_slice(&terms.to_vec()));
        assert_measured(&models, 0);
    });
}

#[test]
fn a_square_holds_that_of_any_true_quantity() {
    on_every_kernel(1500, |rng, kernel| {
        let mut models = models(if rng.bool() { AXES } else { 0 }, 3, kernel);
        write_any(rng, &mut models, ARGUMENT);
        models.apply(OUT, Function::Square, ARGUMENT, f64::NEG_INFINITY);
        for _ in 0..6 {
            let point = Point::any(rng, AXES, SYMBOLS);
            let x = point.quantity(rng, &models, ARGUMENT);
            point.assert_held(x.clone() * x, &models, OUT);
        }
    });
}

/// The slack of a real fit would hide the rounding, so this takes any parabola for the truth.
#[test]
fn a_model_follows_a_parabola_that_has_no_error() {
    on_every_kernel(1500, |rng, kernel| {
        let mut models = models(AXES, 3, kernel);
        write_any(rng, &mut models, ARGUMENT);
        let [value, slope, curvature] = [(); 3].map(|()| any_or_zero(rng));
        models.follow(OUT, Fit { value, slope, curvature, error: 0.0 }, ARGUMENT);
        let point = Point::any(rng, AXES, SYMBOLS);
        let d = point.quantity(rng, &models, ARGUMENT) - models.head(ARGUMENT).center.into();
        point.assert_held(
            Exact::dot(&[value, slope, curvature], &[0, 1, 2].map(|k| power(&d, k))),
            &models,
            OUT,
        );
    });
}

#[test]
fn a_function_holds_that_of_any_true_quantity() {
    type Oracle = fn(&Exact) -> Exact;
    let functions: [(Function, Oracle); _] = [
        (Function::Abs, |x| x.clone().abs()),
        (Function::Sin, sin),
        (Function::Exp, exp),
        (Function::Tanh, tanh),
    ];
    on_every_kernel(600, |rng, kernel| {
        let (mut models, (function, oracle)) = (models(AXES, 3, kernel), rng.choice(functions).unwrap());
        write_any(rng, &mut models, ARGUMENT);
        // The oracle's 300 bits cannot tell the curvature of a smaller one.
        if function == Function::Abs || (1e-30..100.0).contains(&models.head(ARGUMENT).magnitude()) {
            models.apply(OUT, function, ARGUMENT, f64::NEG_INFINITY);
            for _ in 0..4 {
                let point = Point::any(rng, AXES, SYMBOLS);
                point.assert_held(oracle(&point.quantity(rng, &models, ARGUMENT)), &models, OUT);
            }
        }
    });
}

#[test]
fn a_root_is_undefined_if_its_argument_is_negative_by_less_than_a_rounding() {
    on_every_kernel(1, |_, kernel| {
        let mut models = models(AXES, 3, kernel);
        models.write(ARGUMENT, Ball { center: 1.0, radius: 1.0 }, |terms| terms[0] = 1e-20);
        models.apply(OUT, Function::Sqrt, ARGUMENT, f64::NEG_INFINITY);
        assert_eq!(models.head(OUT).upper(), f64::INFINITY);
        models.apply(OUT, Function::Sqrt, ARGUMENT, 0.0);
        assert!(models.head(OUT).upper() < 2.0);
    });
}

#[test]
fn what_may_be_undefined_stays_so_even_times_zero() {
    on_every_kernel(20, |rng, kernel| {
        let (mut models, Ball { center, radius }) = (models(AXES, 4, kernel), any_ball(rng));
        models.write(3, Ball::default(), |_| {});
        for ball in [Ball { center: f64::NAN, radius }, Ball { center, radius: f64::NAN }] {
            models.write(ARGUMENT, ball, |_| {});
            models.combine(OUT, 0.0, Ball::default(), (&[(Ball::default(), ARGUMENT)], 0));
            assert_eq!(models.head(OUT).upper(), f64::INFINITY);
            models.convolve(OUT, [(1.0, 3, ARGUMENT)].into_iter());
            assert_eq!(models.head(OUT).upper(), f64::INFINITY);
            for function in [Function::Square, Function::Ramp, Function::Cos, Function::Atan] {
                models.apply(OUT, function, ARGUMENT, 0.0);
                assert_eq!(models.head(OUT).upper(), f64::INFINITY);
            }
        }
    });
}
