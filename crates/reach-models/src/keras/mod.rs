//! Keras models: `.keras` archives, whole models in `.h5`, and weights alone in `.h5`.
//!
//! The configuration becomes a [`Graph`], each of its layers is bound to its weights, and the layers that
//! the output needs are run. Settings, call arguments and weights are each taken out as they are used, so
//! that whatever is left over can be refused or named.

mod arguments;
mod config;
mod graph;
mod layers;
mod nested;
mod ports;
mod reading;
mod run;
mod settings;
mod weights;

use std::path::{Path, PathBuf};

use hdf5_reader::group::Group;
use serde_json::Value as Json;

use self::graph::Graph;
use self::ports::Ports;
use self::reading::{Reading, Writer};
use self::weights::Store;
use super::affine::Builder;
use super::archive::Archive;
use super::format::ZIP_SIGNATURE;
use super::limits::{self, Budget};
use super::{Format, Model, hdf5};
use crate::FormatError;
use crate::reading::text;
use crate::reading::words::listed;
use crate::source::Source;

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    if source.bytes.starts_with(ZIP_SIGNATURE) {
        return read_archive(source);
    }
    let root = hdf5::root(source.bytes)?;
    let attribute = |name| hdf5::strings(&root, name).map(|parts| parts.map(|parts| parts.concat()));
    if let Some(config) = attribute("model_config")? {
        let config = config::parse(&config, source.budget)?;
        let writer =
            Writer::new(attribute("keras_version")?.as_deref(), attribute("backend")?.as_deref(), &config);
        return described(&config, writer, || Ok(root), source);
    }
    let Some((path, config)) = companion(source.path, source.budget)? else {
        return weights::bare::model(&Store::new(root, source.budget)?, source);
    };
    let writer = Writer::new(config["keras_version"].as_str(), config["backend"].as_str(), &config);
    let mut model = described(&config, writer, || Ok(root), source)?;
    model
        .assumptions
        .push(format!("the file holds only weights; the layers are those of {}", path.display()));
    model.files.push(path);
    Ok(model)
}

/// Keras itself reads no other entries than these, but for the assets of layers that are not supported.
fn read_archive(source: Source) -> Result<Model, FormatError> {
    let mut archive = Archive::open(source.bytes, source.budget)?;
    let folder = archive.folder_of("config.json").unwrap_or_default();
    let mut json = |name: &str| {
        let entry = format!("{folder}{name}");
        if name == "metadata.json" && !archive.has(&entry) {
            return Ok(Json::Null);
        }
        let bytes = archive.read(&entry)?;
        config::check_length(bytes.len())?;
        config::parse(&text::decode(&bytes)?, source.budget).map_err(|error| error.at_key(name))
    };
    let (config, metadata) = (json("config.json")?, json("metadata.json")?);
    let writer = Writer::new(metadata["keras_version"].as_str(), None, &config);
    described(&config, writer, || hdf5::root_of(archive.read(&format!("{folder}model.weights.h5"))?), source)
}

/// The model that `config` describes. The weights are unpacked only once the configuration is accepted.
fn described(
    config: &Json,
    writer: Writer,
    weights: impl FnOnce() -> Result<Group, FormatError>,
    Source { options, budget, .. }: Source,
) -> Result<Model, FormatError> {
    let reading = Reading::new(writer, budget);
    let graph = Graph::new(config, &reading)?;
    let ports = Ports::choose(&graph, options, &reading)?;
    let steps = graph.steps(&ports.inputs, &[ports.output], budget)?;

    let store = Store::new(weights()?, budget)?;
    let binding = weights::bind(&graph, &store, &reading)?;
    let needed = steps.iter().flat_map(|step| binding.layer(step.layer).all());
    limits::check_weights(needed.map(|weight| weight.shape()))?;

    let shapes = ports.input_shapes(&graph, &binding)?;
    let (mut builder, inputs) = Builder::with_inputs(&shapes, budget)?;
    let inputs = ports.inputs.iter().copied().zip(inputs).collect();
    let output = &run::model(&graph, &binding, inputs, &[ports.output], &reading, &mut builder)?[0];
    let network = builder.finish(output)?;
    options.check_activations(&network)?;

    let idle = graph.idle_layers();
    if !idle.is_empty() {
        reading.note(format!(
            "the output does not depend on these layers, which are left out: {}",
            listed(idle)
        ));
    }
    reading.note_all(store.note_on_unread());
    let float_type = reading.half_precision().or(store.float_type());
    let (input, output) = ports.describe(shapes, output);
    Ok(Model {
        input: Some(input),
        output: Some(output),
        ..Model::new(network, Format::Keras, float_type, reading.into_notes())
    })
}

/// The output of `model.to_json()`, kept beside the weights.
fn companion(weights: &Path, budget: &Budget) -> Result<Option<(PathBuf, Json)>, FormatError> {
    let stem = weights.file_stem().unwrap_or_default().to_string_lossy();
    let short = stem.strip_suffix("weights").map_or(&*stem, |start| start.trim_end_matches(['.', '_', '-']));
    for path in [&stem, short, "model"].map(|name| weights.with_file_name(format!("{name}.json"))) {
        if path.is_file() {
            let text = text::read(&path)?;
            // Any other JSON of that name, such as a result, is none of this reader's business.
            if text.contains("\"class_name\"") {
                budget.count_file(text.len() as u64);
                return config::parse(&text, budget)
                    .map_err(|error| error.in_file(&path))
                    .map(|config| Some((path, config)));
            }
        }
    }
    Ok(None)
}
