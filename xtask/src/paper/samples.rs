//! Random trajectories, which guide ReachLP and check every method.

use anyhow::Result;
use fastrand::Rng;
use ndarray::{Array1, Array2};
use reach_formats::problem::Problem;

pub(super) const SAMPLES: usize = 1000;

/// The states of random trajectories from the initial box: for each step from 0, one state in each row.
pub(super) fn simulate(problem: &Problem, count: usize, rng: &mut Rng) -> Result<Vec<Array2<f64>>> {
    let initial = problem.initial().bounding_box()?;
    let mut steps = vec![Array2::zeros((0, initial.dim())); problem.steps() + 1];
    for _ in 0..count {
        let sides = initial.lower().into_iter().zip(initial.upper());
        let mut state: Array1<_> = sides.map(|(lower, upper)| lower + rng.f64() * (upper - lower)).collect();
        for states in &mut steps {
            states.push_row(state.view())?;
            state = problem.system().step(state.view())?;
        }
    }
    Ok(steps)
}
