//! HDF5 files within the limits. Links and storage that lead to other files are never followed.

use hdf5_reader::error::Error;
use hdf5_reader::group::Group;
use hdf5_reader::{Attribute, Dataset, Datatype, Hdf5File, OpenOptions};

use super::FloatType;
use super::limits::{self, Budget};
use crate::FormatError;
use crate::reading::element::{ByteOrder, Element, Stored};

/// What listing a group or a dataset takes from the budget. Groups can hold each other many times over.
pub(super) const MEMBER_COST: usize = 1024;

pub(super) fn root(bytes: &[u8]) -> Result<Group, FormatError> {
    root_of(bytes.to_vec())
}

/// As [`root`], without a copy.
pub(super) fn root_of(bytes: Vec<u8>) -> Result<Group, FormatError> {
    let largest = limits::TENSOR_ENTRIES * size_of::<f64>();
    let options = OpenOptions::default().with_max_read_bytes(largest).with_max_chunk_bytes(largest);
    let file = Hdf5File::from_vec_with_options(bytes, options.with_chunk_cache_bytes(0));
    file.and_then(|file| file.root_group()).map_err(fault)
}

pub(super) fn members(group: &Group, budget: &Budget) -> Result<(Vec<Group>, Vec<Dataset>), FormatError> {
    let (groups, datasets) = group.members().map_err(fault)?;
    budget.spend(MEMBER_COST.saturating_mul(1 + groups.len() + datasets.len()))?;
    Ok((groups, datasets))
}

/// A group's attribute that holds text, if it has it.
pub(super) fn strings(group: &Group, name: &str) -> Result<Option<Vec<String>>, FormatError> {
    let attributes = group.attributes().map_err(fault)?;
    // An empty list has no text type.
    let read = |found: &Attribute| match found.shape.contains(&0) {
        true => Ok(Vec::new()),
        false => found.read_strings().map_err(fault),
    };
    attributes.iter().find(|attribute| attribute.name == name).map(read).transpose()
}

pub(super) fn shape(dataset: &Dataset) -> Vec<usize> {
    dataset.shape().iter().map(|&length| usize::try_from(length).unwrap_or(usize::MAX)).collect()
}

/// A dataset's shape, and its bytes.
pub(super) fn raw(dataset: &Dataset, budget: &Budget) -> Result<(Vec<usize>, Vec<u8>), FormatError> {
    let shape = shape(dataset);
    budget.tensor(&shape)?;
    // Each chunk is unpacked whole, however little of it lies within the shape.
    let chunk = dataset.chunks().unwrap_or_default();
    let covered = dataset.shape().iter().enumerate().map(|(axis, length)| {
        length.next_multiple_of(chunk.get(axis).map_or(1, |&length| length.max(1).into()))
    });
    budget.unpack(covered.fold(dataset.raw_element_size().map_err(fault)? as u64, u64::saturating_mul))?;
    Ok((shape, dataset.read_raw_bytes().map_err(fault)?))
}

pub(super) fn tensor(dataset: &Dataset, budget: &Budget) -> Result<Stored, FormatError> {
    let (element, order) = match *dataset.dtype() {
        Datatype::FloatingPoint { size: 2, byte_order } => (Element::Float(FloatType::F16), byte_order),
        Datatype::FloatingPoint { size: 4, byte_order } => (Element::Float(FloatType::F32), byte_order),
        Datatype::FloatingPoint { size: 8, byte_order } => (Element::Float(FloatType::F64), byte_order),
        Datatype::FixedPoint { size: size @ 1..=8, signed, byte_order } => {
            (if signed { Element::Signed(size.into()) } else { Element::Unsigned(size.into()) }, byte_order)
        }
        // HDF5 has no such type, so Keras stores the bytes and names the type beside them.
        Datatype::Opaque { size: 2, .. }
            if dataset
                .attribute("dtype")
                .and_then(|name| name.read_string())
                .is_ok_and(|name| name == "bfloat16") =>
        {
            (Element::Float(FloatType::Bf16), hdf5_reader::ByteOrder::LittleEndian)
        }
        _ => {
            let fault = "the dataset holds neither integers nor IEEE floats of 16 to 64 bits";
            return Err(FormatError::unsupported(fault).at_key(dataset.name()));
        }
    };
    let order = if order == hdf5_reader::ByteOrder::BigEndian { ByteOrder::Big } else { ByteOrder::Little };
    let (shape, bytes) = raw(dataset, budget)?;
    Ok(Stored { values: element.decode_all(&bytes, shape.iter().product(), order)?, shape, element })
}

pub(super) fn fault(error: Error) -> FormatError {
    match error {
        Error::ResourceLimit(cause) => FormatError::too_large(cause),
        _ => FormatError::invalid(format_args!(
            "the HDF5 data is damaged, cut short or not supported: {error}"
        )),
    }
}
