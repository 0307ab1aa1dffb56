//! Runs a model's layers, as far as the outputs need them.

use std::collections::HashMap;

use super::arguments::{Arguments, Origin};
use super::graph::{Graph, Layer, Step};
use super::reading::Reading;
use super::settings::{self, Settings};
use super::weights::Binding;
use super::{layers, nested};
use crate::FormatError;
use crate::affine::{Builder, Tensor};
use crate::reading::words::quoted;

/// The values of `outputs`, given those of the input layers.
pub(super) fn model<'a>(
    graph: &Graph<'a>,
    weights: &Binding,
    inputs: Vec<(&'a str, Tensor)>,
    outputs: &[Origin<'a>],
    reading: &Reading,
    builder: &mut Builder,
) -> Result<Vec<Tensor>, FormatError> {
    let mut settings = Settings::new(graph.json, reading)?;
    settings.ignore(&["layers", "input_layers", "output_layers", "build_input_shape"]);
    settings.finish()?;
    if graph.json.get("module").is_none() {
        reading.trust_name(format!("`{}`", super::config::class(graph.json)));
    }

    let names: Vec<_> = inputs.iter().map(|&(name, _)| name).collect();
    for layer in names.iter().filter_map(|name| graph.layer(name)) {
        check_input(layer, reading).map_err(|error| error.at_key(label(layer)))?;
    }
    let mut values: HashMap<_, _> = inputs.into_iter().map(|(name, x)| (Origin::first_of(name), x)).collect();
    for step in graph.steps(&names, outputs, reading.budget)? {
        let layer = &graph.layers[step.layer];
        layer.has_run.set(true);
        let call = &layer.calls[step.call];
        call.tensors().try_for_each(|origin| value(&values, origin).map(drop))?;
        let arguments = call.map(&|origin| values[origin].clone());
        let results = apply(layer, &step, arguments, weights.layer(step.layer), reading, builder)
            .map_err(|error| error.at_key(label(layer)))?;
        let origin = |result| Origin { layer: layer.name, call: step.call, result };
        values.extend(results.into_iter().map(|(result, y)| (origin(result), y)));
    }
    outputs.iter().map(|origin| value(&values, origin).cloned()).collect()
}

/// The results of one call, each with its number.
fn apply(
    layer: &Layer,
    step: &Step,
    mut arguments: Arguments<Tensor>,
    weights: &Binding,
    reading: &Reading,
    builder: &mut Builder,
) -> Result<Vec<(usize, Tensor)>, FormatError> {
    let Some(inner) = &layer.inner else {
        return Ok(vec![(0, layers::run(layer.json, arguments, weights, reading, builder)?)]);
    };
    let inputs = nested::inputs(inner, &arguments.require("inputs")?, reading)?;
    arguments.finish()?;
    let (numbers, outputs): (Vec<_>, Vec<_>) = nested::outputs(inner, reading)
        .into_iter()
        .enumerate()
        .filter(|(number, _)| step.results.contains(number))
        .unzip();
    Ok(numbers.into_iter().zip(model(inner, weights, inputs, &outputs, reading, builder)?).collect())
}

fn value<'v, 'a>(
    values: &'v HashMap<Origin<'a>, Tensor>,
    origin: &Origin<'a>,
) -> Result<&'v Tensor, FormatError> {
    let Origin { layer, result, .. } = origin;
    values
        .get(origin)
        .ok_or_else(|| FormatError::invalid(format_args!("the layer `{layer}` has no result {result}")))
}

fn check_input(layer: &Layer, reading: &Reading) -> Result<(), FormatError> {
    if layer.class != "InputLayer" {
        return Err(FormatError::invalid("the layer is listed as an input, but is none"));
    }
    let mut settings = Settings::new(layer.json, reading)?;
    let dtype = settings.get("dtype");
    match settings::type_name(dtype) {
        Some(name) if name.contains("int") || name == "bool" => reading.note(format!(
            "the input `{}` has the type {}; it is read as a real number, and not rounded",
            layer.name,
            quoted(name)
        )),
        _ => settings::check_policy(dtype, reading)?,
    }
    // These say how a value may be stored, or that it may be left out.
    settings.ignore(&["batch_shape", "sparse", "ragged", "optional"]);
    settings.finish()
}

fn label(layer: &Layer) -> String {
    format!("layer `{}` ({})", layer.name, layer.class)
}
