//! What a model may cost. Each limit is checked before the memory that it guards is asked for.

use std::cell::Cell;

use crate::FormatError;
use crate::file::MEBIBYTE;

/// The size of a file, and of all that is unpacked from it.
pub(super) const FILE_BYTES: u64 = 1024 * MEBIBYTE;
/// The depth of containers, subgraphs, functions and models within models.
const NESTING: usize = 32;
const TENSOR_AXES: usize = 16;
pub(super) const TENSOR_ENTRIES: usize = 1 << 24;
const LAYER_WIDTH: usize = 1 << 16;
const DENSE_WEIGHTS: usize = 1 << 26;
const COMPUTED_VALUES: usize = 1 << 27;

/// The number of entries in a tensor of this shape.
pub(super) fn entries(shape: &[usize]) -> Result<usize, FormatError> {
    at_most(shape.len(), TENSOR_AXES, "axes in a tensor")?;
    // An empty axis must not hide a huge one, since loops run over each.
    let size = shape.iter().fold(1usize, |size, &length| size.saturating_mul(length.max(1)));
    if size > TENSOR_ENTRIES {
        return Err(FormatError::too_large(format_args!(
            "a tensor has the shape {shape:?}; the limit is {TENSOR_ENTRIES} entries"
        )));
    }
    Ok(shape.iter().product())
}

pub(super) fn check_width(neurons: usize) -> Result<(), FormatError> {
    at_most(neurons, LAYER_WIDTH, "values in one layer")
}

pub(super) fn check_dense_weights(weights: usize) -> Result<(), FormatError> {
    at_most(weights, DENSE_WEIGHTS, "weights once its layers are written as dense matrices")
}

/// One level below `depth`.
pub(super) fn deeper(depth: usize) -> Result<usize, FormatError> {
    at_most(depth + 1, NESTING, "levels of nesting").map(|()| depth + 1)
}

pub(super) fn at_most(found: usize, limit: usize, unit: &str) -> Result<(), FormatError> {
    if found <= limit {
        return Ok(());
    }
    Err(FormatError::too_large(format_args!("the model has {found} {unit}; the limit is {limit}")))
}

/// Running totals for one file, since many pieces that are each small can still add up.
#[derive(Debug, Default)]
pub(super) struct Budget {
    values: Cell<usize>,
    unpacked: Cell<u64>,
}

impl Budget {
    /// Accounts for values that are about to be computed or stored.
    pub(super) fn spend(&self, values: usize) -> Result<(), FormatError> {
        self.values.set(self.values.get().saturating_add(values));
        at_most(self.values.get(), COMPUTED_VALUES, "or more values to compute while it is read")
    }

    /// Accounts for a tensor, and gives its number of entries.
    pub(super) fn tensor(&self, shape: &[usize]) -> Result<usize, FormatError> {
        // What a tensor costs beside its entries, so that the number of tensors is limited too.
        const OVERHEAD: usize = 64;
        let entries = entries(shape)?;
        self.spend(entries + OVERHEAD).map(|()| entries)
    }

    /// Accounts for bytes that are about to be unpacked or read from another file.
    pub(super) fn unpack(&self, bytes: u64) -> Result<(), FormatError> {
        self.unpacked.set(self.unpacked.get().saturating_add(bytes));
        match self.unpacked.get() {
            total if total > FILE_BYTES => Err(FormatError::too_large(format_args!(
                "the file unpacks to {total} bytes or more; the limit is {FILE_BYTES}"
            ))),
            _ => Ok(()),
        }
    }
}
