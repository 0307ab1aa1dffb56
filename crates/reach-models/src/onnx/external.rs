//! The bytes of tensors that lie in a file beside the model.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use super::proto::TensorProto;
use crate::FormatError;
use crate::reading::words::quoted;
use crate::source::Source;

/// The keys that describe external data. Runtimes ignore the last two, as this reader does.
const KEYS: [&str; 5] = ["location", "offset", "length", "checksum", "basepath"];

/// The `length` bytes of a tensor. Adds their file to `files`.
pub(super) fn read(
    proto: &TensorProto,
    length: usize,
    source: Source,
    files: &mut Vec<PathBuf>,
) -> Result<Vec<u8>, FormatError> {
    for (place, entry) in proto.external_data.iter().enumerate() {
        let key = quoted(&entry.key);
        if !KEYS.contains(&entry.key.as_str()) {
            return Err(FormatError::unsupported(format_args!(
                "the key {key} of the external data is not supported"
            )));
        }
        if proto.external_data[..place].iter().any(|earlier| earlier.key == entry.key) {
            return Err(FormatError::invalid(format_args!("the external data has the key {key} twice")));
        }
    }
    let entry =
        |key| proto.external_data.iter().find(|entry| entry.key == key).map(|entry| entry.value.as_str());
    let number = |key| {
        let invalid =
            |_| FormatError::invalid(format_args!("the {key} of the external data is not a number"));
        entry(key).map(|text| text.parse::<u64>().map_err(invalid)).transpose()
    };
    let location =
        entry("location").ok_or_else(|| FormatError::invalid("the external data has no location"))?;
    let (offset, length) = (number("offset")?.unwrap_or(0), length as u64);
    if let Some(stated) = number("length")?.filter(|&stated| stated != length) {
        return Err(FormatError::invalid(format_args!(
            "the external data has {stated} bytes, but the tensor's shape asks for {length}"
        )));
    }
    let path = beside(source.path, location)?;
    let failed = |error| FormatError::io("read", &error).in_file(&path);
    let mut file = File::open(&path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if offset.saturating_add(length) > size {
        return Err(FormatError::invalid(format_args!(
            "`{location}` is cut short: it has {size} bytes, and the tensor needs {length} from byte {offset}"
        )));
    }
    if !files.contains(&path) {
        source.budget.count_file(size);
        files.push(path.clone());
    }
    source.budget.unpack(length)?;
    let mut bytes = vec![0; length as usize];
    file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes)).map_err(failed)?;
    Ok(bytes)
}

/// The regular file at `location`, which must be inside the model's folder once links are followed.
fn beside(model: &Path, location: &str) -> Result<PathBuf, FormatError> {
    let outside = || {
        FormatError::invalid(format_args!(
            "the external data `{location}` is outside the model's folder; it must be a file inside it"
        ))
    };
    if !Path::new(location).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
    {
        return Err(outside());
    }
    let folder_of = |path: &Path| Path::new(".").join(path).parent()?.canonicalize().ok();
    // A model that is itself a link has two folders: the link's, and its target's.
    let folders: Vec<_> = [folder_of(model), model.canonicalize().ok().and_then(|real| folder_of(&real))]
        .into_iter()
        .flatten()
        .collect();
    let Some(path) = folders.iter().find_map(|folder| folder.join(location).canonicalize().ok()) else {
        return Err(FormatError::invalid(format_args!(
            "the weights are in `{location}`, which is missing; keep that file beside the model"
        )));
    };
    if path.is_file() && folders.iter().any(|folder| path.starts_with(folder)) {
        Ok(path)
    } else {
        Err(outside())
    }
}
