//! `reach eval` and `reach inspect`.

use std::path::Path;

use anyhow::{Result, ensure};
use ndarray::ArrayView1;
use reach_core::Layer;
use reach_formats::model::{self, ModelOptions};

use crate::arguments::ModelFlags;
use crate::console::{self, count};
use crate::table;

pub(super) fn options(flags: &ModelFlags) -> ModelOptions {
    let mut options = ModelOptions::default();
    options = flags.activation.into_iter().fold(options, ModelOptions::activation);
    options = flags.output_activation.into_iter().fold(options, ModelOptions::output_activation);
    options = flags.input_name.iter().fold(options, ModelOptions::input);
    flags.output_name.iter().fold(options, ModelOptions::output)
}

pub(super) fn evaluate(path: &Path, flags: &ModelFlags, input: ArrayView1<f64>) -> Result<()> {
    let (model, file) = (model::read(path, &options(flags))?, path.display());
    let (given, wanted) = (input.len(), model.network().inputs());
    ensure!(
        given == wanted,
        "{file}: --input has {}, but the model has {}",
        count(given, "number"),
        count(wanted, "input")
    );
    let outputs = model.network().evaluate(input)?;
    ensure!(outputs.iter().all(|value| value.is_finite()), "{file}: the outputs overflow at this input");
    model.assumptions().iter().for_each(console::note);
    console::answer(serde_json::to_string(&outputs.to_vec())?)
}

pub(super) fn inspect(path: &Path, flags: &ModelFlags) -> Result<()> {
    let model = model::read(path, &options(flags))?;
    let network = model.network();
    let port = |size: usize, name: Option<&str>, shape: Option<&[usize]>| {
        let name = name.map(|name| format!(", named {name:?}")).unwrap_or_default();
        format!("{size}{name}{}", shape.map(|shape| format!(", of shape {shape:?}")).unwrap_or_default())
    };
    let mut text = format!(
        "format:  {} ({})\ninputs:  {}\noutputs: {}\n\n",
        model.format(),
        model.float_type(),
        port(network.inputs(), model.input_name(), model.input_shape()),
        port(network.outputs(), model.output_name(), model.output_shape()),
    );
    let header = ["layer", "reads", "neurons", "activation", "parameters"].map(String::from).to_vec();
    let rows = [header].into_iter().chain(network.layers().iter().enumerate().map(describe)).collect();
    text += &table::aligned(rows, |cell, width| format!("{cell:<width$}"));
    for assumption in model.assumptions() {
        text += &format!("\nnote: {assumption}");
    }
    console::answer(text)
}

fn describe((index, layer): (usize, &Layer)) -> Vec<String> {
    const ACTIVATIONS_SHOWN: usize = 4;
    let source =
        |source: usize| source.checked_sub(1).map_or("input".into(), |layer| format!("layer {layer}"));
    let sources: Vec<_> =
        layer.terms().map(|(value, weight)| format!("{} ({})", source(value), weight.ncols())).collect();
    let runs = layer.activations().chunk_by(PartialEq::eq);
    let mut activations: Vec<_> = runs
        .map(|run| {
            if run.len() == layer.width() {
                run[0].to_string()
            } else {
                format!("{} x {}", run.len(), run[0])
            }
        })
        .collect();
    if activations.len() > ACTIVATIONS_SHOWN {
        activations.splice(ACTIVATIONS_SHOWN.., ["...".into()]);
    }
    let parameters = layer.width() + layer.terms().map(|(_, weight)| weight.len()).sum::<usize>();
    vec![
        index.to_string(),
        sources.join(" + "),
        layer.width().to_string(),
        activations.join(", "),
        parameters.to_string(),
    ]
}
