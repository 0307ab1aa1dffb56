use crate::FormatError;
use crate::reading::element::ByteOrder;

/// The bytes of a binary file that are still to be read.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub(super) rest: &'a [u8],
    pub(super) order: ByteOrder,
}

impl<'a> Cursor<'a> {
    pub(super) fn take(&mut self, length: u64) -> Result<&'a [u8], FormatError> {
        let left = self.rest.len();
        usize::try_from(length).ok().and_then(|length| self.rest.split_off(..length)).ok_or_else(|| {
            FormatError::invalid(format_args!(
                "the file is damaged or cut short: a part of {length} bytes starts where only {left} are left"
            ))
        })
    }

    /// An integer of at most 8 bytes.
    pub(super) fn unsigned(&mut self, size: u64) -> Result<u64, FormatError> {
        Ok(self.order.unsigned(self.take(size)?))
    }
}
