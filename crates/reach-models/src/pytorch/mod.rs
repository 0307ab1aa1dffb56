//! The files of `torch.save`, zipped or in the older plain layout, those of `torch.jit.save`, and the
//! agents of stable-baselines3.
//!
//! Each kind of content says more than the one before it:
//! - a state dict has tensors alone, and goes to [`state_dict`];
//! - a model that was saved whole has [`module`]s, of which PyTorch's own are run by [`stock`];
//! - a TorchScript archive has their code as well, which [`script`] follows.
//!
//! The last two run the same [`operators`] on affine forms, and [`structure`] makes a network of that.

mod agent;
mod checkpoint;
mod entries;
mod module;
mod operators;
mod parts;
mod pickle;
mod saved;
mod script;
mod stock;
mod structure;
mod tensor;

use self::checkpoint::{Contents, Entry};
use self::entries::unread_entries;
use self::saved::{Record, Saved};
use self::script::Script;
use super::archive::Archive;
use super::format::ZIP_SIGNATURE;
use super::state_dict::keys::{self, Used};
use super::state_dict::{self, StateDict, Surroundings};
use super::{Format, Model};
use crate::FormatError;
use crate::source::Source;

/// What an archive holds, by the first component of an entry's name, that is read or has no effect.
const KNOWN_ENTRIES: [&str; 12] = [
    "data.pkl",
    "data",
    "code",
    "constants.pkl",
    "constants",
    "traced_inputs.pkl",
    "traced_inputs",
    "byteorder",
    "version",
    ".data",
    ".format_version",
    ".storage_alignment",
];

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    let Source { bytes, budget, .. } = source;
    if !bytes.starts_with(ZIP_SIGNATURE) {
        return model(&Record::open(bytes, budget)?.parse()?, None, source);
    }
    let archive = Archive::open(bytes, budget)?;
    if let Some(folder) = agent::folder(&archive) {
        return agent::read(archive, &folder, source);
    }
    let folder = saved::folder(&archive)?;
    let record = Record::zipped(&archive, &folder, "data", budget)?;
    let mut model = if archive.has(&format!("{folder}constants.pkl")) {
        let constants = Record::zipped(&archive, &folder, "constants", budget)?;
        let script = Script::new(archive.clone(), &folder, constants.parse()?)?;
        model(&record.parse()?, Some(&script), source)?
    } else {
        model(&record.parse()?, None, source)?
    };
    let is_known = |name: &str| KNOWN_ENTRIES.iter().any(|known| name.split('/').next() == Some(known));
    model.assumptions.extend(unread_entries(&archive, &folder, is_known));
    Ok(model)
}

fn model(saved: &Saved, script: Option<&Script>, source: Source) -> Result<Model, FormatError> {
    let contents = Contents::of(&saved.pickle, source.budget)?;
    if contents.tensors.is_empty()
        && script.is_none()
        && let Some(class) = saved.pickle.name_of(saved.pickle.root)
    {
        return Err(FormatError::unsupported(format_args!(
            "no weights were found in the `{class}` that the file holds; save the model's `state_dict()`, or \
             export it to ONNX"
        )));
    }
    let mut assumptions = Vec::new();
    let (owners, prefixes) = match source.options.output.as_deref() {
        Some(prefixes) => (contents.owners(), keys::prefixes(prefixes).collect()),
        None => contents.default_owner(&mut assumptions).map(|owner| (vec![owner], vec![owner]))?,
    };
    let selected = Used::new(prefixes.iter().copied());
    let is_picked = |module: &Entry| match source.options.output {
        Some(_) => selected.covers(&module.key) || keys::is_under(prefixes[0], &module.key),
        None => module.key == prefixes[0],
    };
    if script.is_some() || contents.modules.iter().any(is_picked) {
        let mut model = structure::read(saved, &contents, &prefixes, script, source)?;
        model.assumptions.splice(..0, assumptions);
        return Ok(model);
    }

    let normalisers = state_dict::normaliser_paths(contents.tensors.iter().map(|entry| entry.key.as_str()));
    let is_wanted = |entry: &&Entry| {
        owners.binary_search(&entry.owner.as_str()).is_ok() && selected.covers(&entry.key)
            || normalisers.binary_search(&keys::split(&entry.key).0).is_ok()
    };
    let (wanted, others): (Vec<_>, Vec<_>) = contents.tensors.iter().partition(is_wanted);
    contents.check_prefixes(&prefixes)?;
    saved.check_size(wanted.iter().map(|entry| entry.id))?;
    let load = |entry: &&Entry| {
        Ok((entry.key.clone(), saved.load(entry.id).map_err(|error| error.at_key(&entry.key))?))
    };
    let tensors = wanted.iter().map(load).collect::<Result<_, FormatError>>()?;
    let declared =
        contents.declared.iter().filter(|module| owners.binary_search(&module.owner.as_str()).is_ok());
    let surroundings = Surroundings {
        keys: others.into_iter().chain(&contents.others).map(|entry| entry.key.as_str()).collect(),
        modules: declared.map(|module| module.key.as_str()).collect(),
    };
    let state_dict = StateDict { tensors, is_ordered: true, activations: None, assumptions };
    state_dict.into_model_among(&surroundings, Format::Pytorch, source)
}
