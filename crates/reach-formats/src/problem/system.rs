//! The closed loop: `[plant]`, `[measurement]`, `[controller]` and `[noise]`.

use ndarray::{Array1, Array2};
use reach_network::{ClosedLoop, Network, Plant};

use super::document::Entry;
use super::keys;
use crate::matrix::Expected;
use crate::model::{self, Model, ModelOptions};
use crate::names::default_state_names;
use crate::{FormatError, parse_activation};

pub(super) fn model(root: &Entry) -> Result<Model, FormatError> {
    let table = root.require("controller")?;
    let activation = |entry: Entry| parse_activation(entry.string()?).map_err(|error| entry.place(error));
    let mut options = ModelOptions::default();
    if let Some(activation) = table.optional("activation", activation)? {
        options = options.activation(activation);
    }
    if let Some(activation) = table.optional("output_activation", activation)? {
        options = options.output_activation(activation);
    }
    if let Some(name) = table.optional("input", |entry| entry.string())? {
        options = options.input(name);
    }
    if let Some(name) = table.optional("output", |entry| entry.string())? {
        options = options.output(name);
    }
    let path = table.require("path")?;
    let file = path.path()?;
    let model = match model::read(&file, &options) {
        // Format 1 allows such a key, so a file with one must keep opening.
        Err(error) if error.is_idle_option() => {
            table.note(error.message());
            model::read(&file, &options.allow_idle_activation())
        }
        outcome => outcome,
    };
    model.map_err(|error| path.place(error))
}

pub(super) fn closed_loop(root: &Entry, controller: Network) -> Result<ClosedLoop, FormatError> {
    let table = root.require("plant")?;
    let plant = plant(&table, controller.outputs())?;
    let states = ("the plant", plant.states(), "state");
    let inputs = ("the controller", controller.inputs(), "input");
    let outputs = ("the controller", controller.outputs(), "output");
    let blame = |error| table.blame(error);

    let mut system = match root.get("measurement") {
        None => ClosedLoop::new(plant, controller),
        Some(table) => {
            let shape = Expected::Shape { rows: inputs.1, columns: states.1 };
            let c =
                table.optional("c", |entry| entry.matrix(shape))?.unwrap_or_else(|| Array2::eye(states.1));
            let offset = table.optional("offset", |entry| entry.vector(inputs))?;
            ClosedLoop::measured(plant, c, offset.unwrap_or_else(|| Array1::zeros(inputs.1)), controller)
        }
    }
    .map_err(blame)?;

    let bounds =
        |table: &Entry, name, size| table.optional(name, |entry| entry.table(keys::BOUNDS)?.bounds(size));
    if let Some((lower, upper)) = bounds(&root.require("controller")?, "saturation", outputs)? {
        system = system.with_saturation(lower, upper).map_err(blame)?;
    }
    if let Some(noise) = root.get("noise") {
        if let Some((lower, upper)) = bounds(&noise, "process", states)? {
            system = system.with_process_noise(lower, upper).map_err(blame)?;
        }
        if let Some((lower, upper)) = bounds(&noise, "sensor", inputs)? {
            system = system.with_sensor_noise(lower, upper).map_err(blame)?;
        }
    }
    Ok(system)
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
    let a = table.require("a")?.matrix(Expected::Square)?;
    let b = table.require("b")?.matrix(Expected::Shape { rows: a.nrows(), columns: controls })?;
    let mut plant = Plant::new(a, b).map_err(blame)?;
    if let Some(e) = table.optional("e", |entry| entry.vector(("the plant", plant.states(), "state")))? {
        plant = plant.with_constant(e).map_err(blame)?;
    }
    match table.get("sample_time") {
        Some(period) => plant.sampled(period.number()?).map_err(|error| period.error(error)),
        None => Ok(plant),
    }
}
