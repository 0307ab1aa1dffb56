//! Models and balls in exact arithmetic, to check one operation at a time and without slack.
//!
//! A whole pass cannot show that an allowance is there, since the others hide one that is missing.

use fastrand::Rng;
use reach_deeppoly::engine::Kernel;
use reach_numeric::Ball;
use reach_testkit::{Exact, assert_at_most};

use super::Models;
use crate::series::Arithmetic;

/// Zero, subnormal, just under `TINY`, small enough for a product to underflow, below the last bit of 1, ordinary,
/// and large enough to magnify an underflow. No product of three overflows.
const SIZES: [f64; 10] = [0.0, 1e-310, 1e-275, 1e-160, 1e-17, 1e-3, 0.9, 0.9, 1e8, 1e100];

/// The models have two axes, their three products, and these other symbols.
pub(crate) const AXES: usize = 2;
pub(crate) const OTHERS: [usize; 2] = [5, 9];
pub(crate) const SYMBOLS: usize = 10;

pub(crate) fn any(rng: &mut Rng) -> f64 {
    (2.0 * rng.f64() - 1.0) * SIZES[rng.usize(..SIZES.len())]
}

/// Zero half of the time, so that the other terms decide.
pub(crate) fn any_or_zero(rng: &mut Rng) -> f64 {
    if rng.bool() { any(rng) } else { 0.0 }
}

pub(crate) fn any_ball(rng: &mut Rng) -> Ball {
    Ball { center: any(rng), radius: any_or_zero(rng).abs() }
}

pub(crate) fn any_sign(rng: &mut Rng) -> f64 {
    if rng.bool() { 1.0 } else { -1.0 }
}

/// One of the ends of `ball`.
pub(crate) fn any_end(rng: &mut Rng, ball: Ball) -> Exact {
    Exact::from(ball.center) + (any_sign(rng) * ball.radius).into()
}

#[track_caller]
pub(crate) fn assert_inside(value: Exact, ball: Ball) {
    assert_at_most((value - ball.center.into()).abs(), ball.radius);
}

pub(crate) fn power(base: &Exact, exponent: usize) -> Exact {
    (0..exponent).fold(1.0.into(), |power, _| power * base.clone())
}

/// Runs `test` this many times on every kernel that the processor has.
pub(crate) fn on_every_kernel(cases: usize, test: impl Fn(&mut Rng, Kernel)) {
    for (_, kernel) in Kernel::all() {
        let rng = &mut Rng::with_seed(1);
        (0..cases).for_each(|_| test(rng, kernel));
    }
}

pub(crate) fn models(axes: usize, places: usize, kernel: Kernel) -> Models {
    let mut models = Models::new(kernel);
    models.begin(axes, SYMBOLS);
    models.reserve(places);
    models
}

/// Writes a model in which the centre, the axes, the other symbols and the error each have a size of their own.
pub(crate) fn write_any(rng: &mut Rng, models: &mut Models, place: usize) {
    let (ball, linear, rest) = (any_ball(rng), any_or_zero(rng), any_or_zero(rng));
    models.write(place, ball, |terms| {
        (0..AXES).for_each(|axis| terms[axis] = linear * (rng.f64() - 0.3));
        terms[OTHERS[rng.usize(..2)]] = rest;
    });
}

/// Values of the symbols.
pub(crate) struct Point(pub(crate) Vec<Exact>);

impl Point {
    /// Most of them are at an end of their range. The first `axes` are followed by their products.
    pub(crate) fn any(rng: &mut Rng, axes: usize, symbols: usize) -> Self {
        let mut draw = || Exact::from(if rng.u8(..8) == 0 { rng.f64() - 0.5 } else { any_sign(rng) });
        let mut values = Vec::from_iter((0..axes).map(|_| draw()));
        for (i, j) in (0..axes).flat_map(|i| (i..axes).map(move |j| (i, j))) {
            let product = values[i].clone() * values[j].clone();
            values.push(if i == j { product * 2.0.into() - 1.0.into() } else { product });
        }
        values.resize_with(symbols, draw);
        Self(values)
    }

    /// A model's form here.
    pub(crate) fn form(&self, models: &Models, place: usize) -> Exact {
        Exact::dot(&models.coefficients(place)[..self.0.len()], &self.0) + models.head(place).center.into()
    }

    /// A quantity that is as far from that as the model allows.
    pub(crate) fn quantity(&self, rng: &mut Rng, models: &Models, place: usize) -> Exact {
        self.form(models, place) + (any_sign(rng) * models.head(place).error).into()
    }

    /// The invariant: the quantity is within the model's error of its form.
    #[track_caller]
    pub(crate) fn assert_held(&self, quantity: Exact, models: &Models, place: usize) {
        assert_at_most((quantity - self.form(models, place)).abs(), models.head(place).error);
    }
}
