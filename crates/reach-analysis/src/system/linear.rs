//! A linear loop, or a network alone: a system that is a list of layers.

use std::sync::{Arc, OnceLock};

use ndarray::Array1;
use reach_bounds::{Bounder, Objective, Objectives, Propagator};
use reach_network::{Simulator, Unrolled};

use super::traits::{Bounders, Layout, Parts, Simulation, System};
use crate::exact::exact_state;

/// A simulated row is taken to be off by up to this share of its terms, plus this.
const ROUNDING: (f64, f64) = (1e-11, 1e-300);

#[derive(Debug)]
pub(crate) struct LinearSystem {
    unrolled: Arc<Unrolled>,
    /// How much of each step's noise is process noise.
    process_noise: usize,
    /// The weights are laid out once, for all who ask.
    simulator: OnceLock<Simulator>,
}

impl LinearSystem {
    pub(crate) fn new(unrolled: Unrolled, process_noise: usize) -> Self {
        Self { unrolled: Arc::new(unrolled), process_noise, simulator: OnceLock::new() }
    }

    pub(crate) fn unrolled(&self) -> &Unrolled {
        &self.unrolled
    }
}

impl System for LinearSystem {
    fn layout(&self) -> Layout {
        Layout {
            start: self.unrolled.coordinates(),
            parameters: 0,
            process_noise: self.process_noise,
            sensor_noise: self.unrolled.noise() - self.process_noise,
            disturbances: 0,
        }
    }

    fn simulation(&self) -> Box<dyn Simulation> {
        let simulator = self.simulator.get_or_init(|| Simulator::new(&self.unrolled)).clone();
        Box::new(LinearSimulation { unrolled: Arc::clone(&self.unrolled), simulator })
    }

    fn work_of_a_step(&self) -> usize {
        self.unrolled.work_of_a_step()
    }

    fn objectives(&self) -> Objectives {
        Objectives::new(&self.unrolled)
    }

    fn exact_state(&self, input: &[f64], step: usize) -> Option<Vec<f64>> {
        exact_state(&self.unrolled, input, step)
    }
}

struct LinearSimulation {
    unrolled: Arc<Unrolled>,
    simulator: Simulator,
}

impl Simulation for LinearSimulation {
    fn run(&mut self, input: &[f64], steps: usize) {
        self.simulator.run(input, steps);
    }

    fn state(&self, step: usize) -> &[f64] {
        self.simulator.state(step)
    }

    fn value(&mut self, objective: Objective) -> f64 {
        objective.value(self.simulator.state(objective.step()))
    }

    fn nearly_reaches_zero(&mut self, objective: Objective) -> bool {
        let state = self.simulator.state(objective.step());
        objective.rows().all(|(constant, normal)| {
            let terms = normal.iter().zip(state).map(|(n, x)| n * x).chain([constant]);
            terms.clone().sum::<f64>() >= -ROUNDING.0 * terms.map(f64::abs).sum::<f64>() - ROUNDING.1
        })
    }

    fn gradient(&mut self, input: &[f64], step: usize, weights: Array1<f64>) -> Array1<f64> {
        self.unrolled.gradient(&self.simulator, input, step, weights)
    }
}

/// A propagator, and the network that it is to bound.
pub(crate) struct Propagation<'a> {
    pub(crate) propagator: &'a dyn Propagator,
    pub(crate) unrolled: &'a Unrolled,
}

impl Bounders for Propagation<'_> {
    fn bounder(&self) -> Box<dyn Bounder + '_> {
        self.propagator.prepare(self.unrolled)
    }

    fn parts(&self) -> Parts<'_> {
        Parts::Linear(self.propagator, self.unrolled)
    }
}
