//! The inverted pendulum, and the control law that its network imitates.

use fastrand::Rng;
use ndarray::{Axis, array};

use super::fit::{Examples, Schedule, random_states};

pub(super) const NAME: &str = "pendulum";
pub(super) const SCHEDULE: Schedule = Schedule { hidden: [16, 16], updates: 20_000, attempts: 1 };

/// The plant of `pendulum.toml`, at its nominal mass.
const GRAVITY: f64 = 9.81;
const LENGTH: f64 = 1.0;
const MASS: f64 = 1.0;
const DAMPING: f64 = 0.1;
const TORQUE_LIMIT: f64 = 12.0;

/// Within the torque's limit, the law gives `theta'' + 2 DAMPING_RATIO FREQUENCY theta' + FREQUENCY^2 theta = 0`.
const FREQUENCY: f64 = 3.0;
const DAMPING_RATIO: f64 = 0.6;

/// Random angles and angular velocities, each with the torque that the law applies there.
pub(super) fn examples(rng: &mut Rng, count: usize) -> Examples {
    let extent = array![1.3, 2.5];
    let states = random_states(&extent, rng, count);
    let controls = states.map_axis(Axis(1), |state| torque(state[0], state[1])).insert_axis(Axis(1));
    Examples { states, controls, extent, trim: array![0.0], limits: array![TORQUE_LIMIT] }
}

/// Computed torque: it cancels gravity and damping, and puts a spring and a damper in their place.
fn torque(theta: f64, omega: f64) -> f64 {
    let wanted = -FREQUENCY * (FREQUENCY * theta + 2.0 * DAMPING_RATIO * omega);
    let unforced = GRAVITY / LENGTH * theta.sin() - DAMPING * omega;
    (MASS * LENGTH * LENGTH * (wanted - unforced)).clamp(-TORQUE_LIMIT, TORQUE_LIMIT)
}
