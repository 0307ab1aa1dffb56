//! Reading and writing a result.

use std::io::{self, Write};
use std::path::Path;

use reach_models::reading::{file, text};

use super::file::{MAX_BYTES, ResultFile};
use super::json;
use crate::{Destination, FormatError};

impl ResultFile {
    /// Reads a result file. Keys that this version does not know are passed over.
    ///
    /// # Errors
    /// If the file is missing, malformed, in a later format or past 2 GiB, or its shapes disagree.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FormatError> {
        let path = path.as_ref();
        let text = text::decode(&file::read(path, MAX_BYTES)?);
        let result = text.and_then(|text| json::parse(&text));
        result.and_then(|result| result.check().map(|()| result)).map_err(|error| error.in_file(path))
    }

    /// Writes the file, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written, or as [`ResultFile::write_to`]. An existing file then stays as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), FormatError> {
        Destination::new(path)?.write(|writer| self.write_to(writer))
    }

    /// Writes the JSON, with one facet on each line.
    ///
    /// # Errors
    /// If `writer` fails, or the record is one that [`ResultFile::read`] would refuse.
    pub fn write_to(&self, writer: impl Write) -> io::Result<()> {
        self.check().map_err(invalid_data)?;
        json::write(self, writer)
    }
}

pub(super) fn invalid_data(error: FormatError) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, error)
}
