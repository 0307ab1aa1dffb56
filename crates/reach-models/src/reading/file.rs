//! The one way in from the disk.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::FormatError;

pub const MEBIBYTE: u64 = 1 << 20;

/// The content of a file of at most `limit` bytes. A larger one is refused before it is read.
pub fn read(path: &Path, limit: u64) -> Result<Vec<u8>, FormatError> {
    let failed = |error| FormatError::io("read the file", &error).in_file(path);
    let too_large = || {
        let limit = limit / MEBIBYTE;
        FormatError::too_large(format!("the file is larger than the limit of {limit} MiB")).in_file(path)
    };
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > limit {
        return Err(too_large());
    }
    // A pipe or a device reports no size, so the limit also applies while reading.
    let mut bytes = Vec::with_capacity(size as usize);
    file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}
