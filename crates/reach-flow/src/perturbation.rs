//! What a Taylor series cannot follow: disturbances that vary in time, and kinks.
//!
//! Over one step, each function that may pass its kink is a line plus a deviation, which is bounded but may vary
//! as it likes. That makes it one more disturbance. The series follows the *nominal* plant, in which all of them
//! are at their centres, and this bounds how far a true solution can be from the nominal one with the same start.
//!
//! Their difference has `e' = A e + sum of G d`, where `d` is a disturbance less its centre, `|d| <= r`, and `A` and
//! `G` are means of the Jacobians between the two solutions. So with the transition matrix `F`,
//!
//! `e(t) = sum of the integrals of F(t, s) G(s) d(s)`, and `F(t, s) G(s)` is in `[G] + (t - s) [C]`,
//!
//! where `[C]` holds `A K` for a box `K` that Picard's operator `[G] + [0, length] [A] K` maps into itself.

use reach_numeric::Ball;
use reach_numeric::rounding::{TINY, gamma, inflate};

use crate::balls::Balls;
use crate::control::on_grid;
use crate::function::{Fit, ball_of, range_of};
use crate::integrator::{Step, ball, time_span};
use crate::models::Models;
use crate::series::{Arithmetic, Line, Series};
use crate::settings::{
    DEPTH_TO_HALVE, DISTURBANCE_EXCESS, GRAIN, KINK_WIDENING, PICARD_INFLATION, PICARD_ITERATIONS,
};

/// A kink's argument that ranges over less than this share of the largest state is at rest but for rounding.
const AT_REST: f64 = 1e-13;
/// Each entry of a trial box for Picard's operator gets this share of the largest, so that zeros can grow.
const SEED: f64 = 1e-4;

/// A disturbance, or the deviation of a kink from its line.
#[derive(Debug, Clone, Copy)]
struct Source {
    slot: usize,
    radius: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Perturbation {
    /// The slots and the ranges of the disturbances.
    disturbances: Vec<(usize, Ball)>,
    has_kinks: bool,
    /// The longest step to try next, and the share by which bounding a disturbance may overstate it.
    length: f64,
    excess: f64,
    sources: Vec<Source>,
    /// The variables at the start, and a box that holds the true solutions.
    start: Vec<Ball>,
    region: Vec<Ball>,
    /// For each source and state, `[G]` and `[C]`.
    gains: Vec<[Ball; 2]>,
    /// Boxes for Picard's operator: the constant, the trial, and the rates over the trial.
    constant: Vec<Ball>,
    trial: Vec<Ball>,
    start_radii: Vec<f64>,
}

impl Perturbation {
    /// `None` if `series` needs none.
    pub(crate) fn new(series: &Series, disturbances: Vec<(usize, Ball)>) -> Option<Self> {
        let has_kinks = series.program.kinks().next().is_some();
        (has_kinks || !disturbances.is_empty()).then(|| Self { disturbances, has_kinks, ..Self::default() })
    }

    /// Starts on a cell that `depth` divisions made.
    pub(crate) fn begin(&mut self, depth: u32) {
        let excess = DISTURBANCE_EXCESS.0 * (-2.0 * f64::from(depth) / DEPTH_TO_HALVE).exp2();
        (self.length, self.excess) = (1.0, excess.max(DISTURBANCE_EXCESS.1));
    }

    /// Encloses the true solutions from the start in `models`, for a length of at most `room`, which it gives. Then it
    /// puts the nominal plant's lines in `series`. A step across a kink need be no shorter than `shortest`.
    pub(crate) fn relax(
        &mut self,
        (series, period): (&mut Series, f64),
        (room, shortest): (f64, f64),
        (models, balls): (&Models, &mut Balls),
    ) -> Option<f64> {
        series.lines.fill(None);
        balls.reserve(series.place(0, 2));
        self.start.clear();
        self.start.extend((0..series.program.variables).map(|slot| ball(models.head(series.place(slot, 0)))));
        self.disturbances.iter().for_each(|&(slot, range)| self.start[slot] = range);
        self.start_radii.clear();
        if self.has_kinks {
            self.start.iter().enumerate().for_each(|(slot, &ball)| balls[series.place(slot, 0)] = ball);
            series.expand(balls, 0);
            self.start_radii.extend(series.program.kinks().map(|(_, _, x)| balls[series.place(x, 0)].radius));
        }

        let mut length = on_grid(room / (room / self.length).ceil()).min(room);
        while !(self.enclose(series, period, length, balls)
            && (length <= shortest || self.is_short(series, balls)))
        {
            self.length = length / 2.0;
            length = Some(on_grid(self.length)).filter(|_| length > GRAIN)?;
        }

        self.sources.clear();
        self.sources
            .extend(self.disturbances.iter().map(|&(slot, range)| Source { slot, radius: range.radius }));
        for (slot, function, argument) in series.program.kinks() {
            let range = range_of(balls[series.place(argument, 0)], series.program.floors[argument]);
            if !function.has_series_over(range) {
                let Fit { value, slope, error, .. } = function.line(0.0, range);
                series.lines[slot] = Some(Line { slope, constants: [Ball::point(value), Ball::default()] });
                self.sources.extend((error != 0.0).then_some(Source { slot, radius: error }));
            }
        }
        Some(length)
    }

    /// Bounds the difference from the nominal solutions in `step`, which it may shorten.
    pub(crate) fn bound(
        &mut self,
        (series, period): (&mut Series, f64),
        balls: &mut Balls,
        step: &mut Step,
    ) -> Option<()> {
        let states = step.remainder.len();
        self.length = (2.0 * self.length).min(1.0);
        self.gains.clear();
        if self.sources.is_empty() {
            return Some(());
        }
        for (slot, (nominal, real)) in step.region.iter_mut().zip(&self.region).enumerate() {
            let hull = range_of(*nominal, f64::NEG_INFINITY).hull(range_of(*real, f64::NEG_INFINITY));
            (balls[series.place(slot, 0)], *nominal) = (ball_of(hull), *real);
        }
        for source in &self.sources {
            series.lines[source.slot].iter_mut().for_each(|line| line.constants[0].radius = source.radius);
        }
        series.expand(balls, 0);
        while self.find_gains(series, period, step.length, balls).is_none() {
            step.length = Some(on_grid(step.length / 2.0)).filter(|_| step.length > GRAIN)?;
            self.length = step.length;
        }

        // The part of a disturbance's bound that a shorter step would save, beside the whole.
        let (mut saved, mut whole, mut matters) = (0.0, TINY, false);
        for (source, gains) in
            self.sources.iter().zip(self.gains.chunks_exact(states)).take(self.disturbances.len())
        {
            for ([direct, passed], target) in gains.iter().zip(&step.targets) {
                let part = source.radius * passed.center.abs() * step.length / 4.0;
                (saved, whole) = (saved + part, whole + source.radius * direct.magnitude());
                matters |= part * step.length > *target;
            }
        }
        if matters {
            self.length = self.length.min(step.length * (self.excess * whole / saved).max(0.1));
            step.length = on_grid(step.length / (step.length / self.length / 1.5).ceil());
        }
        for (source, gains) in self.sources.iter().zip(self.gains.chunks_exact(states)) {
            for (deviation, [direct, passed]) in step.deviation.iter_mut().zip(gains) {
                let rate = direct.magnitude() + passed.magnitude() * step.length / 2.0;
                *deviation = inflate(*deviation + source.radius * rate, 5);
            }
        }
        Some(())
    }

    /// For each source, its effect on each state at the end of a step of this `length`: a multiple of one new
    /// symbol, which is the mean of `d / r`, and an error.
    ///
    /// With `G` and `C` at the centres, `G + (t - s) C` is `G + t C / 2`, and a rest whose integral is `t^2 |C| / 4`.
    pub(crate) fn effects(&self, length: f64) -> impl Iterator<Item = impl Iterator<Item = Ball>> {
        let states = (self.gains.len() / self.sources.len().max(1)).max(1);
        self.sources.iter().zip(self.gains.chunks_exact(states)).map(move |(source, gains)| {
            gains.iter().map(move |&[direct, passed]| {
                let (scale, half) = (source.radius * length + TINY, length / 2.0);
                let size = direct.center.abs() + half * passed.center.abs();
                let rest =
                    direct.radius + half * (passed.radius + passed.center.abs() / 2.0) + gamma(4) * size;
                Ball {
                    center: scale * (direct.center + half * passed.center),
                    radius: inflate(scale * rest, 6),
                }
            })
        })
    }

    /// Seeks a box for the true solutions. If there is one, `balls` holds the values of all slots over it.
    fn enclose(&mut self, series: &Series, period: f64, length: f64, balls: &mut Balls) -> bool {
        let (states, time) = (series.program.outputs.len(), series.program.variables - 1);
        self.region.clone_from(&self.start);
        self.region[time] = time_span(self.start[time], length, period);
        self.region.iter().enumerate().for_each(|(slot, &ball)| balls[series.place(slot, 0)] = ball);
        let rates = |balls: &mut Balls| {
            series.expand(balls, 0);
            series.write_outputs(balls, 0, series.place(series.program.output(0), 0), period);
        };
        let places = (series.place(0, 0), series.place(series.program.output(0), 0));
        let is_found = picard(&self.start[..states], length, (balls, places), rates, &mut self.trial);
        self.region[..states].copy_from_slice(&self.trial);
        is_found
    }

    /// Whether no kink that the step may pass would be bounded much better by a shorter one.
    fn is_short(&self, series: &Series, balls: &Balls) -> bool {
        let states = &self.start[..series.program.outputs.len()];
        let at_rest = AT_REST * states.iter().map(|ball| ball.magnitude()).fold(0.0, f64::max) + TINY.sqrt();
        series.program.kinks().zip(&self.start_radii).all(|((_, function, argument), start)| {
            let x = balls[series.place(argument, 0)];
            let range = range_of(x, series.program.floors[argument]);
            x.radius <= KINK_WIDENING * start + at_rest
                || function.has_series_over(range)
                || function.line(0.0, range).error == 0.0
        })
    }

    /// Finds `[G]` and `[C]` for each source. The recurrences of order 1 give a Jacobian times any vector.
    fn find_gains(&mut self, series: &mut Series, period: f64, length: f64, balls: &mut Balls) -> Option<()> {
        let (states, outputs) = (series.program.outputs.len(), series.place(series.program.output(0), 1));
        let (first, variables) = (series.place(0, 1), series.program.variables);
        let differentiate = |series: &Series, balls: &mut Balls| {
            series.expand(balls, 1);
            series.write_outputs(balls, 1, outputs, period);
        };
        self.gains.clear();
        for source in &self.sources {
            (0..variables).for_each(|slot| balls[first + slot] = Ball::default());
            let seed =
                |series: &mut Series, balls: &mut Balls, value: f64| match &mut series.lines[source.slot] {
                    Some(line) => line.constants[1] = Ball::point(value),
                    None => balls[first + source.slot] = Ball::point(value),
                };
            seed(series, balls, 1.0);
            differentiate(series, balls);
            seed(series, balls, 0.0);
            self.constant.clear();
            self.constant.extend((0..states).map(|j| balls[outputs + j]));
            let rates = |balls: &mut Balls| differentiate(series, balls);
            picard(&self.constant, length, (balls, (first, outputs)), rates, &mut self.trial).then_some(())?;
            self.gains.extend((0..states).map(|j| [self.constant[j], balls[outputs + j]]));
        }
        Some(())
    }
}

/// Seeks a box `K` with `start + [0, length] rates(K)` strictly inside it, which then holds every solution of
/// `x' = rates(x)` from `start` for that long. `rates` reads a box at the first of `places`, and writes at the second.
///
/// If it finds one, `found` is a box that holds the solutions, and `balls` has the rates over that.
fn picard(
    start: &[Ball],
    length: f64,
    (balls, (inputs, outputs)): (&mut Balls, (usize, usize)),
    rates: impl Fn(&mut Balls),
    found: &mut Vec<Ball>,
) -> bool {
    found.clear();
    found.extend(start);
    start.iter().enumerate().for_each(|(j, &ball)| balls[inputs + j] = ball);
    for _ in 0..PICARD_ITERATIONS {
        rates(balls);
        let (mut is_inside, mut widest) = (true, 0.0_f64);
        for (j, (start, found)) in start.iter().zip(&mut *found).enumerate() {
            let (trial, rate) = (balls[inputs + j], balls[outputs + j]);
            // A NaN stays in `size`.
            let (least, most) = (
                length * (rate.center - rate.radius).min(0.0),
                length * (rate.center + rate.radius).max(0.0),
            );
            let size = start.magnitude() + length * rate.magnitude();
            let radius = inflate(start.radius + (most - least) / 2.0 + gamma(3) * size, 3);
            *found = Ball { center: start.center + least.midpoint(most), radius };
            // This needs no allowance. Each of its two roundings is at most half the gap below the trial's radius, so
            // the exact sum is at most that radius, and `found` is strictly wider than it must be.
            is_inside &= (found.center - trial.center).abs() + found.radius < trial.radius;
            widest = widest.max(found.radius - start.radius);
        }
        for (j, (start, &found)) in start.iter().zip(&*found).enumerate() {
            let margin = PICARD_INFLATION * (found.radius - start.radius)
                + SEED * widest
                + gamma(8) * found.magnitude();
            balls[inputs + j] = Ball { radius: found.radius + if is_inside { 0.0 } else { margin }, ..found };
        }
        if is_inside {
            rates(balls);
            return true;
        }
    }
    false
}

#[cfg(test)]
mod tests;
