//! The contract of [`Arithmetic`], for balls and for models, and the recurrences that rest on it.

use fastrand::Rng;
use reach_dynamics::{Expr, Tape};
use reach_numeric::Ball;
use reach_testkit::elementary::{atan, cos, exp, ln, pow, quotient, sin, sqrt, tan, tanh};
use reach_testkit::{Exact, assert_at_most, lost_in_a_sum};

use super::{Arithmetic, Line, Series};
use crate::balls::Balls;
use crate::models::Models;
use crate::models::oracle::{
    AXES, Point, SYMBOLS, any, any_ball, any_end, any_sign, assert_inside, models, on_every_kernel, power,
    write_any,
};
use crate::program::Program;

const OUT: usize = 1;
const FIRST: usize = 2;
const PLACES: usize = 6;
/// The unit of rounding.
const U: f64 = f64::EPSILON / 2.0;

/// An arithmetic whose enclosures can be read exactly.
trait Store: Arithmetic {
    fn put(&mut self, place: usize, ball: Ball);
    fn put_any(&mut self, rng: &mut Rng, place: usize);
    fn quantity(&self, rng: &mut Rng, point: &Point, place: usize) -> Exact;
    fn assert_holds(&self, point: &Point, quantity: Exact);
}

impl Store for Balls {
    fn put(&mut self, place: usize, ball: Ball) {
        self[place] = ball;
    }

    fn put_any(&mut self, rng: &mut Rng, place: usize) {
        self[place] = any_ball(rng);
    }

    fn quantity(&self, rng: &mut Rng, _: &Point, place: usize) -> Exact {
        any_end(rng, self[place])
    }

    fn assert_holds(&self, _: &Point, quantity: Exact) {
        assert_inside(quantity, self[OUT]);
    }
}

impl Store for Models {
    fn put(&mut self, place: usize, ball: Ball) {
        self.write(place, ball, |_| {});
    }

    fn put_any(&mut self, rng: &mut Rng, place: usize) {
        write_any(rng, self, place);
    }

    fn quantity(&self, rng: &mut Rng, point: &Point, place: usize) -> Exact {
        point.quantity(rng, self, place)
    }

    fn assert_holds(&self, point: &Point, quantity: Exact) {
        point.assert_held(quantity, self, OUT);
    }
}

fn balls(places: usize) -> Balls {
    let mut balls = Balls::default();
    balls.reserve(places);
    balls
}

/// `factor`, off by this many roundings.
fn off_by(rng: &mut Rng, factor: f64, roundings: usize) -> Exact {
    power(&(Exact::from(1.0) + (any_sign(rng) * U).into()), roundings) * factor.into()
}

/// Checks the result against `operation` of the quantities from `FIRST` on, at several of their extremes.
fn check(rng: &mut Rng, store: &impl Store, operation: impl Fn(&mut Rng, &[Exact]) -> Exact) {
    for _ in 0..6 {
        let point = Point::any(rng, AXES, SYMBOLS);
        let quantities = Vec::from_iter((FIRST..PLACES).map(|place| store.quantity(rng, &point, place)));
        store.assert_holds(&point, operation(rng, &quantities));
    }
}

fn check_sum(rng: &mut Rng, mut store: impl Store) {
    (FIRST..PLACES).for_each(|place| store.put_any(rng, place));
    let (scale, constant) = (any(rng), if rng.bool() { any_ball(rng) } else { Ball::default() });
    let terms = Vec::from_iter((0..rng.usize(..3)).map(|slot| (any_ball(rng), slot)));
    store.combine(OUT, scale, constant, (&terms, FIRST));
    check(rng, &store, |rng, quantities| {
        let sum: Exact =
            terms.iter().map(|&(multiple, slot)| any_end(rng, multiple) * quantities[slot].clone()).sum();
        (sum + any_end(rng, constant)) * off_by(rng, scale, 1)
    });
}

fn check_products(rng: &mut Rng, mut store: impl Store) {
    (FIRST..PLACES).for_each(|place| store.put_any(rng, place));
    let count = rng.usize(1..3);
    let products = Vec::from_iter(
        (0..count).map(|_| (any_sign(rng) * (0.05 + rng.f64()), rng.usize(..4), rng.usize(..4))),
    );
    store.convolve(OUT, products.iter().map(|&(weight, a, b)| (weight, FIRST + a, FIRST + b)));
    check(rng, &store, |rng, quantities| {
        let product = |&(weight, a, b): &(f64, usize, usize)| {
            off_by(rng, weight, 2) * quantities[a].clone() * quantities[b].clone()
        };
        products.iter().map(product).sum()
    });
}

/// The centres, the radii and the multiples' radii in turn are terms that their sum loses.
fn check_long_sums(mut store: impl Store) {
    let (terms, point) = (lost_in_a_sum(200), Point(vec![Exact::default(); SYMBOLS]));
    let (total, one) = (|| Exact::norm(&terms), FIRST + terms.len());
    store.reserve(one + 1);
    store.put(one, Ball::point(1.0));
    for ball in [Ball::point, |radius| Ball { center: 0.0, radius }] {
        (FIRST..).zip(&terms).for_each(|(place, &term)| store.put(place, ball(term)));
        let places = Vec::from_iter((FIRST..one).map(|place| (Ball::point(1.0), place)));
        store.combine(OUT, 1.0, Ball::default(), (&places, 0));
        store.assert_holds(&point, total());
        store.convolve(OUT, (FIRST..one).map(|place| (1.0, place, one)));
        store.assert_holds(&point, total());
        store.combine(
            OUT,
            1.0,
            Ball::default(),
            (&Vec::from_iter(terms.iter().map(|&term| (ball(term), one))), 0),
        );
        store.assert_holds(&point, total());
    }
}

#[test]
fn a_sum_holds_that_of_any_true_quantities() {
    on_every_kernel(2000, |rng, kernel| {
        check_sum(rng, balls(PLACES));
        check_sum(rng, models(AXES, PLACES, kernel));
    });
}

#[test]
fn a_sum_of_products_holds_that_of_any_true_quantities() {
    on_every_kernel(2000, |rng, kernel| {
        check_products(rng, balls(PLACES));
        let axes = if rng.u8(..4) == 0 { 0 } else { AXES };
        check_products(rng, models(axes, PLACES, kernel));
    });
}

#[test]
fn long_sums_keep_the_terms_that_rounding_loses() {
    on_every_kernel(1, |_, kernel| {
        check_long_sums(balls(PLACES));
        check_long_sums(models(AXES, PLACES, kernel));
    });
}

/// The series of a function of `x` and the time.
fn series_of(text: &str) -> Series {
    let tape = Tape::new(&[Expr::parse(text).unwrap()], &["x"], &[]).unwrap();
    Series::new(Program::new(&tape, |_| true), 0)
}

/// For `y' = f(t)`, the polynomial's slope must follow `f` to the order of its degree.
#[test]
fn the_recurrences_give_the_taylor_series_of_every_function() {
    type Oracle = fn(&Exact) -> Exact;
    let functions: [(&str, Oracle); _] = [
        ("sin(t)", sin),
        ("cos(t)", cos),
        ("tan(t)", tan),
        ("exp(t)", exp),
        ("log(t)", ln),
        ("sqrt(t)", sqrt),
        ("tanh(t)", tanh),
        ("atan(t)", atan),
        ("t^-1.25", |t| pow(t, &(-1.25).into())),
        ("t^t", |t| pow(t, t)),
        ("sin(t^2) / exp(t)^2", |t| quotient(&sin(&power(t, 2)), &power(&exp(t), 2))),
    ];
    for (text, function) in functions {
        let series = series_of(text);
        let mut balls = balls(series.place(0, 1));
        balls[series.place(1, 0)] = Ball::point(0.75);
        (0..18).for_each(|order| series.integrate(&mut balls, order, 1.0));
        for s in [-0.125, 0.125] {
            let term = |k: usize| {
                power(&s.into(), k - 1) * (k as f64).into() * balls[series.place(0, k)].center.into()
            };
            assert_at_most(((1..=18).map(term).sum::<Exact>() - function(&(0.75 + s).into())).abs(), 1e-12);
        }
    }
}

#[test]
fn a_function_behind_a_line_is_not_clipped_at_the_floor_of_the_kink() {
    let mut series = series_of("exp(max(x, 0))");
    let (slot, ..) = series.program.kinks().next().unwrap();
    series.lines[slot] = Some(Line { slope: 0.5, constants: [Ball::point(0.25), Ball::default()] });
    let mut balls = balls(series.place(0, 1));
    balls[series.place(0, 0)] = Ball { center: 0.0, radius: 1.0 };
    series.evaluate(&mut balls);
    assert_inside(exp(&(-0.25).into()), balls[series.place(series.program.output(0), 0)]);
}
