//! The values of stored tensors, in the model's file or beside it.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use super::item::Value;
use super::proto::TensorProto;
use crate::FormatError;
use crate::model::affine::Tensor;
use crate::model::element::{ByteOrder, Element};
use crate::model::{FloatType, Source};

const EXTERNAL: i32 = 1;

/// The type with this number in `TensorProto.DataType`. Booleans are bytes.
pub(super) fn element(data_type: i64) -> Result<Element, FormatError> {
    Ok(match data_type {
        1 => Element::Float(FloatType::F32),
        10 => Element::Float(FloatType::F16),
        11 => Element::Float(FloatType::F64),
        16 => Element::Float(FloatType::Bf16),
        2 | 9 => Element::Unsigned(1),
        4 => Element::Unsigned(2),
        12 => Element::Unsigned(4),
        13 => Element::Unsigned(8),
        3 => Element::Signed(1),
        5 => Element::Signed(2),
        6 => Element::Signed(4),
        7 => Element::Signed(8),
        _ => {
            return Err(FormatError::unsupported(format_args!(
                "the data type {data_type} is not supported; floats of 16 to 64 bits and integers are"
            )));
        }
    })
}

/// Reads a tensor, and adds to `files` any other file that this opens.
pub(super) fn load(
    proto: &TensorProto,
    source: Source,
    files: &mut Vec<PathBuf>,
) -> Result<Value, FormatError> {
    let element = element(proto.data_type.into())?;
    let shape: Result<Vec<_>, _> = proto.dims.iter().map(|&length| usize::try_from(length)).collect();
    let shape = shape.map_err(|_| FormatError::invalid("the tensor has an axis of negative length"))?;
    let count = source.budget.tensor(&shape)?;
    let values: Vec<f64> = if proto.data_location == EXTERNAL {
        element.decode_all(
            &external(proto, count * element.size(), source, files)?,
            count,
            ByteOrder::Little,
        )?
    } else if !proto.raw_data.is_empty() {
        element.decode_all(&proto.raw_data, count, ByteOrder::Little)?
    } else {
        let listed: Box<dyn ExactSizeIterator<Item = f64>> = match element {
            Element::Float(FloatType::F32) => Box::new(proto.float_data.iter().map(|&value| value.into())),
            Element::Float(FloatType::F64) => Box::new(proto.double_data.iter().copied()),
            Element::Signed(8) => Box::new(proto.int64_data.iter().map(|&value| value as f64)),
            Element::Unsigned(4 | 8) => Box::new(proto.uint64_data.iter().map(|&value| value as f64)),
            _ => Box::new(proto.int32_data.iter().map(|&bits| element.value_of(bits as u64))),
        };
        if listed.len() != count {
            let found = listed.len();
            return Err(FormatError::invalid(format_args!(
                "the tensor has the shape {shape:?}, but {found} values"
            )));
        }
        listed.collect()
    };
    Ok(Value { tensor: Tensor::constants(&shape, &values, source.budget)?, element })
}

fn external(
    proto: &TensorProto,
    length: usize,
    source: Source,
    files: &mut Vec<PathBuf>,
) -> Result<Vec<u8>, FormatError> {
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
    source.budget.unpack(length)?;
    let mut bytes = vec![0; length as usize];
    file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes)).map_err(failed)?;
    if !files.contains(&path) {
        files.push(path);
    }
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
