//! The paper's two plants, and the control problem that we pose on each.

use std::path::PathBuf;

use anyhow::Result;
use fastrand::Rng;
use ndarray::{Array1, Array2, array, s};
use reach_network::Plant;

use super::fit::{Examples, Schedule, random_states};
use super::mpc::Mpc;
use crate::workspace;

pub(super) struct Demo {
    pub(super) name: &'static str,
    pub(super) mpc: Mpc,
    /// How far from zero each state of an example may be. The MPC is feasible in all of this box.
    pub(super) extent: Array1<f64>,
    pub(super) schedule: Schedule,
}

impl Demo {
    pub(super) fn double_integrator() -> Result<Self> {
        let mpc = Mpc {
            plant: Plant::new(array![[1.0, 1.0], [0.0, 1.0]], array![[0.5], [1.0]])?,
            horizon: 10,
            state_weights: array![1.0, 1.0],
            state_limits: array![f64::INFINITY, 1.0],
            trim: array![0.0],
            control_weights: array![1.0],
            control_limits: array![1.0],
        };
        Ok(Self {
            name: "double-integrator",
            mpc,
            extent: array![5.0, 1.5],
            // So small a network often settles in a poor minimum.
            schedule: Schedule { hidden: [10, 5], updates: 30_000, attempts: 6 },
        })
    }

    pub(super) fn quadrotor() -> Result<Self> {
        // Euler steps of 0.1 s, with g = 9.8. The controls are tan(pitch), tan(roll) and thrust.
        let mut a = Array2::eye(6);
        a.slice_mut(s![..3, 3..]).diag_mut().fill(0.1);
        let mut b = Array2::zeros((6, 3));
        b.slice_mut(s![3.., ..]).diag_mut().assign(&array![0.98, -0.98, 0.1]);
        let free = f64::INFINITY;
        let mpc = Mpc {
            plant: Plant::new(a, b)?.with_constant(array![0.0, 0.0, 0.0, 0.0, 0.0, -0.98])?,
            horizon: 20,
            state_weights: Array1::ones(6),
            state_limits: array![free, free, free, 1.0, 1.0, 1.0],
            trim: array![0.0, 0.0, 9.8],
            control_weights: array![10.0, 10.0, 0.1],
            control_limits: array![0.36, 0.36, 9.8],
        };
        Ok(Self {
            name: "quadrotor",
            mpc,
            extent: array![6.0, 6.0, 6.0, 1.3, 1.3, 1.3],
            schedule: Schedule { hidden: [32, 32], updates: 120_000, attempts: 1 },
        })
    }

    /// Random states, each with the control that the MPC applies there.
    pub(super) fn examples(&self, rng: &mut Rng, count: usize) -> Result<Examples> {
        let states = random_states(&self.extent, rng, count);
        let plans = self.mpc.plans(states.view())?;
        Ok(Examples {
            controls: plans.slice(s![.., ..self.mpc.trim.len()]).to_owned(),
            states,
            extent: self.extent.clone(),
            trim: self.mpc.trim.clone(),
            limits: self.mpc.control_limits.clone(),
        })
    }
}

/// A demo's problem or its weights.
pub(super) fn file(name: &str, extension: &str) -> PathBuf {
    workspace::root().join("crates/reach-cli/demos").join(name).with_extension(extension)
}
