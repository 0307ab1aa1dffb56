//! The spaces of Gym and Gymnasium, as they are pickled.

use super::super::pickle::{Id, Kind, Pickle};
use crate::affine::Tensor;
use crate::limits::{self, Budget};
use crate::reading::element::{ByteOrder, Element};
use crate::{FloatType, FormatError};

/// What a policy observes.
#[derive(Debug)]
pub(super) struct Observation {
    pub(super) size: usize,
    /// The keys of a `Dict`, in the order in which their values are joined.
    pub(super) keys: Vec<String>,
}

impl Observation {
    pub(super) fn of(pickle: &Pickle) -> Result<Self, FormatError> {
        if class(pickle, pickle.root) != Some("Dict") {
            return Ok(Self { size: observed_size(pickle, pickle.root)?, keys: Vec::new() });
        }
        let mut observation = Self { size: 0, keys: Vec::new() };
        for (key, space) in pickle.entries(pickle.attribute(pickle.root, "spaces").ok_or_else(damaged)?) {
            observation.size += observed_size(pickle, space)?;
            limits::check_width(observation.size)?;
            observation.keys.push(pickle.text(key).ok_or_else(damaged)?.to_owned());
        }
        Ok(observation)
    }
}

/// The lower and the upper limits of the actions, as vectors.
pub(super) fn action_limits(pickle: &Pickle, budget: &Budget) -> Result<[Tensor; 2], FormatError> {
    let size = limits::entries(&box_shape(pickle, pickle.root)?)?;
    limits::check_width(size)?;
    let [low, high] = ["low", "high"].map(|name| {
        let (code, order, bytes) =
            pickle.attribute(pickle.root, name).and_then(|id| array(pickle, id)).ok_or_else(damaged)?;
        let float_type = match code {
            "f2" => FloatType::F16,
            "f4" => FloatType::F32,
            "f8" => FloatType::F64,
            _ => return Err(FormatError::unsupported("the actions are integers; only floats are supported")),
        };
        Tensor::constants(&[size], &Element::Float(float_type).decode_all(bytes, size, order)?, budget)
    });
    Ok([low?, high?])
}

fn observed_size(pickle: &Pickle, space: Id) -> Result<usize, FormatError> {
    let shape = box_shape(pickle, space)?;
    let code =
        pickle.attribute(space, "dtype").and_then(|dtype| element(pickle, dtype)).ok_or_else(damaged)?.0;
    if shape.len() == 3 && code == "u1" {
        return Err(FormatError::unsupported("the observation is an image; export the policy to ONNX"));
    }
    limits::entries(&shape)
}

fn box_shape(pickle: &Pickle, space: Id) -> Result<Vec<usize>, FormatError> {
    if class(pickle, space) != Some("Box") {
        let name = pickle.name_of(space).unwrap_or_default();
        return Err(FormatError::unsupported(format_args!(
            "the space is a `{name}`; only a `Box` is supported"
        )));
    }
    let shape =
        ["_shape", "shape"].iter().find_map(|name| pickle.attribute(space, name)).ok_or_else(damaged)?;
    pickle.get(shape).items.iter().map(|&length| pickle.size(length).ok_or_else(damaged)).collect()
}

fn class<'a>(pickle: &Pickle<'a>, space: Id) -> Option<&'a str> {
    let (module, class, _) = pickle.call(space)?;
    ["gym.spaces.", "gymnasium.spaces."].iter().any(|start| module.starts_with(start)).then_some(class)
}

/// The type code, the byte order and the bytes of a NumPy array in row-major order.
fn array<'a>(pickle: &Pickle<'a>, id: Id) -> Option<(&'a str, ByteOrder, &'a [u8])> {
    let (data, dtype, is_row_major) = match pickle.call(id)? {
        // Protocol 5 has the first form, and the earlier ones the second.
        (_, "_frombuffer", &[data, dtype, _, order, ..]) => (data, dtype, pickle.text(order) == Some("C")),
        (_, "_reconstruct", _) => {
            let [_, _, dtype, is_column_major, data] = pickle.get(pickle.get(id).state?).items[..] else {
                return None;
            };
            (data, dtype, pickle.get(is_column_major).kind == Kind::Bool(false))
        }
        _ => return None,
    };
    let ((code, order), Kind::Bytes(bytes)) = (element(pickle, dtype)?, pickle.get(data).kind) else {
        return None;
    };
    is_row_major.then_some((code, order, bytes))
}

/// The code, such as `f4`, and the byte order of a NumPy type.
fn element<'a>(pickle: &Pickle<'a>, dtype: Id) -> Option<(&'a str, ByteOrder)> {
    let ("numpy", "dtype", &[code, ..]) = pickle.call(dtype)? else { return None };
    let order = pickle.text(*pickle.get(pickle.get(dtype).state?).items.get(1)?)?;
    Some((pickle.text(code)?, if order == ">" { ByteOrder::Big } else { ByteOrder::Little }))
}

fn damaged() -> FormatError {
    FormatError::invalid("the space is damaged, or is stored in a form that is not supported")
}
