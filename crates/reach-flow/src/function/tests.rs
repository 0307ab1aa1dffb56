use fastrand::Rng;
use reach_numeric::{Ball, Interval};
use reach_testkit::elementary::{atan, cos, exp, ln, pow, quotient, sin, sqrt, tan, tanh};
use reach_testkit::{Exact, assert_at_most};

use super::Function::{self, *};
use super::{Fit, ball_of};
use crate::models::oracle::{any, any_end, power};

/// Where Chebyshev's polynomials of degrees 3 and 4 are greatest, and a few more.
const OFFSETS: [f64; 11] = [-1.0, -0.9, -0.707, -0.5, -0.2, 0.0, 0.3, 0.5, 0.707, 0.85, 1.0];
const NO_FLOOR: f64 = f64::NEG_INFINITY;

fn all() -> impl Iterator<Item = Function> {
    let powers = [1.5, 0.3, -2.5].map(|exponent| Power(Interval::point(exponent)));
    [Square, Reciprocal, Sqrt, Exp, Log, Sin, Cos, Tan, Tanh, Atan, Abs, Ramp].into_iter().chain(powers)
}

fn exact(function: Function, x: &Exact) -> Exact {
    match function {
        Square => power(x, 2),
        Reciprocal => quotient(&1.0.into(), x),
        Sqrt => sqrt(x),
        Power(exponent) => pow(x, &exponent.upper().into()),
        Exp => exp(x),
        Log => ln(x),
        Sin => sin(x),
        Cos => cos(x),
        Tan => tan(x),
        Tanh => tanh(x),
        Atan => atan(x),
        Abs => x.clone().abs(),
        Ramp => (x.clone().abs() + x.clone()) * 0.5.into(),
    }
}

fn distance(value: Exact, fit: Fit, d: &Exact) -> Exact {
    (value - Exact::dot(&[fit.value, fit.slope, fit.curvature], &[0, 1, 2].map(|k| power(d, k)))).abs()
}

/// Checks the fit over a range where the function is defined, and gives its error.
#[track_caller]
fn check(function: Function, center: f64, radius: f64, floor: f64) -> f64 {
    let fit = function.fit(Ball { center, radius }, floor);
    assert!(fit.error.is_finite(), "{function:?} within {radius:e} of {center:e}: {fit:?}");
    let kink = (center.abs() <= radius).then(|| Exact::from(-center));
    for d in OFFSETS.iter().map(|&offset| Exact::from(offset) * radius.into()).chain(kink) {
        let x = d.clone() + center.into();
        if x >= floor {
            let off = distance(exact(function, &x), fit, &d);
            assert!(off <= fit.error, "{function:?} within {radius:e} of {center:e} is {off:?} from {fit:?}");
        }
    }
    fit.error
}

#[test]
fn a_fit_follows_its_function_over_wide_tiny_and_huge_ranges() {
    let rng = &mut Rng::with_seed(1);
    for function in all() {
        let sizes: &[f64] = match function {
            Tan => &[1e-20, 1e-3, 0.7],
            Exp => &[1e-20, 1e-3, 1.0, 5.0, 300.0],
            Reciprocal | Sqrt | Log | Power(_) => &[1e-110, 1e-40, 1e-3, 1.0, 5.0, 1e9, 1e80, 1e110],
            _ => &[1e-20, 1e-3, 1.0, 5.0, 300.0, 1e9, 1e150],
        };
        let is_positive = matches!(function, Sqrt | Log | Power(_));
        let widest = if is_positive || matches!(function, Reciprocal | Tan | Exp) { 0.999 } else { 4.0 };
        for (size, share) in
            sizes.iter().flat_map(|size| [0.0, 1e-15, 1e-8, 1e-3, 0.2, widest].map(|share| (size, share)))
        {
            let center = size * (0.5 + 0.5 * rng.f64()) * if is_positive || rng.bool() { 1.0 } else { -1.0 };
            check(function, center, share * center.abs(), NO_FLOOR);
        }
    }
}

/// The term of degree 4 is zero at the centre, so only its range shows the later ones.
#[test]
fn a_fit_follows_a_wave_through_zero() {
    for (function, center) in [(Sin, 0.0), (Cos, std::f64::consts::FRAC_PI_2)] {
        check(function, center, 0.3, NO_FLOOR);
    }
}

/// The point of the tangent is found for the least exponent, so for the greatest it is a poor one.
#[test]
fn a_line_holds_wherever_its_tangent_is_taken() {
    let function = Power(Interval::new(2.0, 2.2));
    let fit = function.line(0.0, Interval::new(0.5, 1.5));
    for x in (0..=32).map(|k| Exact::from(0.5 + f64::from(k) / 32.0)) {
        assert_at_most(distance(exact(function, &x), fit, &x), fit.error);
    }
}

#[test]
fn a_range_may_be_wider_than_the_largest_float() {
    [Sin, Tanh, Atan].into_iter().for_each(|function| _ = check(function, 0.0, 1.5e308, NO_FLOOR));
}

#[test]
fn a_fit_needs_only_the_part_above_the_floor() {
    for function in [Sqrt, Power(Interval::point(1.5)), Abs] {
        assert!(check(function, 0.25, 0.75, 0.0) < 0.25);
    }
    assert!(check(Log, 1.0, 2.0, 0.5) < 0.25 && check(Reciprocal, 1.0, 2.0, 1.0) < 0.15);
}

#[test]
fn the_error_of_a_smooth_fit_is_of_the_third_order() {
    for (function, radius) in all().flat_map(|function| [1e-2, 1e-3, 1e-4].map(|radius| (function, radius))) {
        assert!(check(function, 0.9, radius, NO_FLOOR) < 4.0 * radius.powi(3), "{function:?} {radius}");
    }
}

#[test]
fn a_range_that_reaches_a_pole_or_leaves_the_domain_has_no_fit() {
    let half = Power(Interval::point(0.5));
    let ranges = [
        (Reciprocal, 1.0, 1.0),
        (Log, 1.0, 1.0),
        (Log, -2.0, 1.0),
        (Reciprocal, 0.5, 1.0),
        (Tan, 1.5, 0.1),
        (Tan, 0.0, 3.2),
    ];
    let undefined = all().flat_map(|function| [(function, f64::NAN, 0.0), (function, 1.0, f64::NAN)]);
    for (function, center, radius) in
        ranges.into_iter().chain([(Sqrt, 1.0, 1.1), (half, -1.0, 0.0)]).chain(undefined)
    {
        let Fit { value, slope, curvature, error } = function.fit(Ball { center, radius }, NO_FLOOR);
        // A square is exact whatever the radius, whose NaN stays with the caller.
        assert!(
            (value + slope + curvature + error).is_nan() || function == Square && center == 1.0,
            "{function:?}"
        );
    }
}

/// The slack of the coefficients' intervals would hide the rounding, so any polynomial within them must fit.
#[test]
fn a_parabola_holds_every_polynomial_that_its_coefficients_allow() {
    let rng = &mut Rng::with_seed(2);
    let smooth = [Exp, Tanh, Atan, Sqrt, Power(Interval::new(3.25, 3.5)), Power(Interval::new(-0.5, 2.0))];
    for function in smooth.into_iter().cycle().take(1500) {
        let (center, radius) =
            (rng.choice([0.0, 1.0, 0.3 + rng.clone().f64(), 1e-110]).unwrap(), any(rng).abs());
        let radius = if rng.bool() { radius } else { radius * center };
        let fit = function.parabola(center, radius);
        let mut series = function.series(center.into());
        series[4] = function.series(Interval::around(center, radius))[4];
        for offset in [-1.0, -0.5, 0.0, 0.5, 1.0, 1.0, 1.0].into_iter().filter(|_| fit.error.is_finite()) {
            let d = Exact::from(offset) * radius.into();
            let value = (0..5).map(|k| any_end(rng, ball_of(series[k])) * power(&d, k)).sum();
            assert_at_most(distance(value, fit, &d), fit.error);
        }
    }
}
