//! One validated Taylor step of `x' = period * f(x)`, in which time counts in periods.
//!
//! The coefficients up to some order `K` are models of the start. For a box `B`, let `R` hold the coefficient of
//! order `K + 1` at every point of `B`. If the polynomial plus `s^(K + 1) R` is strictly inside `B` for all `s` up
//! to the step's length, then no solution can be the first to reach the boundary of `B`. So all exist that long,
//! and by Lagrange's remainder each is within that sum (Corliss and Rihm, 1996).

use reach_numeric::rounding::{TINY, gamma, inflate};
use reach_numeric::{Ball, Interval};

use crate::balls::Balls;
use crate::control::{Attempt, Control};
use crate::function::ball_of;
use crate::models::{Head, Models};
use crate::series::{Arithmetic, Series};
use crate::settings::{
    ORDERS, ORDERS_BEYOND_DIGITS, ROUNDING, SHARE_OF_OTHER_ERRORS, SHORT_STEP, SHORTEST_STEP,
};

/// A state without a radius of its own is held to these shares of the widest one's: the first as far as it moves.
const SHARES_OF_WIDEST: (f64, f64) = (1e-2, 1e-8);
/// A solution that leaves the origin as `s^4` has no size by which to choose a target, and gets this one.
const LEAST_TARGET: f64 = 1e-36;
/// The box leaves room for this share of a state's motion, and for this many times its target.
const MARGIN: (f64, f64) = (0.05, 16.0);

/// A step's polynomial. Its coefficients are the states' in the [`Series`], up to [`Self::degree`].
#[derive(Debug, Default)]
pub(crate) struct Step {
    pub(crate) length: f64,
    pub(crate) degree: usize,
    /// A box that holds the variables throughout.
    pub(crate) region: Vec<Ball>,
    /// At the time `s`, each state is within `remainder s^degree + deviation s` of its polynomial.
    pub(crate) remainder: Vec<f64>,
    pub(crate) deviation: Vec<f64>,
    /// The truncation error that each state was allowed.
    pub(crate) targets: Vec<f64>,
}

impl Step {
    /// The powers of `s` from 0 to the degree, as the terms of a sum of the first state's coefficients.
    pub(crate) fn powers(&self, series: &Series, s: f64, terms: &mut Vec<(Ball, usize)>) {
        terms.clear();
        let mut power = 1.0;
        for order in 0..=self.degree {
            let radius = if order < 2 { 0.0 } else { gamma(order) * power + TINY };
            terms.push((Ball { center: power, radius }, series.place(0, order)));
            power *= s;
        }
    }

    /// Bounds what the remainder adds to a state, at times up to `s`.
    pub(crate) fn truncation(&self, state: usize, s: f64) -> f64 {
        plus_term(0.0, self.remainder[state], (s, self.degree))
    }
}

/// The working memory for steps.
#[derive(Debug, Default)]
pub(crate) struct Integrator {
    pub(crate) control: Control,
    /// For each state, a ball that holds its polynomial throughout, and how far it moves.
    ranges: Vec<(Ball, f64)>,
}

/// The equations, with their start in `models`.
pub(crate) struct Start<'a> {
    pub(crate) series: &'a Series,
    pub(crate) period: f64,
    /// Whether splitting the cell could make the start smaller.
    pub(crate) is_divisible: bool,
}

impl Integrator {
    /// Finds a step no longer than `room`. `None` if there is none worth taking.
    pub(crate) fn step(
        &mut self,
        start: &Start,
        room: f64,
        (models, balls): (&mut Models, &mut Balls),
        step: &mut Step,
    ) -> Option<()> {
        let (series, states) = (start.series, start.series.program.outputs.len());
        let mut known = 0;
        loop {
            let (order, length) = (self.control.order, self.control.length(room));
            (known..order).for_each(|order| series.integrate(models, order, start.period));
            known = known.max(order);
            if !(0..states).all(|j| models.head(series.place(j, order)).magnitude().is_finite()) {
                return None;
            }
            (step.length, step.degree) = (length, order + 1);
            let attempt = self.attempt(start, models, balls, step);
            if self.control.judge(attempt) {
                break;
            }
            if length <= SHORTEST_STEP
                || start.is_divisible && length < SHORT_STEP && diverges(series, models)
            {
                return None;
            }
        }
        models.reserve(series.place(0, step.degree + 1));
        step.remainder.clear();
        for j in 0..states {
            let remainder = balls[series.place(j, step.degree)];
            models.write(series.place(j, step.degree), Ball::point(remainder.center), |_| {});
            step.remainder.push(remainder.radius);
            step.region[j].radius = self.reach(j, remainder, step);
        }
        step.deviation.clear();
        step.deviation.resize(states, 0.0);
        Some(())
    }

    /// Tries the length and the degree in `step`. It leaves the remainder's coefficients in `balls`.
    fn attempt(&mut self, start: &Start, models: &Models, balls: &mut Balls, step: &mut Step) -> Attempt {
        let (series, length, order) = (start.series, step.length, step.degree - 1);
        let (states, variables) = (series.program.outputs.len(), series.program.variables);
        let head = |variable: usize, order: usize| models.head(series.place(variable, order));
        self.ranges.clear();
        self.ranges.extend((0..states).map(|j| range(order, length, |k| head(j, k))));
        let highest_order = self.set_targets(head, step);

        let last_power = length.powi(order as i32);
        step.region.clear();
        step.region.extend((0..variables).map(|variable| ball(head(variable, 0))));
        step.region[variables - 1] = time_span(step.region[variables - 1], length, start.period);
        let (mut last, mut before) = (0.0_f64, 0.0_f64);
        for (j, (&(range, motion), target)) in self.ranges.iter().zip(&step.targets).enumerate() {
            let last_term = head(j, order).magnitude() * last_power;
            let margin =
                MARGIN.0 * motion + MARGIN.1 * target + last_term + 2.0 * gamma(order + 4) * range.radius;
            step.region[j] = Ball { center: range.center, radius: range.radius + margin };
            last = last.max(last_term / target);
            before = before.max(head(j, order - 1).magnitude() * last_power / length / target);
        }
        balls.reserve(series.place(0, 1));
        step.region.iter().enumerate().for_each(|(variable, &ball)| balls[series.place(variable, 0)] = ball);
        (0..=order).for_each(|order| series.integrate(balls, order, start.period));

        let (mut is_valid, mut excess, power) = (true, 0.0_f64, last_power * length);
        for j in 0..states {
            let remainder = balls[series.place(j, order + 1)];
            is_valid &= self.reach(j, remainder, step) < step.region[j].radius;
            excess = excess.max((remainder.radius * power / step.targets[j]).min(f64::INFINITY));
        }
        Attempt { length, is_valid, excess, converges: order < 3 || last < before, highest_order }
    }

    /// How far a state's polynomial with its `remainder` can be from the centre of its range.
    fn reach(&self, state: usize, remainder: Ball, step: &Step) -> f64 {
        plus_term(self.ranges[state].0.radius, remainder.magnitude(), (step.length, step.degree))
    }

    /// Chooses each state's target, and gives the order past which shorter steps are cheaper.
    fn set_targets(&self, head: impl Fn(usize, usize) -> Head, step: &mut Step) -> usize {
        let (length, order, states) = (step.length, step.degree - 1, self.ranges.len());
        // A state's spread at the end of the step, and its error, as far as the first orders show them.
        let at_end = |j: usize, part: fn(Head) -> f64| part(head(j, 0)) + length * part(head(j, 1));
        let widest = (0..states).map(|j| at_end(j, Head::spread)).fold(0.0, f64::max);
        let largest = self.ranges.iter().map(|range| range.0.magnitude()).fold(0.0, f64::max);
        step.targets.clear();
        let mut digits = 1.0_f64;
        for (j, &(range, motion)) in self.ranges.iter().enumerate() {
            let borrowed = (SHARES_OF_WIDEST.0 * widest).min(motion) + SHARES_OF_WIDEST.1 * widest;
            let errors = (1..=order).rev().fold(0.0, |sum, k| (sum + head(j, k).error) * length);
            let target = self.control.accuracy * length * (at_end(j, Head::spread) + borrowed)
                + SHARE_OF_OTHER_ERRORS * errors
                + f64::EPSILON * (range.magnitude() + 1e-3 * largest)
                + LEAST_TARGET;
            step.targets.push(target);
            digits = digits.max(motion / target);
        }
        ((digits.log10() + ORDERS_BEYOND_DIGITS).ceil() as usize).min(ORDERS.1)
    }
}

/// An upper bound on `base + coefficient s^degree`, in which nothing is negative and `s <= 1`. It does without
/// `powi`, whose accuracy is unspecified.
fn plus_term(base: f64, coefficient: f64, (s, degree): (f64, usize)) -> f64 {
    inflate(base + (0..degree).fold(coefficient, |term, _| term * s), degree + 2)
}

/// A ball that holds every value of a model.
pub(crate) fn ball(head: Head) -> Ball {
    Ball { center: head.center, radius: inflate(head.spread(), 0) }
}

/// The times from one in `start` until `length` periods later.
pub(crate) fn time_span(start: Ball, length: f64, period: f64) -> Ball {
    ball_of(Interval::around(start.center, start.radius) + Interval::new(0.0, length) * period)
}

/// A ball that holds a polynomial from 0 to `length`, and how far its terms after the first can move it.
///
/// The term of order `k` is `length^k` times a coefficient within `spread` of `center`, times a number from 0 to 1.
fn range(order: usize, length: f64, head: impl Fn(usize) -> Head) -> (Ball, f64) {
    let (mut lower, mut upper) = (0.0, 0.0);
    for k in (1..=order).rev() {
        // Horner's rule in intervals. A NaN stays, in `start.radius` below.
        let term = head(k);
        lower = length * (lower + term.center - term.spread()).min(0.0);
        upper = length * (upper + term.center + term.spread()).max(0.0);
    }
    let (start, size) = (head(0), (0..=order).rev().fold(0.0, |sum, k| sum * length + head(k).magnitude()));
    let radius = start.spread() + (upper - lower) / 2.0 + gamma(3 * order + 2) * size;
    (Ball { center: start.center + lower.midpoint(upper), radius: inflate(radius, 4) }, upper - lower)
}

/// Whether the errors of the derivatives rival their true variation over the set, so that only a smaller set helps.
fn diverges(series: &Series, models: &Models) -> bool {
    let (mut errors, mut variation) = (0.0, 0.0);
    for j in 0..series.program.outputs.len() {
        let (state, rate) = (models.head(series.place(j, 0)), models.head(series.place(j, 1)));
        let unit = state.spread() + rate.spread();
        if rate.error > ROUNDING * (state.magnitude() + rate.magnitude()) {
            errors += rate.error / unit;
        }
        variation += rate.radius / unit;
    }
    errors > variation / 2.0
}

#[cfg(test)]
mod tests;
