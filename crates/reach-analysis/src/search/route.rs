//! The steps at which a search's cells may be left to a restart, and their facets among its objectives.

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1};
use reach_bounds::{BoundError, Objective, Objectives};

use crate::system::System;

/// A step, with the directions in which the states there are measured.
#[derive(Debug)]
pub(super) struct Checkpoint {
    /// It counts from the start of the whole run.
    pub(super) step: usize,
    pub(super) normals: Array2<f64>,
    /// A cell whose bounds are beyond this has grown too loose to be worth following further.
    pub(super) guard: Fence,
    pub(super) restart: OnceLock<Restart>,
}

/// A polytope with the normals of a checkpoint.
#[derive(Debug)]
pub(super) struct Fence {
    pub(super) offsets: Array1<f64>,
    /// A trajectory within these smaller offsets has cells around it that can be proved to be within the others.
    pub(super) inner: Array1<f64>,
}

/// A set at a checkpoint, and what is proved of the trajectories that start in it.
#[derive(Debug)]
pub(super) struct Restart {
    pub(super) set: Fence,
    /// A bound on each objective of the whole run. It settles all that are open and end after the checkpoint.
    pub(super) uppers: Vec<f64>,
}

/// The checkpoints of one search, with their facets among its objectives.
pub(super) struct Route {
    pub(super) checkpoints: Arc<[Checkpoint]>,
    pub(super) stops: Vec<Stop>,
    pub(super) entries: Vec<Entry>,
    pub(super) merged: Objectives,
}

/// A checkpoint, the search's own number for its step, and the merged number of its first facet.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub(super) checkpoint: usize,
    pub(super) step: usize,
    pub(super) first_facet: u32,
}

/// One of the search's objectives: its number in the whole run, its merged number, and the steps that it needs.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) origin: u32,
    pub(super) merged: u32,
    pub(super) steps: usize,
}

impl Route {
    /// For the `objectives` of `system`, which starts at step `first` of the whole run and has the checkpoints that
    /// are after that. `origins` are the objectives' numbers in the whole run.
    pub(super) fn new(
        checkpoints: &Arc<[Checkpoint]>,
        (system, first): (&dyn System, usize),
        objectives: &Objectives,
        origins: impl IntoIterator<Item = u32>,
    ) -> Result<Self, BoundError> {
        let (mut stops, mut entries, mut merged) = (Vec::new(), Vec::new(), system.objectives());
        let mut later = checkpoints.iter().enumerate().filter(|(_, later)| later.step > first).peekable();
        for (number, origin) in (0..objectives.len()).zip(origins) {
            let objective = objectives.get(number);
            let steps = system.steps_for(objective.step());
            while let Some((checkpoint, at)) = later.next_if(|(_, at)| at.step - first < steps) {
                let step = at.step - first;
                stops.push(Stop { checkpoint, step, first_facet: merged.len() as u32 });
                // A window that is only the instant of this sample may be listed after the sample's own.
                let last_window = merged.len().checked_sub(1).map_or(0, |last| merged.get(last).step());
                if last_window > system.sample_window(step) {
                    stops.pop();
                    continue;
                }
                for normal in at.normals.rows() {
                    push_facet(&mut merged, system.sample_window(step), normal, width(objective))?;
                }
            }
            entries.push(Entry { origin, merged: merged.len() as u32, steps });
            push_copy(&mut merged, objective.step(), objective)?;
        }
        Ok(Self { checkpoints: Arc::clone(checkpoints), stops, entries, merged })
    }
}

/// The size of the vector that `objective` reads.
pub(super) fn width(objective: Objective) -> usize {
    objective.rows().next().map_or(0, |(_, normal)| normal.len())
}

/// Adds `normal` times the state, which is the start of a vector of this `width`.
pub(super) fn push_facet(
    objectives: &mut Objectives,
    window: usize,
    normal: ArrayView1<f64>,
    width: usize,
) -> Result<(), BoundError> {
    objectives.push(window, Array1::from_shape_fn(width, |i| normal.get(i).copied().unwrap_or(0.0)).view())
}

/// Adds the rows of `objective`, in `window`.
pub(super) fn push_copy(
    objectives: &mut Objectives,
    window: usize,
    objective: Objective,
) -> Result<(), BoundError> {
    let (constants, normals): (Vec<_>, Vec<_>) = objective.rows().unzip();
    let normals = Array2::from_shape_fn((constants.len(), width(objective)), |(row, i)| normals[row][i]);
    objectives.push_least(window, normals.view(), ndarray::aview1(&constants))
}
