//! `[plant]` and `[measurement]` as matrices.

use ndarray::{Array1, Array2};
use reach_network::{ClosedLoop, Plant};

use super::controller::{self, WithBox};
use super::document::Entry;
use super::system::System;
use crate::FormatError;
use crate::matrix::Expected;
use crate::model::Model;
use crate::names::default_state_names;

pub(super) fn system(root: &Entry, model: &Model) -> Result<System, FormatError> {
    let (table, controller) = (root.require("plant")?, model.network().clone());
    let plant = plant(&table, controller.outputs())?;
    let (states, inputs) = (plant.states(), controller.inputs());
    let blame = |error| table.blame(error);

    let mut system = match root.get("measurement") {
        None => ClosedLoop::new(plant, controller),
        Some(table) => {
            let shape = Expected::Shape { rows: inputs, columns: states };
            let c = table.optional("c", |entry| entry.matrix(shape))?.unwrap_or_else(|| Array2::eye(states));
            let offset =
                table.optional("offset", |entry| entry.vector(("the controller", inputs, "input")))?;
            ClosedLoop::measured(plant, c, offset.unwrap_or_else(|| Array1::zeros(inputs)), controller)
        }
    }
    .map_err(blame)?;

    let setters: [WithBox<_, _>; 3] =
        [ClosedLoop::with_saturation, ClosedLoop::with_process_noise, ClosedLoop::with_sensor_noise];
    for (with_box, corners) in setters.into_iter().zip(controller::boxes(root, states, model)?) {
        if let Some((lower, upper)) = corners {
            system = with_box(system, lower, upper).map_err(blame)?;
        }
    }
    match table.get("sample_time") {
        Some(period) => System::sampled(&system, period.number()?).map_err(|error| period.place(error)),
        None => Ok(system.into()),
    }
}

/// The names that the file gives, or else `x1`, `x2` and so on.
pub(super) fn state_names(root: &Entry, states: usize) -> Result<Vec<String>, FormatError> {
    let Some(list) = root.require("plant")?.get("states") else {
        return Ok(default_state_names(states));
    };
    let mut names = Vec::new();
    let items = list.items();
    if !list.value().is_array() && !list.value().is_str() {
        return Err(list.mismatch("a list of names"));
    }
    list.require_size((items.len(), "name"), ("the plant", states, "state"))?;
    for item in items {
        let name = item.name()?;
        if names.contains(&name) {
            return Err(item.mismatch("a name that no other state has"));
        }
        names.push(name);
    }
    Ok(names)
}

fn plant(table: &Entry, controls: usize) -> Result<Plant, FormatError> {
    let blame = |error| table.blame(error);
    let Some(a) = table.get("a") else {
        return Err(table.error(
            "the key `a` is missing; add `a = [...]` and `b = [...]`, or equations in [plant.derivatives] or [plant.next]",
        ));
    };
    let a = a.matrix(Expected::Square)?;
    let b = table.require("b")?.matrix(Expected::Shape { rows: a.nrows(), columns: controls })?;
    let plant = Plant::new(a, b).map_err(blame)?;
    match table.optional("e", |entry| entry.vector(("the plant", plant.states(), "state")))? {
        Some(e) => plant.with_constant(e).map_err(blame),
        None => Ok(plant),
    }
}
