//! `[plant]` and `[measurement]` as expressions.

use reach_dynamics::{NonlinearLoop, NonlinearPlant};

use super::controller::{self, WithBox};
use super::document::Entry;
use super::system::System;
use crate::FormatError;
use crate::model::Model;

pub(super) fn system(root: &Entry, model: &Model) -> Result<System, FormatError> {
    let (table, controller) = (root.require("plant")?, model.network().clone());
    let plant = plant(&table)?;
    let blame = |error| table.blame_dynamics(&error);

    let mut system = match root.get("measurement") {
        None => NonlinearLoop::new(plant, controller),
        Some(measurement) => {
            let items = measurement.require("expressions")?.items();
            let expressions = items.iter().map(Entry::expression).collect::<Result<_, _>>()?;
            NonlinearLoop::measured(plant, expressions, controller)
        }
    }
    .map_err(blame)?;

    let setters: [WithBox<_, _>; 3] =
        [NonlinearLoop::with_saturation, NonlinearLoop::with_process_noise, NonlinearLoop::with_sensor_noise];
    for (with_box, corners) in setters.into_iter().zip(controller::boxes(root, system.states(), model)?) {
        if let Some((lower, upper)) = corners {
            system = with_box(system, lower, upper).map_err(blame)?;
        }
    }
    Ok(system.into())
}

fn plant(table: &Entry) -> Result<NonlinearPlant, FormatError> {
    let names = |key| table.require(key)?.items().iter().map(Entry::name).collect::<Result<Vec<_>, _>>();
    let entries = |key| table.optional(key, |entry| entry.named_entries()).map(Option::unwrap_or_default);

    let mut plant = NonlinearPlant::builder().states(names("states")?).controls(names("controls")?);
    if let Some(period) = table.optional("sample_time", |entry| entry.number())? {
        plant = plant.sample_time(period);
    }
    for (name, entry) in entries("constants")? {
        if entry.value().is_str() {
            return Err(
                entry.mismatch("a number, without quotes; an expression belongs in [plant.definitions]")
            );
        }
        plant = plant.constant(name, entry.number()?);
    }
    for (name, entry) in entries("parameters")? {
        let (lower, upper) = range(&entry)?;
        plant = plant.parameter(name, lower, upper);
    }
    for (name, entry) in entries("disturbances")? {
        let (lower, upper) = range(&entry)?;
        plant = plant.disturbance(name, lower, upper);
    }
    for (name, entry) in entries("definitions")? {
        plant = plant.definition(name, entry.expression()?);
    }
    for (state, entry) in entries("derivatives")? {
        plant = plant.derivative(state, entry.expression()?);
    }
    for (state, entry) in entries("next")? {
        plant = plant.next(state, entry.expression()?);
    }
    plant.build().map_err(|error| table.blame_dynamics(&error))
}

fn range(entry: &Entry) -> Result<(f64, f64), FormatError> {
    match &entry.items()[..] {
        [lower, upper] => Ok((lower.number()?, upper.number()?)),
        _ => Err(entry.mismatch(
            "the lower and the upper end, as in [0.9, 1.1]; one value belongs in [plant.constants]",
        )),
    }
}
