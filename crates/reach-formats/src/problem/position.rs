//! Places in the text of a TOML file. A position counts bytes from 0; lines and columns count from 1.

pub(super) fn line_of(text: &str, position: usize) -> usize {
    1 + text.bytes().take(position).filter(|&byte| byte == b'\n').count()
}

pub(super) fn column_of(text: &str, position: usize) -> usize {
    let before = text.get(..position).unwrap_or(text);
    1 + before.chars().rev().take_while(|&character| character != '\n').count()
}

/// The position in a string `literal`, which has its quotes and escapes, of a `byte` of its value.
pub(super) fn in_literal(literal: &str, byte: usize) -> usize {
    let has_escapes = literal.starts_with('"');
    let mut rest = match literal.strip_prefix(r#"""""#).or(literal.strip_prefix("'''")) {
        Some(lines) => lines.strip_prefix('\n').unwrap_or(lines),
        None => literal.get(1..).unwrap_or_default(),
    };
    let mut decoded = 0;
    while let Some(first) = rest.chars().next() {
        let (written, meant) = if first == '\\' && has_escapes {
            escape_lengths(rest)
        } else {
            (first.len_utf8(), first.len_utf8())
        };
        decoded += meant;
        if decoded > byte {
            break;
        }
        rest = rest.get(written..).unwrap_or_default();
    }
    literal.len() - rest.len()
}

/// The bytes of the escape that starts `text`, and the bytes that it stands for.
fn escape_lengths(text: &str) -> (usize, usize) {
    let digits = match text[1..].chars().next() {
        // A backslash that ends a line takes all the white space after it.
        Some(next) if next.is_ascii_whitespace() => {
            return (text.len() - text[1..].trim_ascii_start().len(), 0);
        }
        Some('x') => 2,
        Some('u') => 4,
        Some('U') => 8,
        _ => return (2, 1),
    };
    let code = text.get(2..2 + digits).and_then(|code| u32::from_str_radix(code, 16).ok());
    (2 + digits, code.and_then(char::from_u32).map_or(1, char::len_utf8))
}
