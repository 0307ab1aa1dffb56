//! The closed loop, period by period.

use std::sync::Arc;

use reach_network::Unrolled;

use super::adjoint::Adjoint;
use super::observer::Observer;
use super::trajectory::Trajectory;
use crate::fault::{Cause, Fault};
use crate::tape::Tape;
use crate::taylor::{Clock, Integrator};
use crate::unrolled::UnrolledLoop;
use crate::window::Moment;

/// Runs an [`UnrolledLoop`] on one input after another. It rounds as ordinary floating point does,
/// and proves nothing.
///
/// A differential equation is followed by a Taylor method that chooses its order and its steps. It
/// ends a step at each kink of `abs`, `min` and `max`, and finds the poles that a step could jump
/// over. The work for each period is bounded. A run allocates only to report a [`Fault`], or when it
/// takes more steps than any run before it.
///
/// ```
/// use ndarray::array;
/// use reach_dynamics::{FaultKind, Moment, NonlinearLoop, NonlinearPlant, Simulator};
/// use reach_network::{Activation, Network};
///
/// // With no control, x(t) = 1 / (1 / x(0) - t).
/// let plant = NonlinearPlant::builder().states(["x"]).controls(["u"]).derivative("x", "x^2 + u");
/// let idle = Network::sequential([(array![[0.0]], array![0.0], Activation::Identity)])?;
/// let system = NonlinearLoop::new(plant.sample_time(0.3).build()?, idle)?;
/// let mut simulator = Simulator::new(&system.unroll(5));
///
/// simulator.run(&[0.5], 5)?;
/// assert!((simulator.state(5)[0] - 2.0).abs() < 1e-10);
/// assert!((simulator.observe(Moment { step: 2, phase: 0.5 })[0] - 0.8).abs() < 1e-10);
///
/// let fault = simulator.run(&[1.0], 5).unwrap_err();
/// assert!(fault.kind() == FaultKind::Escape && (fault.time() - 1.0).abs() < 1e-10);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Simulator {
    pub(super) trajectory: Trajectory,
    pub(super) observer: Observer,
    pub(super) adjoint: Adjoint,
    /// The controller with its saturation.
    pub(super) law: Arc<Unrolled>,
    pub(super) controller: reach_network::Simulator,
    integrator: Integrator,
    variables: Vec<f64>,
    /// The nodes of the measurement, or of a map.
    values: Vec<f64>,
}

impl Simulator {
    /// The default of [`with_accuracy`](Self::with_accuracy).
    pub const DEFAULT_ACCURACY: f64 = 1e-11;

    /// Prepares to run `unrolled`.
    pub fn new(unrolled: &UnrolledLoop) -> Self {
        let law = Unrolled::once(unrolled.system().saturated_controller());
        let (equations, trajectory) = (unrolled.equations(), Trajectory::new(unrolled));
        let nodes = equations.nodes().len().max(unrolled.measurement().map_or(0, |tape| tape.nodes().len()));
        Self {
            observer: Observer::new(&trajectory),
            adjoint: Adjoint::new(&trajectory, Self::DEFAULT_ACCURACY),
            trajectory,
            controller: reach_network::Simulator::new(&law),
            law: Arc::new(law),
            integrator: Integrator::new(equations, Self::DEFAULT_ACCURACY),
            variables: vec![0.0; equations.variables()],
            values: vec![0.0; nodes],
        }
    }

    /// Aims at about this relative error in each period, which is kept between 1e-13 and 1e-3. A
    /// larger one is faster.
    #[must_use]
    pub fn with_accuracy(self, accuracy: f64) -> Self {
        let accuracy = if accuracy.is_nan() { Self::DEFAULT_ACCURACY } else { accuracy.clamp(1e-13, 1e-3) };
        Self {
            integrator: Integrator::new(self.unrolled().equations(), accuracy),
            adjoint: Adjoint::new(&self.trajectory, accuracy),
            ..self
        }
    }

    /// The loop that it runs.
    pub fn unrolled(&self) -> &UnrolledLoop {
        &self.trajectory.unrolled
    }

    /// Makes the next runs start at the sample `step`, as [`UnrolledLoop::starting_at`] does, and
    /// forgets the last one.
    pub fn start_at(&mut self, step: usize) {
        self.trajectory.unrolled = self.unrolled().clone().starting_at(step);
        self.trajectory.reached = None;
    }

    /// Follows the trajectory from step 0 to `steps`. Disturbances that are no inputs are at the
    /// centres of their ranges.
    ///
    /// # Errors
    /// If the trajectory cannot be followed that far. What comes before the fault can still be read.
    ///
    /// # Panics
    /// If `steps` is past the horizon, or `input` ends before the noise of those steps does.
    pub fn run(&mut self, input: &[f64], steps: usize) -> Result<(), Fault> {
        assert!(steps <= self.unrolled().steps(), "step {steps} is past the horizon");
        self.observer.forget();
        self.trajectory.path.clear();
        self.enter(input);
        for step in 0..steps {
            self.reach_sample(step)?;
            let drawn = &input[self.trajectory.layout.drawn(step)];
            self.hold_inputs(step, drawn)?;
            self.advance(step)?;
            let noise = &drawn[self.trajectory.layout.drawn_process.clone()];
            self.variables.iter_mut().zip(noise).for_each(|(x, noise)| *x += noise);
        }
        self.reach_sample(steps)
    }

    /// The last moment of the last run, if there was one.
    pub fn reached(&self) -> Option<Moment> {
        self.trajectory.reached
    }

    /// The number of whole periods in the last run.
    pub fn completed(&self) -> usize {
        self.reached().map_or(0, |moment| moment.step)
    }

    /// About how many multiply-adds the last run took, for a caller that keeps to a budget.
    pub fn work(&self) -> usize {
        let weights = self.law.network().layers().iter().flat_map(|layer| layer.terms());
        let nodes = self.unrolled().equations().nodes().len();
        let of_a_period = weights.map(|(_, weight)| weight.len()).sum::<usize>() + nodes;
        self.reached().map_or(0, Moment::steps_needed) * of_a_period
            + self.trajectory.path.work_of_a_node() * nodes
    }

    /// The state at `step`, from the last run that went that far.
    ///
    /// # Panics
    /// If `step` is past the horizon.
    pub fn state(&self, step: usize) -> &[f64] {
        &self.trajectory.sample(step)[..self.trajectory.layout.states]
    }

    /// The control that is held from `step` on, from the last run that went past that step.
    ///
    /// # Panics
    /// If `step` is past the horizon.
    pub fn control(&self, step: usize) -> &[f64] {
        &self.trajectory.sample(step)[self.trajectory.layout.controls.clone()]
    }

    /// Writes the state at `moment`. It is NaN past the last run's end, and between a map's samples.
    ///
    /// # Panics
    /// If `state` has the wrong length.
    pub fn state_at(&self, moment: Moment, state: &mut [f64]) {
        assert_eq!(state.len(), self.trajectory.layout.states, "one entry is needed for each state");
        self.trajectory.state_at(moment, state);
    }

    /// The observed vector `y` at `moment`. It is NaN where the state is, and an entry is NaN where its
    /// expression is undefined.
    pub fn observe(&mut self, moment: Moment) -> &[f64] {
        self.observer.observe(&self.trajectory, moment)
    }

    /// Why an observed expression is not finite at `moment`, if the last run reached it and one is not.
    pub fn observation_fault(&mut self, moment: Moment) -> Option<Fault> {
        self.observer.fault(&self.trajectory, moment)
    }

    /// Sets the state, the parameters and the disturbances' centres.
    fn enter(&mut self, input: &[f64]) {
        let Trajectory { unrolled, layout, .. } = &self.trajectory;
        let (start, parameters) =
            input[..layout.coordinates].split_at(layout.coordinates - layout.parameters.len());
        let state = &mut self.variables[..layout.states];
        match unrolled.entry() {
            None => state.copy_from_slice(start),
            Some((center, generators)) => {
                let mut state = ndarray::aview_mut1(state);
                state.assign(&center);
                generators
                    .rows()
                    .into_iter()
                    .zip(start)
                    .for_each(|(row, &weight)| state.scaled_add(weight, &row));
            }
        }
        self.variables[layout.parameters.clone()].copy_from_slice(parameters);
        let ranges = unrolled.system().plant().disturbances();
        self.variables[layout.disturbances.clone()]
            .iter_mut()
            .zip(ranges)
            .for_each(|(w, range)| *w = range.center());
    }

    fn reach_sample(&mut self, step: usize) -> Result<(), Fault> {
        let moment = Moment::sample(step);
        self.variables[self.trajectory.layout.time] = self.unrolled().time(moment);
        self.trajectory.reached = Some(moment);
        self.save_sample(step);
        if self.state(step).iter().all(|x| x.is_finite()) {
            return Ok(());
        }
        Err(self.fault(Cause::ESCAPE, self.unrolled().equations(), moment))
    }

    fn save_sample(&mut self, step: usize) {
        let size = self.variables.len();
        self.trajectory.samples[step * size..][..size].copy_from_slice(&self.variables);
    }

    /// Sets the controls and the disturbances of the period that starts at `step`.
    fn hold_inputs(&mut self, step: usize, drawn: &[f64]) -> Result<(), Fault> {
        let Trajectory { unrolled, layout, seen, .. } = &mut self.trajectory;
        let seen = &mut seen[step * layout.seen..][..layout.seen];
        match unrolled.measurement() {
            None => seen.copy_from_slice(&self.variables[..layout.states]),
            Some(tape) => evaluate(tape, &self.variables, &mut self.values, seen).map_err(|cause| {
                let (moment, state) = (Moment::sample(step), &self.variables[..layout.states]);
                Fault::new(cause, tape, moment, unrolled.time(moment), state)
            })?,
        }
        seen.iter_mut().zip(&drawn[layout.drawn_sensor.clone()]).for_each(|(y, noise)| *y += noise);
        self.controller.run(seen, 1);
        self.variables[layout.controls.clone()].copy_from_slice(self.controller.state(1));
        let held = &drawn[layout.drawn_disturbances.clone()];
        self.variables[layout.disturbances.start..][..held.len()].copy_from_slice(held);
        self.save_sample(step);
        Ok(())
    }

    /// Moves the state through the period that starts at `step`.
    fn advance(&mut self, step: usize) -> Result<(), Fault> {
        let Trajectory { unrolled, layout, samples, path, .. } = &mut self.trajectory;
        let (plant, tape) = (unrolled.system().plant(), unrolled.equations());
        let outcome = if plant.is_continuous() {
            let clock = Clock { start: self.variables[layout.time], period: plant.period() };
            self.integrator.advance(tape, clock, &mut self.variables, path)
        } else {
            let sample = &samples[step * layout.variables()..][..layout.variables()];
            evaluate(tape, sample, &mut self.values, &mut self.variables).map_err(|cause| (cause, 0.0))
        };
        outcome.map_err(|(cause, phase)| {
            let moment = Moment { step, phase: phase.min(1.0_f64.next_down()) };
            self.trajectory.reached = Some(moment);
            self.fault(cause, self.unrolled().equations(), moment)
        })
    }

    fn fault(&self, cause: Cause, tape: &Tape, moment: Moment) -> Fault {
        let state = &self.variables[..self.trajectory.layout.states];
        Fault::new(cause, tape, moment, self.unrolled().time(moment), state)
    }
}

/// Writes the outputs of `tape` to the start of `outputs`, if they are all finite.
fn evaluate(tape: &Tape, variables: &[f64], values: &mut [f64], outputs: &mut [f64]) -> Result<(), Cause> {
    tape.evaluate_nodes(variables, values);
    Cause::of_values(tape, values).map_or(Ok(()), Err)?;
    outputs.iter_mut().zip(tape.outputs()).for_each(|(output, &node)| *output = values[node as usize]);
    Ok(())
}
