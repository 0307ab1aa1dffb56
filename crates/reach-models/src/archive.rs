//! Zip archives, as PyTorch and Keras write them.

use std::borrow::Cow;
use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::limits::Budget;
use crate::FormatError;

/// Clones share the archive's directory.
#[derive(Clone)]
pub(super) struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    budget: &'a Budget,
}

impl<'a> Archive<'a> {
    pub(super) fn open(bytes: &'a [u8], budget: &'a Budget) -> Result<Self, FormatError> {
        Ok(Self { zip: ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, budget })
    }

    /// The folder, with its slash, of the outermost entry that is named `file`.
    pub(super) fn folder_of(&self, file: &str) -> Option<String> {
        let names =
            self.zip.file_names_raw().filter_map(|name| str::from_utf8(name).ok()?.strip_suffix(file));
        let folders = names.filter(|folder| folder.is_empty() || folder.ends_with('/'));
        folders.min_by_key(|folder| folder.len()).map(str::to_owned)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.zip.file_names_raw().map(String::from_utf8_lossy)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.zip.index_for_name_raw(name.as_bytes()).is_some()
    }

    pub(super) fn read(&mut self, name: &str) -> Result<Vec<u8>, FormatError> {
        let index = self.zip.index_for_name_raw(name.as_bytes());
        let index =
            index.ok_or_else(|| FormatError::invalid(format_args!("the archive has no entry `{name}`")))?;
        let entry = self.zip.by_index(index).map_err(damaged)?;
        let size = entry.size();
        self.budget.unpack(size)?;
        // Reading on to the end checks the checksum, and shows a size that was understated.
        let mut bytes = Vec::new();
        entry.take(size + 1).read_to_end(&mut bytes).map_err(damaged)?;
        if bytes.len() as u64 == size {
            Ok(bytes)
        } else {
            Err(damaged(format_args!("`{name}` has the wrong size")))
        }
    }
}

fn damaged(cause: impl std::fmt::Display) -> FormatError {
    FormatError::invalid(format_args!("the zip archive is damaged or cut short: {cause}"))
}
