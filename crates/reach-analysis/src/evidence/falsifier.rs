use std::collections::BTreeSet;

use fastrand::Rng;
use ndarray::Array1;
use reach_network::{Simulator, Unrolled};

use super::budget::Clock;
use super::constraint::Variable;
use super::gradient::gradient;
use super::inputs::InputSet;
use super::rounding::nearest;
use super::target::{Gauge, Target};

/// An input, and how far its simulation stays from a target at a step.
#[derive(Debug, Clone)]
pub(super) struct Candidate {
    pub(super) target: usize,
    pub(super) step: usize,
    pub(super) input: Vec<f64>,
    pub(super) distance: f64,
}

/// Looks for inputs that meet targets, by seeded sampling, projected gradient steps and random steps.
/// It works in floats, so what it finds has yet to be replayed.
pub(super) struct Falsifier<'a> {
    unrolled: &'a Unrolled,
    inputs: &'a InputSet,
    clock: &'a Clock,
    /// For each target, the steps at which it is undecided.
    pub(super) steps: Vec<BTreeSet<usize>>,
    pub(super) gauges: Vec<Gauge>,
    simulator: Simulator,
    rng: Rng,
    /// The work so far, in simulations.
    pub(super) spent: u64,
}

/// What a gradient costs, in simulations.
const GRADIENT_COST: u64 = 4;
const MAX_MOVES: usize = 16;
const WANDERINGS: usize = 48;

impl<'a> Falsifier<'a> {
    pub(super) fn new(
        unrolled: &'a Unrolled,
        inputs: &'a InputSet,
        targets: &[Target],
        clock: &'a Clock,
    ) -> Self {
        let gauges = targets.iter().map(|target| Gauge::new(target, inputs)).collect();
        let (simulator, rng) = (Simulator::new(unrolled), Rng::with_seed(0));
        let steps = targets.iter().map(|target| target.steps.clone().collect()).collect();
        Self { unrolled, inputs, clock, steps, gauges, simulator, rng, spent: 0 }
    }

    /// For each of the `wanted` targets the best of `count` samples, nearest first.
    pub(super) fn sample(&mut self, count: u64, wanted: &[usize]) -> Vec<Candidate> {
        let last = wanted.iter().filter_map(|&target| self.steps[target].last().copied()).max().unwrap_or(0);
        let mut input: Vec<_> = self.inputs.member.iter().map(nearest).collect();
        let unseen = |&target: &usize| {
            let step = *self.steps[target].last()?;
            Some(Candidate { target, step, input: input.clone(), distance: f64::INFINITY })
        };
        let mut best: Vec<_> = wanted.iter().filter_map(unseen).collect();
        let clock = self.clock;
        for _ in (0..count).take_while(|_| !clock.is_stopped()) {
            if self.spent > 0 {
                self.draw(&mut input);
            }
            self.spent += 1;
            self.simulator.run(&input, last);
            for best in &mut best {
                let before = best.distance;
                for &step in &self.steps[best.target] {
                    let distance = self.gauges[best.target].distance(&input, self.simulator.state(step));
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
    pub(super) fn measure(&mut self, target: usize, step: usize, input: &[f64]) -> Candidate {
        let clamp = |(x, &(lower, upper)): (&f64, _)| x.max(lower).min(upper);
        let input: Vec<_> = input.iter().zip(&self.inputs.floats).map(clamp).collect();
        self.spent += 1;
        self.simulator.run(&input, step);
        let distance = self.gauges[target].distance(&input, self.simulator.state(step));
        Candidate { target, step, input, distance }
    }

    /// Moves towards the target, and on into it, since depth survives rounding.
    pub(super) fn descend(&mut self, start: &Candidate) -> Candidate {
        let mut best = self.measure(start.target, start.step, &start.input);
        let (clock, mut radius, mut moves_inside) = (self.clock, 0.25, 0);
        if clock.is_stopped() {
            return best;
        }
        let mut slope = self.slope(&best);
        for _ in (0..MAX_MOVES).take_while(|_| !clock.is_stopped()) {
            let steepness = slope.direction.dot(&slope.direction).sqrt();
            if !(steepness > 0.0 && steepness.is_finite()) || radius < 1e-2 * slope.reach || moves_inside == 6
            {
                break;
            }
            // On a linear piece the target begins `excess / steepness` away; aim a little past that.
            let length =
                if slope.excess > 0.0 { f64::min(radius, 1.25 * slope.excess / steepness) } else { radius };
            let moved = (best.input.iter().zip(&slope.direction).zip(&self.inputs.floats))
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

    /// Takes random steps of all sizes, and keeps those that help. They cross the plateaus and the
    /// ridges at which a descent stops.
    pub(super) fn wander(&mut self, mut best: Candidate) -> Candidate {
        let (clock, mut moved) = (self.clock, best.input.clone());
        for _ in (0..WANDERINGS).take_while(|_| !clock.is_stopped()) {
            let size = 2.0 * self.small_share();
            for ((moved, x), &range) in moved.iter_mut().zip(&best.input).zip(&self.inputs.floats) {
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
        let share_at_ends = [0.0, 0.3, 0.6, 0.9][self.rng.usize(..4)];
        for (x, &(lower, upper)) in input.iter_mut().zip(&self.inputs.floats) {
            let t = if self.rng.f64() < share_at_ends {
                f64::from(self.rng.u8(..2))
            } else if self.rng.bool() {
                let near = self.small_share() / 2.0;
                [near, 0.5 - near, 0.5 + near, 1.0 - near][self.rng.usize(..4)]
            } else {
                self.rng.f64()
            };
            *x = (lower * (1.0 - t) + upper * t).max(lower).min(upper);
        }
    }

    /// A number below 1, about as likely in each of the first eight octaves.
    fn small_share(&mut self) -> f64 {
        (1.0 + self.rng.f64()) / f64::from(2_u32 << self.rng.u32(..8))
    }

    /// Outside, the length of the excesses, which unlike their maximum has no ridges. `candidate`
    /// must be the last one simulated.
    fn merit(&self, candidate: &Candidate) -> f64 {
        if candidate.distance <= 0.0 || candidate.distance.is_infinite() {
            return candidate.distance;
        }
        let state = self.simulator.state(candidate.step);
        let excesses =
            self.gauges[candidate.target].rows.iter().map(|row| row.excess(&candidate.input, state));
        excesses.fold(0.0, |length, excess| excess.max(0.0).hypot(length))
    }

    /// `at` must be the last candidate simulated.
    fn slope(&mut self, at: &Candidate) -> Slope {
        self.spent += GRADIENT_COST;
        let (merit, state) = (self.merit(at), self.simulator.state(at.step));
        let (mut on_state, mut on_input) = (Array1::zeros(state.len()), Array1::<f64>::zeros(at.input.len()));
        for row in &self.gauges[at.target].rows {
            let excess = row.excess(&at.input, state);
            let weight = if merit > 0.0 { excess.max(0.0) / merit } else { f64::from(excess >= 1.5 * merit) };
            for &(variable, coefficient) in &row.terms {
                match variable {
                    Variable::Input(i) => on_input[i] += weight * coefficient,
                    Variable::Output(i) => on_state[i] += weight * coefficient,
                }
            }
        }
        let mut direction = gradient(self.unrolled, &self.simulator, &at.input, at.step, on_state) + on_input;
        for ((g, &x), &range) in direction.iter_mut().zip(&at.input).zip(&self.inputs.floats) {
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

fn half_width((lower, upper): (f64, f64)) -> f64 {
    upper / 2.0 - lower / 2.0
}
