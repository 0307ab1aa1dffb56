//! The values of stored tensors.

use std::path::PathBuf;

use super::data_type::DataType;
use super::external;
use super::item::Value;
use super::proto::{GraphProto, SparseTensorProto, TensorProto};
use crate::affine::{Form, Tensor};
use crate::reading::element::{ByteOrder, Element};
use crate::reading::words::listed;
use crate::source::Source;
use crate::{FloatType, FormatError, limits};

/// The values of `TensorProto.DataLocation`.
const INTERNAL: i32 = 0;
const EXTERNAL: i32 = 1;

/// A tensor that the file stores.
#[derive(Clone, Copy)]
pub(super) enum Initializer<'a> {
    Dense(&'a TensorProto),
    Sparse(&'a SparseTensorProto),
}

impl<'a> Initializer<'a> {
    pub(super) fn all_of(graph: &'a GraphProto) -> Vec<Self> {
        graph
            .initializer
            .iter()
            .map(Self::Dense)
            .chain(graph.sparse_initializer.iter().map(Self::Sparse))
            .collect()
    }

    pub(super) fn name(self) -> &'a str {
        match self {
            Self::Dense(tensor) | Self::Sparse(SparseTensorProto { values: tensor, .. }) => &tensor.name,
        }
    }

    /// Reads the tensor, and adds to `files` any other file that this opens.
    pub(super) fn load(self, source: Source, files: &mut Vec<PathBuf>) -> Result<Value, FormatError> {
        match self {
            Self::Dense(proto) => dense(proto, source, files),
            Self::Sparse(proto) => sparse(proto, source, files),
        }
    }
}

fn dense(proto: &TensorProto, source: Source, files: &mut Vec<PathBuf>) -> Result<Value, FormatError> {
    let (data_type, shape) = (DataType::numbered(proto.data_type.into())?, shape(&proto.dims)?);
    check_one_source(proto)?;
    let (element, count) = (data_type.element(), limits::entries(&shape)?);
    let outside = match proto.data_location {
        EXTERNAL => Some(external::read(proto, count * element.size(), source, files)?),
        _ => None,
    };
    let bytes = outside.as_ref().or(Some(&proto.raw_data).filter(|bytes| !bytes.is_empty()));
    let values: Box<dyn ExactSizeIterator<Item = f64>> = match (bytes, element) {
        (Some(bytes), _) => Box::new(element.decode_each(bytes, count, ByteOrder::Little)?),
        (_, Element::Float(FloatType::F32)) => Box::new(proto.float_data.iter().map(|&value| value.into())),
        (_, Element::Float(FloatType::F64)) => Box::new(proto.double_data.iter().copied()),
        (_, Element::Float(_)) => {
            Box::new(proto.int32_data.iter().map(|&bits| element.value_of(bits as u64)))
        }
        (_, Element::Signed(8)) => Box::new(proto.int64_data.iter().map(|&value| value as f64)),
        (_, Element::Unsigned(4 | 8)) => Box::new(proto.uint64_data.iter().map(|&value| value as f64)),
        _ => Box::new(proto.int32_data.iter().map(|&value| value.into())),
    };
    if values.len() != count {
        let found = values.len();
        return Err(FormatError::invalid(format_args!(
            "the tensor has the shape {shape:?}, but {found} values"
        )));
    }
    let tensor = Tensor::collected(&shape, values.map(Form::exact), source.budget)?;
    if !data_type.is_float() {
        for form in tensor.forms() {
            let value = form.exact_constant("a stored value")?;
            if !data_type.holds(value) {
                return Err(FormatError::invalid(format_args!(
                    "the tensor has the type {data_type}, but holds {value}"
                )));
            }
        }
    }
    Ok(Value { tensor, data_type })
}

/// Zeros, except at the indices. Each is a flat offset, or a row of coordinates.
fn sparse(proto: &SparseTensorProto, source: Source, files: &mut Vec<PathBuf>) -> Result<Value, FormatError> {
    let Value { tensor: values, data_type } = dense(&proto.values, source, files)?;
    let (indices, shape) = (dense(&proto.indices, source, files)?.tensor, shape(&proto.dims)?);
    let count = limits::entries(&shape)?;
    let misfit = || {
        FormatError::invalid(format_args!(
            "the sparse tensor must have one index for each value, in rising order and within the shape {shape:?}"
        ))
    };
    let lengths = match (values.shape(), indices.shape()) {
        (&[values], &[offsets]) if values == offsets => &[count][..],
        (&[values], &[rows, rank]) if values == rows && rank == shape.len() && rank > 0 => &shape,
        _ => return Err(misfit()),
    };
    let step = |offset: usize, (index, &length): (&Form, &usize)| {
        let place = usize::try_from(index.whole_constant("an index")?).ok().filter(|&place| place < length);
        place.map(|place| offset * length + place).ok_or_else(misfit)
    };
    let tensor = Tensor::filled(&shape, source.budget, |forms| {
        for (row, value) in indices.forms().chunks(lengths.len()).zip(values.forms()) {
            let offset = row.iter().zip(lengths).try_fold(0, step)?;
            if offset < forms.len() {
                return Err(misfit());
            }
            forms.resize(offset, Form::ZERO);
            forms.push(value.clone());
        }
        forms.resize(count, Form::ZERO);
        Ok(())
    })?;
    Ok(Value { tensor, data_type })
}

fn shape(dims: &[i64]) -> Result<Vec<usize>, FormatError> {
    let shape: Result<Vec<_>, _> = dims.iter().map(|&length| usize::try_from(length)).collect();
    shape.map_err(|_| FormatError::invalid("the tensor has an axis of negative length"))
}

/// Refuses a tensor whose values are in several places, or in one that is not read.
fn check_one_source(proto: &TensorProto) -> Result<(), FormatError> {
    if proto.segment.is_some() {
        return Err(FormatError::unsupported(
            "the tensor is a `segment` of a larger one, which is not supported",
        ));
    }
    if ![INTERNAL, EXTERNAL].contains(&proto.data_location) {
        let found = proto.data_location;
        return Err(FormatError::unsupported(format_args!("the `data_location` {found} is not supported")));
    }
    let sources = [
        ("external_data", usize::from(proto.data_location == EXTERNAL)),
        ("raw_data", proto.raw_data.len()),
        ("float_data", proto.float_data.len()),
        ("double_data", proto.double_data.len()),
        ("int32_data", proto.int32_data.len()),
        ("int64_data", proto.int64_data.len()),
        ("uint64_data", proto.uint64_data.len()),
    ];
    let filled = || sources.iter().filter(|&&(_, length)| length > 0).map(|&(name, _)| name);
    if filled().count() > 1 {
        return Err(FormatError::invalid(format_args!(
            "the tensor has values in each of {}; it must have them in one",
            listed(filled())
        )));
    }
    Ok(())
}
