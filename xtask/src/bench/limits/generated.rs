//! Problems of any size, which are the same on every run.

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, concatenate};
use reach_core::{Activation, Network};
use reach_formats::model::write_safetensors;

const HIDDEN_NEURONS: usize = 32;
/// The plant turns the state by about this angle at each step, and shrinks it by this factor.
const TURN: f64 = 0.1;
const CONTRACTION: f64 = 0.97;
/// The size of the control's effect. It keeps the loop stable, though the controller is random.
const GAIN: f64 = 0.02;
/// The half-width of the initial box, around the point of ones.
const RADIUS: f64 = 0.1;

/// A stable plant under a random ReLU controller with two hidden layers.
#[derive(Debug, Clone, Copy)]
pub(super) struct Generated {
    states: usize,
    steps: usize,
    /// The half-width of the process noise.
    noise: Option<f64>,
}

impl Generated {
    pub(super) const fn new(states: usize, steps: usize) -> Self {
        Self { states, steps, noise: None }
    }

    pub(super) const fn noisy(self, noise: f64) -> Self {
        Self { noise: Some(noise), ..self }
    }

    /// Writes the problem and its controller, and gives the problem's path. Its `normals`, for the custom
    /// template, are the axes and as many random directions. Its property keeps every state within twice the
    /// length of the first, which holds.
    pub(super) fn write(self, folder: &Path) -> Result<PathBuf> {
        let (Self { states, steps, .. }, mut rng) = (self, Rng::with_seed(0));
        // With these entries a matrix keeps the length of a vector, on average.
        let mut random = |rows, columns: usize| {
            Array2::from_shape_simple_fn((rows, columns), || {
                (2.0 * rng.f64() - 1.0) * (3.0 / columns as f64).sqrt()
            })
        };
        let (controls, identity) = (states.div_ceil(3), Array2::<f64>::eye(states));
        let layers = [
            (HIDDEN_NEURONS, states, Activation::Relu),
            (HIDDEN_NEURONS, HIDDEN_NEURONS, Activation::Relu),
            (controls, HIDDEN_NEURONS, Activation::Identity),
        ];
        let layers =
            layers.map(|(rows, columns, f)| (random(rows, columns), random(1, rows).row(0).to_owned(), f));
        fs::write(folder.join("controller.safetensors"), write_safetensors(&Network::sequential(layers)?)?)?;

        // The exponential of a skew matrix is a rotation, and three terms of its series are nearly one.
        let square = random(states, states);
        let skew = (&square - &square.t()) * (TURN / 2_f64.sqrt());
        let a = list((&identity + &skew + skew.dot(&skew) / 2.0) * CONTRACTION);
        let b = list(random(states, controls) * GAIN);
        let normals = list(concatenate![Axis(0), identity, -&identity, random(2 * states, states)]);
        let corners = |center: f64, radius: f64| {
            let [lower, upper] =
                [-radius, radius].map(|side| Array1::from_elem(states, center + side).to_vec());
            format!("{{ lower = {lower:?}, upper = {upper:?} }}")
        };
        let mut text = format!(
            "steps = {steps}\ntolerance = 1e-3\ninitial = {}\nplant = {{ a = {a:?}, b = {b:?} }}\n\
             controller.path = 'controller.safetensors'\ntemplate = {{ kind = 'custom', normals = {normals:?} }}\n",
            corners(1.0, RADIUS)
        );
        text += &format!("require = [{}]\n", corners(0.0, 2.0 * (states as f64).sqrt()));
        if let Some(noise) = self.noise {
            text += &format!("noise.process = {}\n", corners(0.0, noise));
        }
        let path = folder.join("problem.toml");
        fs::write(&path, text)?;
        Ok(path)
    }
}

impl fmt::Display for Generated {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} states and {} steps", self.states, self.steps)?;
        self.noise.map_or(Ok(()), |noise| write!(f, " with noise of {noise}"))
    }
}

fn list(matrix: Array2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

#[cfg(test)]
mod tests {
    use reach_formats::problem::Problem;

    use super::*;

    #[test]
    fn a_generated_problem_is_read_with_its_size_and_is_stable() {
        let folder = tempfile::tempdir().unwrap();
        let path = Generated::new(6, 600).noisy(0.002).write(folder.path()).unwrap();
        let problem = Problem::read(path).unwrap();
        let system = problem.system();
        assert_eq!((system.states(), problem.steps(), system.process_noise().is_some()), (6, 600, true));
        assert_eq!(problem.properties().len(), 1);
        let last = (0..600).fold(problem.initial().center(), |state, _| system.step(state.view()).unwrap());
        assert!(last.iter().all(|x| x.abs() < 1.0), "{last}");
    }
}
