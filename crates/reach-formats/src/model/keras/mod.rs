//! Keras models: `.keras` archives, whole models in `.h5`, and weights alone in `.h5`.

mod config;
mod graph;
mod layers;
mod spatial;
mod weights;

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use self::weights::Weights;
use super::archive::Archive;
use super::chain::Chain;
use super::format::ZIP_SIGNATURE;
use super::{Format, Model, Source, hdf5, listed};
use crate::{FormatError, text};

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    let budget = source.budget;
    if source.bytes.starts_with(ZIP_SIGNATURE) {
        let mut archive = Archive::open(source.bytes, budget)?;
        let folder = archive.folder_of("config.json").unwrap_or_default();
        let config = config::parse(&text::decode(&archive.read(&format!("{folder}config.json"))?)?)?;
        let root = hdf5::root(&archive.read(&format!("{folder}model.weights.h5"))?)?;
        return graph::model(&config, &Weights::new(&root, budget)?, source);
    }
    let root = hdf5::root(source.bytes)?;
    let weights = Weights::new(&root, budget)?;
    if let Some(config) = weights::strings(&root, "model_config")? {
        return graph::model(&config::parse(&config.concat())?, &weights, source);
    }
    let Some((path, config)) = companion(source.path)? else { return bare_weights(&weights, source) };
    let mut model = graph::model(&config, &weights, source)?;
    model
        .assumptions
        .push(format!("the file holds only weights; the layers are those of {}", path.display()));
    model.files.push(path);
    Ok(model)
}

/// The output of `model.to_json()`, kept beside the weights.
fn companion(weights: &Path) -> Result<Option<(PathBuf, Json)>, FormatError> {
    let stem = weights.file_stem().unwrap_or_default().to_string_lossy();
    let short = stem.strip_suffix("weights").map_or(&*stem, |start| start.trim_end_matches(['.', '_', '-']));
    for path in [&stem, short, "model"].map(|name| weights.with_file_name(format!("{name}.json"))) {
        if path.is_file() {
            let text = text::read(&path)?;
            // Any other JSON of that name, such as a result, is none of this reader's business.
            if text.contains("\"class_name\"") {
                return config::parse(&text)
                    .map_err(|error| error.in_file(&path))
                    .map(|config| Some((path, config)));
            }
        }
    }
    Ok(None)
}

/// Without a configuration, only a chain of dense layers can be told from its weights.
fn bare_weights(weights: &Weights, source: Source) -> Result<Model, FormatError> {
    let mut chain = Chain::default();
    let layers = weights.all()?;
    for (name, tensors) in &layers {
        let (kernel, bias) = match &tensors[..] {
            [kernel] if kernel.rank() == 2 => (kernel, super::affine::Tensor::scalar(0.0)),
            [kernel, bias] if kernel.rank() == 2 && bias.rank() == 1 => (kernel, bias.clone()),
            _ => {
                return Err(FormatError::unsupported(
                    "the file holds only weights, and these are not a dense layer's; save the whole model, or put \
                     the output of `model.to_json()` beside the file under the same name",
                )
                .at_key(name));
            }
        };
        chain.layers.push((kernel.permuted(&[1, 0], source.budget)?, bias));
    }
    chain.float_type = weights.float_type();
    let names = listed(layers.iter().map(|(name, _)| name));
    chain.assumptions.push(format!("the file holds only weights; its layers run one after another: {names}"));
    chain.into_model(Format::Keras, source)
}
