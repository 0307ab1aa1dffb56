//! Witnesses with held disturbances, for a search whose bounds cover every signal.

use ndarray::aview1;
use reach_bounds::Objective;

use super::domain::Domain;
use super::inputs::Input;
use crate::system::Simulation;

/// The signs of a gradient change with the trajectory, so the disturbances are chosen up to this many times.
const MOST_CHOICES: usize = 3;

/// The greatest value of `objective` that is found by changing only the disturbances of `input`, a point of
/// `held`, and the input that gives it. Each disturbance goes to the end of its range that the gradient points
/// to. It stops early at a value of `enough`.
pub(super) fn with_worst_disturbances(
    held: &Domain,
    simulation: &mut dyn Simulation,
    objective: Objective,
    mut input: Vec<f64>,
    enough: f64,
) -> (f64, Input) {
    let (layout, steps) = (held.layout(), held.system().steps_for(objective.step()));
    input.truncate(layout.until(steps));
    simulation.run(&input, steps);
    let mut best = (simulation.value(objective), Input::from(&*input));
    let Some((_, normal)) = objective.rows().next() else { return best };
    for _ in 0..MOST_CHOICES {
        let slopes = simulation.gradient(&input, steps, aview1(normal).to_owned());
        for axis in (1..=steps).flat_map(|step| layout.until(step) - layout.disturbances..layout.until(step))
        {
            input[axis] = if slopes[axis] > 0.0 { held.upper()[axis] } else { held.lower()[axis] };
        }
        if *input == *best.1 {
            break;
        }
        simulation.run(&input, steps);
        let value = simulation.value(objective);
        if value > best.0 {
            best = (value, Input::from(&*input));
        }
        if value < best.0 || value >= enough {
            break;
        }
    }
    best
}
