//! Text as editors and spreadsheets save it.

use crate::FormatError;

/// The text of a file, as [`decode`] gives it.
#[cfg(feature = "keras")]
pub fn read(path: &std::path::Path) -> Result<String, FormatError> {
    const MAX_BYTES: u64 = 256 * crate::reading::file::MEBIBYTE;
    decode(&crate::reading::file::read(path, MAX_BYTES)?).map_err(|error| error.in_file(path))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
///
/// A byte of a legacy code page becomes U+FFFD rather than a guess. That is harmless in a comment or
/// a title, and is no part of any number or keyword.
pub fn decode(bytes: &[u8]) -> Result<String, FormatError> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(FormatError::unsupported("the text is in UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?.into(),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?.into(),
        _ => String::from_utf8_lossy(bytes),
    };
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    if text.contains('\0') {
        return Err(FormatError::invalid("the file holds binary data, where text is expected"));
    }
    Ok(if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, FormatError> {
    let (pairs, []) = bytes.as_chunks() else {
        return Err(FormatError::invalid("the file starts as UTF-16 text, but ends in half a character"));
    };
    let characters = char::decode_utf16(pairs.iter().copied().map(unit));
    Ok(characters.map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}
