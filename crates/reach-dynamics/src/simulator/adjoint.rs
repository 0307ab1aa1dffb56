//! Carries a gradient backwards through one period of the plant.

use super::trajectory::Trajectory;
use crate::tape::Tape;
use crate::taylor::Segment;
use crate::window::Moment;

/// Derivatives only guide a search, so they are not taken more accurately than this.
const LEAST_TOLERANCE: f64 = 1e-7;
/// A segment takes at most this many steps, whatever their error.
const MAX_STEPS: f64 = 1024.0;
/// The plant is evaluated this share of a segment inside its ends, which may be just past a kink.
const INSET: f64 = 1e-9;

/// The pair of Dormand and Prince, of orders 5 and 4. The last stage is at the step's result.
const STAGES: usize = 7;
const NODES: [f64; STAGES] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
const WEIGHTS: [&[f64]; STAGES] = [
    &[],
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const ERROR_WEIGHTS: [f64; STAGES] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

/// A *gradient* here has an entry for each variable of a tape.
#[derive(Debug, Clone)]
pub(super) struct Adjoint {
    tolerance: f64,
    variables: Vec<f64>,
    values: Vec<f64>,
    adjoints: Vec<f64>,
    trial: Vec<f64>,
    stages: [Vec<f64>; STAGES],
}

impl Adjoint {
    pub(super) fn new(trajectory: &Trajectory, accuracy: f64) -> Self {
        let unrolled = &trajectory.unrolled;
        let tapes = [unrolled.equations(), unrolled.observations()].into_iter().chain(unrolled.measurement());
        let nodes = vec![0.0; tapes.map(|tape| tape.nodes().len()).max().unwrap_or(0)];
        let variables = vec![0.0; trajectory.layout.variables()];
        Self {
            tolerance: accuracy.max(LEAST_TOLERANCE),
            values: nodes.clone(),
            adjoints: nodes,
            trial: variables.clone(),
            stages: std::array::from_fn(|_| variables.clone()),
            variables,
        }
    }

    /// Adds to `gradient` that of `weights` times the outputs of `tape` at `moment`.
    pub(super) fn through_tape(
        &mut self,
        trajectory: &Trajectory,
        (tape, moment): (&Tape, Moment),
        weights: &[f64],
        gradient: &mut [f64],
    ) {
        trajectory.variables_at(moment, &mut self.variables);
        tape.evaluate_nodes(&self.variables, &mut self.values);
        tape.pull_back(&self.values, weights, &mut self.adjoints, gradient);
    }

    /// Turns a gradient by the state at `phase` of the period from `step` into one by the state at its
    /// start, and adds those by the held values.
    pub(super) fn through_plant(
        &mut self,
        trajectory: &Trajectory,
        step: usize,
        phase: f64,
        gradient: &mut [f64],
    ) {
        let (tape, states) = (trajectory.unrolled.equations(), trajectory.layout.states);
        if !trajectory.unrolled.system().plant().is_continuous() {
            self.trial.copy_from_slice(gradient);
            gradient[..states].fill(0.0);
            tape.evaluate_nodes(trajectory.sample(step), &mut self.values);
            return tape.pull_back(&self.values, &self.trial, &mut self.adjoints, gradient);
        }
        for segment in trajectory.path.period(step).iter().rev().filter(|segment| segment.start < phase) {
            self.through_segment(trajectory, (step, segment), segment.end.min(phase), gradient);
        }
    }

    /// Solves `g' = -J^T g` from `end` back to the segment's start, where `J` is the plant's Jacobian.
    fn through_segment(
        &mut self,
        trajectory: &Trajectory,
        at: (usize, &Segment),
        end: f64,
        gradient: &mut [f64],
    ) {
        let (start, period) = (at.1.start, trajectory.unrolled.system().plant().period());
        let (mut left, mut length) = (end - start, end - start);
        let shortest = left / MAX_STEPS;
        self.trial.copy_from_slice(gradient);
        self.evaluate_stage(trajectory, at, end, 0);
        while left > 0.0 {
            length = length.max(shortest).min(left);
            for stage in 1..STAGES {
                for (i, trial) in self.trial.iter_mut().enumerate() {
                    *trial = gradient[i] + length * period * combine(WEIGHTS[stage], &self.stages, i);
                }
                self.evaluate_stage(trajectory, at, start + left - NODES[stage] * length, stage);
            }
            let (mut error, mut size) = (0.0_f64, f64::MIN_POSITIVE);
            for i in 0..trajectory.layout.time {
                error = error.max((length * period * combine(&ERROR_WEIGHTS, &self.stages, i)).abs());
                size = size.max(self.trial[i].abs());
            }
            let excess = error / size / self.tolerance;
            if excess <= 1.0 || length <= shortest {
                gradient.copy_from_slice(&self.trial);
                self.stages.swap(0, STAGES - 1);
                left -= length;
            }
            // The usual control for order 5, which also shortens the step after an overflow.
            length *= if excess.is_nan() { 0.2 } else { (0.9 * excess.powf(-0.2)).clamp(0.2, 5.0) };
        }
    }

    /// Sets a stage to `J^T` times the trial gradient, at `phase`.
    fn evaluate_stage(
        &mut self,
        trajectory: &Trajectory,
        (step, segment): (usize, &Segment),
        phase: f64,
        stage: usize,
    ) {
        let inset = INSET * (segment.end - segment.start);
        let phase = phase.max(segment.start + inset).min(segment.end - inset);
        let tape = trajectory.unrolled.equations();
        self.variables.copy_from_slice(trajectory.sample(step));
        trajectory.path.state(segment, phase, &mut self.variables);
        self.variables[trajectory.layout.time] = trajectory.unrolled.time(Moment { step, phase });
        tape.evaluate_nodes(&self.variables, &mut self.values);
        self.stages[stage].fill(0.0);
        tape.pull_back(&self.values, &self.trial, &mut self.adjoints, &mut self.stages[stage]);
    }
}

fn combine(weights: &[f64], stages: &[Vec<f64>], i: usize) -> f64 {
    weights.iter().zip(stages).map(|(weight, stage)| weight * stage[i]).sum()
}
