//! `[controller]` and `[noise]`, which every kind of plant has.

use ndarray::Array1;

use super::document::Entry;
use super::keys;
use crate::model::{self, Model, ModelOptions};
use crate::{FormatError, parse_activation};

/// The lower and the upper corner of a box.
type Corners = (Array1<f64>, Array1<f64>);

/// Gives a loop a box of saturation or noise.
pub(super) type WithBox<Loop, E> = fn(Loop, Array1<f64>, Array1<f64>) -> Result<Loop, E>;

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

/// The saturation, the process noise and the sensor noise, where the file has them.
pub(super) fn boxes(root: &Entry, states: usize, model: &Model) -> Result<[Option<Corners>; 3], FormatError> {
    let corners = |table, name, size| {
        let entry = root.get(table).and_then(|table| table.get(name));
        entry.map(|entry| entry.table(keys::BOUNDS)?.bounds(size)).transpose()
    };
    Ok([
        corners("controller", "saturation", ("the controller", model.network().outputs(), "output"))?,
        corners("noise", "process", ("the plant", states, "state"))?,
        corners("noise", "sensor", ("the controller", model.network().inputs(), "input"))?,
    ])
}
