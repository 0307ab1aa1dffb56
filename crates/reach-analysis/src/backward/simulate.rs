//! Proposes inputs that commit a violation. Nothing here proves anything.

use ndarray::Array1;
use reach_bounds::{Cell, Objectives};

use super::geometry::toward;
use super::tuning::{ASCENTS, STRIDES};
use crate::search::Domain;
use crate::system::Simulation;

/// Simulates the inputs of a domain that holds its disturbances.
pub(super) struct Simulator<'a> {
    domain: &'a Domain,
    objectives: &'a Objectives,
    simulation: Box<dyn Simulation>,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(domain: &'a Domain, objectives: &'a Objectives) -> Self {
        Self { domain, objectives, simulation: domain.system().simulation() }
    }

    /// The value of an objective at `input`. It is NaN if the trajectory breaks off.
    pub(super) fn value(&mut self, objective: u32, input: &[f64]) -> f64 {
        self.simulation.run(input, self.steps(objective));
        self.simulation.value(self.objectives.get(objective as usize))
    }

    /// Why the trajectory of `input` cannot be followed for that many `steps`, in words, if it cannot.
    pub(super) fn fault(&mut self, input: &[f64], steps: usize) -> Option<String> {
        self.simulation.run(input, steps);
        self.simulation.fault().map(|fault| self.domain.faulty_run(input, fault).to_string())
    }

    /// Moves the noise of `input` to raise an objective, and gives the value that it comes to.
    pub(super) fn ascend(&mut self, objective: u32, input: &mut Vec<f64>) -> f64 {
        let (states, mut value) = (self.domain.layout().start, self.value(objective, input));
        for _ in (0..ASCENTS).filter(|_| self.domain.lower().len() > states) {
            let Some(slopes) = self.gradients(objective, input).into_iter().next() else { break };
            let mut corner = input.clone();
            for axis in (states..corner.len().min(slopes.len())).filter(|&axis| slopes[axis].abs() > 0.0) {
                corner[axis] =
                    if slopes[axis] > 0.0 { self.domain.upper() } else { self.domain.lower() }[axis];
            }
            let trials =
                STRIDES.into_iter().filter(|_| corner != *input).map(|share| toward(input, &corner, share));
            let mut tried = trials.map(|trial| (self.value(objective, &trial), trial));
            let Some(better) = tried.find(|trial| trial.0 > value) else { break };
            (value, *input) = better;
        }
        value
    }

    /// The gradients of an objective's rows by `input`, from the least row to the greatest. Each row is read as
    /// if it were of the states alone, at the sample that ends its window.
    pub(super) fn gradients(&mut self, objective: u32, input: &[f64]) -> Vec<Array1<f64>> {
        let (steps, states) = (self.steps(objective), self.domain.layout().start);
        self.simulation.run(input, steps);
        let state = self.simulation.state(steps);
        let height = |(constant, normal): (f64, &'a [f64])| {
            (constant + normal.iter().zip(state).map(|(n, x)| n * x).sum::<f64>(), &normal[..states])
        };
        let mut rows: Vec<_> = self.objectives.get(objective as usize).rows().map(height).collect();
        rows.retain(|row| row.0.is_finite());
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        rows.iter().map(|row| self.simulation.gradient(input, steps, row.1.to_vec().into())).collect()
    }

    /// Adds to each state's entry of `rises` the most that an objective changes by from `input` to the ends of the box
    /// of `cell` along that state.
    pub(super) fn add_rises(&mut self, objective: u32, cell: &Cell, input: &[f64], rises: &mut [f64]) {
        let (mut moved, middle) = (input.to_vec(), self.value(objective, input));
        for (axis, rise) in rises.iter_mut().enumerate() {
            let [low, high] = [cell.lower()[axis], cell.upper()[axis]].map(|end| {
                moved[axis] = end;
                self.value(objective, &moved)
            });
            moved[axis] = input[axis];
            *rise += Some((high - middle).abs().max((low - middle).abs()))
                .filter(|rise| rise.is_finite())
                .unwrap_or(0.0);
        }
    }

    fn steps(&self, objective: u32) -> usize {
        self.domain.system().steps_for(self.objectives.get(objective as usize).step())
    }
}
