use std::collections::BTreeSet;

use fastrand::Rng;
use ndarray::Array1;

use super::gauge::Gauge;
use super::tuning::{
    FIRST_RADIUS, GRADIENT_COST, LEAST_RADIUS, MOST_JUMPS, MOST_MOVES, MOST_MOVES_INSIDE, NEAREST_ROWS,
    OVERSHOOT, RANDOM_STEPS, SHARES_AT_ENDS,
};
use crate::exact::Variable;
use crate::monitor::Monitor;

/// Simulates inputs for a [`Falsifier`].
pub(crate) trait Runs {
    /// Simulates `input` for `steps` steps. It may first move the input into its set.
    fn run(&mut self, input: &mut [f64], steps: usize);

    /// The vector of the last run that `target` reads at `step`.
    fn observed(&mut self, target: usize, step: usize) -> &[f64];

    /// The derivative of `weights` times that vector by the `input` of the last run.
    fn gradient(&mut self, input: &[f64], target: usize, step: usize, weights: Array1<f64>) -> Array1<f64>;
}

/// An input, and how far its simulation stays from a target at a step.
#[derive(Debug, Clone)]
pub(crate) struct Candidate {
    pub(crate) target: usize,
    pub(crate) step: usize,
    pub(crate) input: Vec<f64>,
    pub(crate) distance: f64,
}

/// Looks for inputs that meet targets, by seeded sampling, projected gradient steps and random steps.
/// It works in floats, so what it finds has yet to be confirmed.
pub(crate) struct Falsifier<'a, R> {
    pub(crate) runs: R,
    /// The ends of each input, and the input that is tried first.
    ranges: Vec<(f64, f64)>,
    first: Vec<f64>,
    monitor: &'a Monitor,
    /// For each target, the steps at which it is undecided.
    pub(crate) steps: Vec<BTreeSet<usize>>,
    pub(crate) gauges: Vec<Gauge>,
    rng: Rng,
    /// The work so far, in simulations.
    pub(crate) spent: u64,
}

impl<'a, R: Runs> Falsifier<'a, R> {
    /// For inputs within `ranges`, of which `first` is tried first. Each target comes with its steps.
    pub(crate) fn new(
        runs: R,
        ranges: Vec<(f64, f64)>,
        first: Vec<f64>,
        targets: impl IntoIterator<Item = (Gauge, BTreeSet<usize>)>,
        monitor: &'a Monitor,
    ) -> Self {
        let (gauges, steps) = targets.into_iter().unzip();
        Self { runs, ranges, first, monitor, steps, gauges, rng: Rng::with_seed(0), spent: 0 }
    }

    /// For each of the `wanted` targets the best of `count` samples, nearest first.
    pub(crate) fn sample(&mut self, count: u64, wanted: &[usize]) -> Vec<Candidate> {
        let last = wanted.iter().filter_map(|&target| self.steps[target].last().copied()).max().unwrap_or(0);
        let mut input = self.first.clone();
        let unseen = |&target: &usize| {
            let step = *self.steps[target].last()?;
            Some(Candidate { target, step, input: input.clone(), distance: f64::INFINITY })
        };
        let mut best: Vec<_> = wanted.iter().filter_map(unseen).collect();
        let monitor = self.monitor;
        for _ in (0..count).take_while(|_| !monitor.is_interrupted()) {
            if self.spent > 0 {
                self.draw(&mut input);
            }
            self.spent += 1;
            self.runs.run(&mut input, last);
            for best in &mut best {
                let before = best.distance;
                for &step in &self.steps[best.target] {
                    let distance =
                        self.gauges[best.target].distance(&input, self.runs.observed(best.target, step));
                    if distance < best.distance {
                        (best.step, best.distance) = (step, distance);
                    }
                }
                if best.distance < before {
                    best.input.copy_from_slice(&input);
                }
            }
        }
        best.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        best
    }

    /// Simulates the point of the box that is nearest to `input`.
    pub(crate) fn measure(&mut self, target: usize, step: usize, input: &[f64]) -> Candidate {
        let clamp = |(x, &(lower, upper)): (&f64, _)| x.max(lower).min(upper);
        let mut input: Vec<_> = input.iter().zip(&self.ranges).map(clamp).collect();
        self.spent += 1;
        self.runs.run(&mut input, step);
        let distance = self.gauges[target].distance(&input, self.runs.observed(target, step));
        Candidate { target, step, input, distance }
    }

    /// Moves towards the target, and on into it, since depth survives rounding.
    pub(crate) fn descend(&mut self, start: &Candidate) -> Candidate {
        let mut best = self.measure(start.target, start.step, &start.input);
        let (monitor, mut radius, mut moves_inside) = (self.monitor, FIRST_RADIUS, 0);
        if monitor.is_interrupted() {
            return best;
        }
        let mut slope = self.slope(&best);
        for _ in (0..MOST_MOVES).take_while(|_| !monitor.is_interrupted()) {
            let steepness = slope.direction.dot(&slope.direction).sqrt();
            if !(steepness > 0.0 && steepness.is_finite())
                || radius < LEAST_RADIUS * slope.reach
                || moves_inside == MOST_MOVES_INSIDE
            {
                break;
            }
            // On a linear piece the target begins `excess / steepness` away; aim a little past that.
            let length = if slope.excess > 0.0 {
                f64::min(radius, OVERSHOOT * slope.excess / steepness)
            } else {
                radius
            };
            let moved = (best.input.iter().zip(&slope.direction).zip(&self.ranges))
                .map(|((x, g), &range)| x - length * (g / steepness) * half_width(range));
            let trial = self.measure(best.target, best.step, &moved.collect::<Vec<_>>());
            moves_inside += usize::from(best.distance < 0.0);
            if self.merit(&trial) < slope.merit {
                best = trial;
                slope = self.slope(&best);
                radius = 2.0 * length;
            } else {
                radius = length / 4.0;
            }
        }
        best
    }

    /// Moves the inputs from `first` on to the ends of their ranges that the gradient points to, for as long as
    /// that helps. Noise and disturbances tend to be worst there, and are too many for a descent to get that far.
    pub(crate) fn jump_to_ends(&mut self, start: &Candidate, first: usize) -> Candidate {
        let mut best = self.measure(start.target, start.step, &start.input);
        for _ in 0..MOST_JUMPS {
            let (slope, mut moved) = (self.slope(&best), best.input.clone());
            for ((x, &g), range) in moved.iter_mut().zip(&slope.direction).zip(&self.ranges).skip(first) {
                if g.abs() > 0.0 {
                    *x = if g > 0.0 { range.0 } else { range.1 };
                }
            }
            let trial = (moved != best.input).then(|| self.measure(best.target, best.step, &moved));
            let Some(better) = trial.filter(|trial| trial.distance < best.distance) else { break };
            best = better;
        }
        best
    }

    /// Takes random steps of all sizes, and keeps those that help. They cross the plateaus and the
    /// ridges at which a descent stops.
    pub(crate) fn random_walk(&mut self, mut best: Candidate) -> Candidate {
        let (monitor, mut moved) = (self.monitor, best.input.clone());
        for _ in (0..RANDOM_STEPS).take_while(|_| !monitor.is_interrupted()) {
            let size = 2.0 * small_share(&mut self.rng);
            for ((moved, x), &range) in moved.iter_mut().zip(&best.input).zip(&self.ranges) {
                let shift = if self.rng.bool() { size * (2.0 * self.rng.f64() - 1.0) } else { 0.0 };
                *moved = x + shift * half_width(range);
            }
            let trial = self.measure(best.target, best.step, &moved);
            if trial.distance < best.distance {
                best = trial;
            }
        }
        best
    }

    /// A corner, a point of a face, or one inside. Extremes tend to lie on faces of low dimension, or
    /// close to them, and a controller tends to switch near the middle of a symmetric range.
    fn draw(&mut self, input: &mut [f64]) {
        let share_at_ends = SHARES_AT_ENDS[self.rng.usize(..SHARES_AT_ENDS.len())];
        for (x, &(lower, upper)) in input.iter_mut().zip(&self.ranges) {
            let t = if self.rng.f64() < share_at_ends {
                f64::from(self.rng.u8(..2))
            } else if self.rng.bool() {
                let near = small_share(&mut self.rng) / 2.0;
                [near, 0.5 - near, 0.5 + near, 1.0 - near][self.rng.usize(..4)]
            } else {
                self.rng.f64()
            };
            *x = (lower * (1.0 - t) + upper * t).max(lower).min(upper);
        }
    }

    /// Outside, the length of the excesses, which unlike their maximum has no ridges. `candidate`
    /// must be the last one simulated.
    fn merit(&mut self, candidate: &Candidate) -> f64 {
        if candidate.distance <= 0.0
            || candidate.distance.is_infinite()
            || self.gauges[candidate.target].is_outside
        {
            return candidate.distance;
        }
        let state = self.runs.observed(candidate.target, candidate.step);
        let excesses =
            self.gauges[candidate.target].rows.iter().map(|row| row.excess(&candidate.input, state));
        excesses.fold(0.0, |length, excess| excess.max(0.0).hypot(length))
    }

    /// `at` must be the last candidate simulated.
    fn slope(&mut self, at: &Candidate) -> Slope {
        self.spent += GRADIENT_COST;
        let (merit, state) = (self.merit(at), self.runs.observed(at.target, at.step));
        let (mut on_state, mut on_input) = (Array1::zeros(state.len()), Array1::<f64>::zeros(at.input.len()));
        let Gauge { rows, is_outside } = &self.gauges[at.target];
        for row in rows {
            let excess = row.excess(&at.input, state);
            let weight = if *is_outside {
                -f64::from(excess >= -merit)
            } else if merit > 0.0 {
                excess.max(0.0) / merit
            } else {
                f64::from(excess >= NEAREST_ROWS * merit)
            };
            for &(variable, coefficient) in &row.terms {
                match variable {
                    Variable::Input(i) => on_input[i] += weight * coefficient,
                    Variable::Output(i) => on_state[i] += weight * coefficient,
                }
            }
        }
        let mut direction = self.runs.gradient(&at.input, at.target, at.step, on_state) + on_input;
        for ((g, &x), &range) in direction.iter_mut().zip(&at.input).zip(&self.ranges) {
            let blocked = if *g > 0.0 { x <= range.0 } else { x >= range.1 };
            *g = if blocked { 0.0 } else { *g * half_width(range) };
        }
        let reach = if merit > 0.0 { f64::min(1.0, merit / direction.dot(&direction).sqrt()) } else { 0.0 };
        Slope { direction, merit, excess: merit.max(0.0), reach }
    }
}

/// The merit's gradient in units of the box's half-widths, without the parts that leave the box.
struct Slope {
    direction: Array1<f64>,
    merit: f64,
    excess: f64,
    /// How far the target looks from here. A descent ends once its steps are far shorter.
    reach: f64,
}

/// A number below 1, about as likely in each of the first eight octaves.
fn small_share(rng: &mut Rng) -> f64 {
    (1.0 + rng.f64()) / f64::from(2_u32 << rng.u32(..8))
}

fn half_width((lower, upper): (f64, f64)) -> f64 {
    upper / 2.0 - lower / 2.0
}
