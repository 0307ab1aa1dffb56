//! The files of `torch.save`, zipped or in the older plain layout, and those of `torch.jit.save`.

mod checkpoint;
mod modules;
mod pickle;
mod tensor;

use std::borrow::Cow;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

use self::checkpoint::Contents;
use self::pickle::Pickle;
use self::tensor::View;
use super::archive::Archive;
use super::cursor::Cursor;
use super::element::ByteOrder;
use super::format::ZIP_SIGNATURE;
use super::state_dict::{self, StateDict};
use super::{Format, Model, Source};
use crate::FormatError;

/// The number that the older layout pickles first.
const MAGIC: [u8; 10] = [0x6C, 0xFC, 0x9C, 0x46, 0xF9, 0x20, 0x6A, 0xA8, 0x50, 0x19];

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    if source.bytes.starts_with(ZIP_SIGNATURE) { read_zipped(source) } else { read_plain(source) }
}

fn read_zipped(source: Source) -> Result<Model, FormatError> {
    let mut archive = Archive::open(source.bytes, source.budget)?;
    let folder = archive.folder_of("data.pkl").ok_or_else(not_pytorch)?;
    let order = format!("{folder}byteorder");
    let order = if archive.has(&order) && archive.read(&order)? == b"big" {
        ByteOrder::Big
    } else {
        ByteOrder::Little
    };
    let bytes = archive.read(&format!("{folder}data.pkl"))?;
    let pickle = Pickle::read(&mut Cursor { rest: &bytes, order: ByteOrder::Little }, source.budget)?;
    model(&pickle, order, source, |key| archive.read(&format!("{folder}data/{key}")).map(Cow::Owned))
}

/// Five pickles (a magic number, a version, the platform, the object, the storages' keys), then the storages.
fn read_plain(source: Source) -> Result<Model, FormatError> {
    if !source.bytes.windows(MAGIC.len()).take(16).any(|window| window == MAGIC) {
        return Err(not_pytorch());
    }
    let mut input = Cursor { rest: source.bytes, order: ByteOrder::Little };
    let mut next = || Pickle::read(&mut input, source.budget);
    let [_, _, _, pickle, keys] = [next()?, next()?, next()?, next()?, next()?];
    let elements: HashMap<_, _> = pickle.ids().filter_map(|id| tensor::storage(&pickle, id)).collect();
    let unknown = || FormatError::unsupported("a storage is missing, or does not hold real numbers");
    let mut storages = HashMap::new();
    for &key in &keys.get(keys.root).items {
        let (key, element) =
            keys.text(key).and_then(|key| elements.get_key_value(key)).ok_or_else(unknown)?;
        let length = input.unsigned(8)?.saturating_mul(element.size() as u64);
        storages.insert(*key, input.take(length)?);
    }
    model(&pickle, ByteOrder::Little, source, |key| {
        storages.get(key).map(|&bytes| bytes.into()).ok_or_else(unknown)
    })
}

fn model<'a>(
    pickle: &Pickle,
    order: ByteOrder,
    source: Source,
    mut storage: impl FnMut(&str) -> Result<Cow<'a, [u8]>, FormatError>,
) -> Result<Model, FormatError> {
    let contents = Contents::of(pickle, source.budget)?;
    let mut assumptions = Vec::new();
    let (owners, prefixes) = match source.options.output.as_deref() {
        Some(prefixes) => (contents.owners(), state_dict::prefixes(prefixes).collect()),
        None => contents.default_owner(&mut assumptions).map(|owner| (vec![owner], vec![owner]))?,
    };
    let mut storages = HashMap::new();
    let mut load = |id| {
        let view = View::of(pickle, id)?;
        let bytes = match storages.entry(view.key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(storage(view.key)?),
        };
        view.load(bytes, order, source.budget)
    };
    let mut tensors = Vec::new();
    for entry in contents.tensors.iter().filter(|entry| owners.binary_search(&entry.owner.as_str()).is_ok()) {
        tensors.push((entry.key.clone(), load(entry.id).map_err(|error| error.at_key(&entry.key))?));
    }
    let is_chosen =
        |(path, _): &&(String, _)| prefixes.iter().any(|prefix| state_dict::is_under(path, prefix));
    let modules: Vec<_> = contents.instances.iter().filter(is_chosen).collect();
    let activations = modules::activations(pickle, &modules, source.options)?;
    StateDict { tensors, is_ordered: true, activations, assumptions }.into_model(Format::Pytorch, source)
}

fn not_pytorch() -> FormatError {
    FormatError::unsupported(
        "`torch.save` did not write this file; save the model with `torch.save(model.state_dict(), path)`",
    )
}
