//! Derivatives of a run: gradients by the whole input, and the Jacobians of each step.

use ndarray::{Array1, Array2, aview_mut1, aview1, s};

use super::run::Simulator;
use crate::window::Moment;

/// The derivatives of one period of a run, with one row for each result.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StepJacobians {
    /// Of the next state by the state, with the control fixed: a linear plant's `a`.
    pub plant_by_state: Array2<f64>,
    /// Of the next state by the held control: a linear plant's `b`.
    pub plant_by_control: Array2<f64>,
    /// Of what the controller sees by the state, if there is a measurement: a linear loop's `c`.
    pub measurement: Option<Array2<f64>>,
    /// Of the next state by the state, through the controller too.
    pub closed_loop: Array2<f64>,
}

impl Simulator {
    /// Writes the derivative of `weights . y(moment)` by the input of the last run. At a kink it is
    /// that of one of the pieces that meet there. It is NaN if the run did not reach `moment`.
    ///
    /// # Panics
    /// If `weights` does not have the size of `y`, or `gradient` ends before the noise up to `moment` does.
    pub fn gradient(&mut self, moment: Moment, weights: &[f64], gradient: &mut [f64]) {
        assert_eq!(weights.len(), self.unrolled().observed(), "one weight is needed for each entry of y");
        if !self.trajectory.has(moment) {
            return gradient.fill(f64::NAN);
        }
        gradient.fill(0.0);
        let layout = self.trajectory.layout.clone();
        let (of_state, of_observations) = weights.split_at(layout.states);
        let mut by_variables = of_state.to_vec();
        by_variables.resize(layout.variables(), 0.0);
        let observations = (self.trajectory.unrolled.observations(), moment);
        self.adjoint.through_tape(&self.trajectory, observations, of_observations, &mut by_variables);

        for step in (0..moment.steps_needed()).rev() {
            let drawn = &mut gradient[layout.drawn(step)];
            let phase = if step == moment.step { moment.phase } else { 1.0 };
            if step < moment.step {
                drawn[layout.drawn_process.clone()]
                    .copy_from_slice(&by_variables[layout.drawn_process.clone()]);
            }
            by_variables[layout.controls.start..].fill(0.0);
            self.adjoint.through_plant(&self.trajectory, step, phase, &mut by_variables);
            let by_disturbances = &by_variables[layout.disturbances.clone()];
            drawn[layout.drawn_disturbances.clone()]
                .iter_mut()
                .zip(by_disturbances)
                .for_each(|(g, by)| *g = *by);
            let by_seen = self.through_controller(step, &mut by_variables);
            drawn[layout.drawn_sensor.clone()].iter_mut().zip(by_seen).for_each(|(g, by)| *g = by);
        }

        let (by_start, by_parameters) =
            gradient[..layout.coordinates].split_at_mut(layout.coordinates - layout.parameters.len());
        by_parameters.copy_from_slice(&by_variables[layout.parameters]);
        let by_state = aview1(&by_variables[..layout.states]);
        match self.unrolled().entry() {
            Some((_, generators)) => aview_mut1(by_start).assign(&generators.dot(&by_state)),
            None => aview_mut1(by_start).assign(&by_state),
        }
    }

    /// The derivatives of the period from `step` to the next sample, in the last run.
    ///
    /// # Panics
    /// If that run did not complete the period.
    pub fn jacobians(&mut self, step: usize) -> StepJacobians {
        assert!(step < self.completed(), "the run did not complete the period after step {step}");
        let layout = self.trajectory.layout.clone();
        let mut plant = Array2::zeros((layout.states, layout.variables()));
        let mut closed_loop = Array2::zeros((layout.states, layout.states));
        for i in 0..layout.states {
            let mut row = vec![0.0; layout.variables()];
            row[i] = 1.0;
            self.adjoint.through_plant(&self.trajectory, step, 1.0, &mut row);
            plant.row_mut(i).assign(&aview1(&row));
            self.through_controller(step, &mut row);
            closed_loop.row_mut(i).assign(&aview1(&row[..layout.states]));
        }
        let of_states = |matrix: &Array2<f64>| matrix.slice(s![.., ..layout.states]).to_owned();
        let sample = self.trajectory.sample(step);
        StepJacobians {
            plant_by_state: of_states(&plant),
            plant_by_control: plant.slice(s![.., layout.controls.clone()]).to_owned(),
            measurement: self.unrolled().measurement().map(|tape| of_states(&tape.jacobian(sample))),
            closed_loop,
        }
    }

    /// Adds to a gradient at the sample `step` what its part by the controls contributes through the
    /// controller and the measurement. Gives the gradient by what the controller sees.
    fn through_controller(&mut self, step: usize, by_variables: &mut [f64]) -> Vec<f64> {
        let seen = self.trajectory.seen(step);
        let by_controls = Array1::from(by_variables[self.trajectory.layout.controls.clone()].to_vec());
        self.controller.run(seen, 1);
        let by_seen = self.law.gradient(&self.controller, seen, 1, by_controls).to_vec();
        match self.trajectory.unrolled.measurement() {
            Some(tape) => {
                self.adjoint.through_tape(
                    &self.trajectory,
                    (tape, Moment::sample(step)),
                    &by_seen,
                    by_variables,
                );
            }
            None => by_variables.iter_mut().zip(&by_seen).for_each(|(sum, by)| *sum += by),
        }
        by_seen
    }
}
