//! The result's text.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use serde_json::ser::Formatter;

use super::{FORMAT, ResultFile};
use crate::FormatError;
use crate::problem::default_state_names;

pub(super) fn parse(text: &str) -> Result<ResultFile, FormatError> {
    #[derive(Deserialize)]
    struct Header {
        format: usize,
    }
    let result = serde_json::from_str::<ResultFile>(text);
    // A later format may not parse at all, and then its number is the better complaint.
    let format = match &result {
        Ok(result) => result.format,
        Err(_) => serde_json::from_str(text).map_or(FORMAT, |header: Header| header.format),
    };
    if format != FORMAT {
        return Err(FormatError::unknown_format(format, FORMAT));
    }
    let mut result = result.map_err(|error| {
        let cause = if error.is_eof() {
            "the file is cut short"
        } else {
            "not a result of `reach run` or `reach verify`"
        };
        FormatError::invalid(format!("{cause}: {error}")).at_line(error.line())
    })?;
    if result.horizon == 0 {
        result.horizon = result.steps.len();
    }
    if result.state_names.is_empty() {
        let first = result.steps.iter().flat_map(|step| &step.facets).next();
        result.state_names = default_state_names(first.map_or(0, |facet| facet.normal.len()));
    }
    Ok(result)
}

pub(super) fn write(result: &ResultFile, mut writer: impl Write) -> io::Result<()> {
    result.serialize(&mut serde_json::Serializer::with_formatter(&mut writer, Lines::default()))?;
    writer.write_all(b"\n")
}

/// Starts a line at each top-level key and each inner object, and is otherwise compact.
#[derive(Default)]
struct Lines {
    depth: usize,
    in_list: bool,
}

impl Formatter for Lines {
    fn begin_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.depth += 1;
        if self.in_list { write!(writer, "\n{:1$}{{", "", 2 * self.depth) } else { writer.write_all(b"{") }
    }

    fn end_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.depth -= 1;
        writer.write_all(if self.depth == 0 { b"\n}" } else { b"}" })
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, writer: &mut W, first: bool) -> io::Result<()> {
        self.in_list = false;
        writer.write_all(if first { b"" } else { b"," })?;
        writer.write_all(if self.depth == 1 { b"\n  " } else { b"" })
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        writer.write_all(if self.depth == 1 { b": " } else { b":" })
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, writer: &mut W, first: bool) -> io::Result<()> {
        self.in_list = true;
        writer.write_all(if first { b"" } else { b"," })
    }
}

/// A number that may have overflowed. JSON has no such number, so it is the text `"inf"`, `"-inf"` or `"NaN"`.
pub(super) mod extended {
    use serde::{Deserialize, Deserializer, Serializer};

    pub(crate) fn serialize<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        if value.is_finite() { serializer.serialize_f64(*value) } else { serializer.collect_str(value) }
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a number, \"inf\" or \"-inf\"")]
        enum Written {
            Finite(f64),
            Other(Word),
        }
        #[derive(Deserialize)]
        enum Word {
            #[serde(rename = "inf")]
            Plus,
            #[serde(rename = "-inf")]
            Minus,
            NaN,
        }
        Ok(match Written::deserialize(deserializer)? {
            Written::Finite(value) => value,
            Written::Other(Word::Plus) => f64::INFINITY,
            Written::Other(Word::Minus) => f64::NEG_INFINITY,
            Written::Other(Word::NaN) => f64::NAN,
        })
    }
}

/// Rows of [`extended`] numbers.
pub(super) mod extended_rows {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize, Deserialize)]
    struct Number(#[serde(with = "super::extended")] f64);

    pub(crate) fn serialize<S: Serializer>(rows: &[Vec<f64>], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(rows.iter().map(|row| row.iter().copied().map(Number).collect::<Vec<_>>()))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Vec<f64>>, D::Error> {
        let rows = Vec::<Vec<Number>>::deserialize(deserializer)?;
        Ok(rows.into_iter().map(|row| row.into_iter().map(|number| number.0).collect()).collect())
    }
}
