//! A nonlinear loop, whose objectives read its windows.

use std::sync::{Arc, OnceLock};

use ndarray::Array1;
use reach_bounds::{Bounder, Encloser, Objective, Objectives};
use reach_dynamics::{Fault, Moment, Simulator, UnrolledLoop, Window};

use super::traits::{Bounders, Layout, Parts, Simulation, System};

/// About how many multiply-adds one node of the equations costs in a period of an ODE.
const WORK_OF_A_NODE: usize = 64;

#[derive(Debug)]
pub(crate) struct NonlinearSystem {
    unrolled: Arc<UnrolledLoop>,
    /// The relative error of simulations, if they need not be as accurate as they can be.
    accuracy: Option<f64>,
    /// The weights are laid out once, for all who ask.
    simulator: OnceLock<Simulator>,
}

impl NonlinearSystem {
    pub(crate) fn new(unrolled: UnrolledLoop, accuracy: Option<f64>) -> Self {
        Self { unrolled: Arc::new(unrolled), accuracy, simulator: OnceLock::new() }
    }

    pub(crate) fn unrolled(&self) -> &UnrolledLoop {
        &self.unrolled
    }

    pub(crate) fn simulator(&self) -> Simulator {
        let new = || self.accuracy.into_iter().fold(Simulator::new(&self.unrolled), Simulator::with_accuracy);
        self.simulator.get_or_init(new).clone()
    }

    /// Whether its enclosures cover disturbances that are no inputs, so that no one trajectory attains them.
    pub(crate) fn covers_all_signals(&self) -> bool {
        !self.unrolled.holds_disturbances() && !self.unrolled.system().plant().disturbances().is_empty()
    }

    pub(crate) fn number_of(&self, window: Window) -> Option<usize> {
        let windows = self.unrolled.windows();
        let first = windows.partition_point(|other| other.end() < window.end());
        (first..windows.len())
            .take_while(|&i| windows[i].end() == window.end())
            .find(|&i| windows[i] == window)
    }
}

impl System for NonlinearSystem {
    fn layout(&self) -> Layout {
        let (system, parameters) =
            (self.unrolled.system(), self.unrolled.system().plant().parameters().len());
        let [process_noise, sensor_noise] = [system.process_noise(), system.sensor_noise()]
            .map(|noise| noise.map_or(0, |(lower, _)| lower.len()));
        let disturbances = self.unrolled.noise() - process_noise - sensor_noise;
        Layout {
            start: self.unrolled.coordinates() - parameters,
            parameters,
            process_noise,
            sensor_noise,
            disturbances,
        }
    }

    fn simulation(&self) -> Box<dyn Simulation> {
        Box::new(NonlinearSimulation {
            unrolled: Arc::clone(&self.unrolled),
            simulator: self.simulator(),
            accuracy: self.accuracy.unwrap_or(0.0),
            fault: None,
            undefined: vec![f64::NAN; self.unrolled.system().states()],
        })
    }

    fn work_of_a_step(&self) -> usize {
        let system = self.unrolled.system();
        let weights = system.controller().layers().iter().flat_map(|layer| layer.terms());
        let of_a_node = if system.plant().is_continuous() { WORK_OF_A_NODE } else { 1 };
        weights.map(|(_, weight)| weight.len()).sum::<usize>()
            + of_a_node * self.unrolled.equations().nodes().len()
    }

    fn objectives(&self) -> Objectives {
        Objectives::with_shape(self.unrolled.observed(), self.unrolled.windows().len().saturating_sub(1))
    }

    fn steps_for(&self, window: usize) -> usize {
        self.unrolled.windows()[window].end().steps_needed()
    }

    fn sample_window(&self, step: usize) -> usize {
        self.number_of(Window::At(Moment::sample(step)))
            .expect("a loop that is searched has every sample's window")
    }

    fn period_window(&self, step: usize) -> Option<usize> {
        self.number_of(Window::During {
            from: Moment::sample(step.checked_sub(1)?),
            to: Moment::sample(step),
        })
    }

    fn is_nonlinear(&self) -> bool {
        true
    }
}

struct NonlinearSimulation {
    unrolled: Arc<UnrolledLoop>,
    simulator: Simulator,
    accuracy: f64,
    fault: Option<Fault>,
    /// The state after a fault.
    undefined: Vec<f64>,
}

impl Simulation for NonlinearSimulation {
    fn run(&mut self, input: &[f64], steps: usize) {
        self.fault = self.simulator.run(input, steps).err();
    }

    fn state(&self, step: usize) -> &[f64] {
        if step <= self.simulator.completed() { self.simulator.state(step) } else { &self.undefined }
    }

    fn value(&mut self, objective: Objective) -> f64 {
        let window = self.unrolled.windows()[objective.step()];
        let peak = self.simulator.greatest(window, objective.rows());
        if peak.value.is_nan() && self.fault.is_none() {
            self.fault = self.simulator.observation_fault(peak.moment);
        }
        if matches!(window, Window::Visit { .. }) { -peak.value } else { peak.value }
    }

    fn nearly_reaches_zero(&mut self, objective: Objective) -> bool {
        let size = objective.rows().map(|(constant, _)| constant.abs()).fold(1.0, f64::max);
        self.value(objective) >= -self.accuracy * size
    }

    fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    fn gradient(&mut self, input: &[f64], step: usize, weights: Array1<f64>) -> Array1<f64> {
        let (mut on_observed, mut gradient) = (weights.to_vec(), vec![0.0; input.len()]);
        on_observed.resize(self.unrolled.observed(), 0.0);
        self.simulator.gradient(Moment::sample(step), &on_observed, &mut gradient);
        gradient.into()
    }
}

/// An encloser, and the loop that it is to bound.
pub(crate) struct Enclosing<'a> {
    pub(crate) encloser: &'a dyn Encloser<UnrolledLoop>,
    pub(crate) unrolled: &'a UnrolledLoop,
}

impl Bounders for Enclosing<'_> {
    fn bounder(&self) -> Box<dyn Bounder + '_> {
        self.encloser.prepare(self.unrolled)
    }

    fn parts(&self) -> Parts<'_> {
        Parts::Nonlinear(self.encloser, self.unrolled)
    }
}
