//! What a model may cost. Each limit is checked before the memory that it guards is asked for.

use std::cell::Cell;
use std::rc::Rc;

use crate::FormatError;
use crate::reading::file::MEBIBYTE;

/// The size of a file, and of all that is unpacked from it.
pub(super) const FILE_BYTES: u64 = 1024 * MEBIBYTE;
/// The depth of containers, subgraphs, functions and models within models.
const NESTING: usize = 32;
const TENSOR_AXES: usize = 16;
pub(super) const TENSOR_ENTRIES: usize = 1 << 24;
const LAYER_WIDTH: usize = 1 << 16;
const DENSE_WEIGHTS: usize = 1 << 26;
const COMPUTED_VALUES: usize = 1 << 27;

/// The memory that reading may take, however small the file.
const BASE_MEMORY: u64 = 256 * MEBIBYTE;
/// What each byte of the file adds to that. A weight of two bytes becomes a few coefficients of 24.
const MEMORY_PER_FILE_BYTE: u64 = 64;
const LARGEST_MEMORY: u64 = 4096 * MEBIBYTE;
/// What an allocator adds to each block, for its header and for alignment.
const BLOCK_OVERHEAD: usize = 16;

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

/// Refuses weights that could not all be read within the limits, from their shapes alone.
pub(super) fn check_weights(
    shapes: impl IntoIterator<Item = impl AsRef<[usize]>>,
) -> Result<(), FormatError> {
    /// A weight is decoded, made a constant, multiplied, added to a bias and put in a layer.
    const VALUES_PER_WEIGHT: usize = 5;
    let estimate = Budget::default();
    shapes.into_iter().try_for_each(|shape| estimate.spend(VALUES_PER_WEIGHT * entries(shape.as_ref())?))
}

/// The memory of one block that holds `count` values of type `T`.
pub(super) fn bytes_of<T>(count: usize) -> usize {
    count.saturating_mul(size_of::<T>()).saturating_add(BLOCK_OVERHEAD)
}

/// Running totals for one file, since many pieces that are each small can still add up.
///
/// Work only grows, and limits the time. Memory is what is held at one moment, and is limited in
/// proportion to the files that are read.
#[derive(Debug, Default)]
pub(super) struct Budget {
    values: Cell<usize>,
    unpacked: Cell<u64>,
    /// The size of the model's files. Until one is counted, the largest limit on memory holds.
    file_bytes: Cell<Option<u64>>,
    held_bytes: Rc<Cell<u64>>,
}

/// Memory that counts against a [`Budget`] until this is dropped. Keep it beside what it stands for.
#[derive(Debug)]
#[must_use]
pub(super) struct Reservation {
    bytes: u64,
    held_bytes: Rc<Cell<u64>>,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.held_bytes.set(self.held_bytes.get() - self.bytes);
    }
}

impl Budget {
    /// Counts one of the model's files, by its size on disk, towards the memory that reading may take.
    pub(super) fn count_file(&self, bytes: u64) {
        self.file_bytes.set(Some(self.file_bytes.get().unwrap_or(0).saturating_add(bytes)));
    }

    /// Accounts for the work on values that are about to be computed or stored.
    pub(super) fn spend(&self, values: usize) -> Result<(), FormatError> {
        self.values.set(self.values.get().saturating_add(values));
        at_most(self.values.get(), COMPUTED_VALUES, "or more values to compute while it is read")
    }

    /// Accounts for the work on a tensor, and gives its number of entries.
    pub(super) fn spend_on_tensor(&self, shape: &[usize]) -> Result<usize, FormatError> {
        // What a tensor costs beside its entries, so that the number of tensors is limited too.
        const OVERHEAD: usize = 64;
        let entries = entries(shape)?;
        self.spend(entries + OVERHEAD).map(|()| entries)
    }

    /// Accounts for a tensor whose values are kept as `f64`, and gives its number of entries.
    pub(super) fn tensor(&self, shape: &[usize]) -> Result<usize, FormatError> {
        let entries = self.spend_on_tensor(shape)?;
        self.keep(bytes_of::<f64>(entries)).map(|()| entries)
    }

    /// Accounts for memory that is about to be taken for a while.
    pub(super) fn reserve(&self, bytes: usize) -> Result<Reservation, FormatError> {
        self.keep(bytes)
            .map(|()| Reservation { bytes: bytes as u64, held_bytes: Rc::clone(&self.held_bytes) })
    }

    /// Accounts for memory that is about to be taken until the model is read.
    pub(super) fn keep(&self, bytes: usize) -> Result<(), FormatError> {
        self.check_room(bytes).map(|()| self.held_bytes.set(self.held_bytes.get() + bytes as u64))
    }

    /// Checks for memory that is given back before any more is accounted for.
    pub(super) fn check_room(&self, bytes: usize) -> Result<(), FormatError> {
        let needed = self.held_bytes.get().saturating_add(bytes as u64);
        let earned = self.file_bytes.get().map_or(u64::MAX, |size| size.saturating_mul(MEMORY_PER_FILE_BYTE));
        let limit = BASE_MEMORY.saturating_add(earned).min(LARGEST_MEMORY);
        if needed <= limit {
            return Ok(());
        }
        let (needed, limit) = (needed.div_ceil(MEBIBYTE), limit / MEBIBYTE);
        Err(FormatError::too_large(format_args!(
            "the model needs {needed} MiB of memory or more while it is read; the limit for a file of its size \
             is {limit} MiB"
        )))
    }

    /// Accounts for bytes that are about to be unpacked or read from another file.
    pub(super) fn unpack(&self, bytes: u64) -> Result<(), FormatError> {
        self.unpacked.set(self.unpacked.get().saturating_add(bytes));
        match self.unpacked.get() {
            total if total > FILE_BYTES => Err(FormatError::too_large(format_args!(
                "the file unpacks to {total} bytes or more; the limit is {FILE_BYTES}"
            ))),
            _ => self.keep(bytes as usize),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Budget, MEBIBYTE};

    const MIB: usize = MEBIBYTE as usize;

    #[test]
    fn memory_that_was_given_back_can_be_taken_again() {
        let budget = Budget::default();
        budget.count_file(0);
        let first = budget.reserve(200 * MIB).unwrap();
        assert!(budget.reserve(57 * MIB).is_err());
        drop(first);
        budget.keep(256 * MIB).unwrap();
        assert!(budget.check_room(1).is_err());
    }

    #[test]
    fn the_size_on_disk_earns_memory_and_the_unpacked_size_takes_it() {
        let budget = Budget::default();
        budget.count_file(MEBIBYTE);
        budget.count_file(MEBIBYTE);
        budget.unpack(384 * MEBIBYTE).unwrap();
        assert!(budget.unpack(1).unwrap_err().message().contains("is 384 MiB"));
        budget.count_file(u64::MAX);
        assert!(budget.check_room(usize::MAX).unwrap_err().message().contains("is 4096 MiB"));
    }
}
