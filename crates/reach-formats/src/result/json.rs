//! The result's text.

use std::io::{self, BufWriter, Write};

use serde::ser::SerializeStruct;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::ser::{CompactFormatter, Formatter};

use super::file::{FORMAT, ResultFile};
use crate::FormatError;
use crate::names::default_state_names;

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

pub(super) fn write(result: &impl Serialize, writer: impl Write) -> io::Result<()> {
    // The text comes a few bytes at a time, and a call into the caller's writer would cost more than they do.
    let mut writer = BufWriter::with_capacity(1 << 16, writer);
    result.serialize(&mut serde_json::Serializer::with_formatter(&mut writer, Lines::default()))?;
    writer.write_all(b"\n")?;
    writer.flush()
}

impl Serialize for ResultFile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        WithSteps(self, &self.steps).serialize(serializer)
    }
}

/// A result with these steps in place of its own.
pub(super) struct WithSteps<'a, T>(pub(super) &'a ResultFile, pub(super) T);

impl<T: Serialize> Serialize for WithSteps<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        fn optional<S: SerializeStruct>(
            fields: &mut S,
            key: &'static str,
            value: &Option<impl Serialize>,
        ) -> Result<(), S::Error> {
            if value.is_some() { fields.serialize_field(key, value) } else { fields.skip_field(key) }
        }
        const REQUIRED_KEYS: usize = 10;
        // Every field is named, so that a new one cannot be forgotten here.
        let ResultFile {
            format,
            name,
            verdict,
            status,
            reason,
            tolerance,
            template,
            horizon,
            sample_time,
            between_samples,
            state_names,
            plant,
            initial,
            properties,
            counterexample,
            invariants,
            steps: _,
            backward,
            trajectories,
            stats,
        } = self.0;
        let invariants = &Some(invariants).filter(|invariants| !invariants.is_empty());
        let present = [
            verdict.is_some(),
            reason.is_some(),
            plant.is_some(),
            template.is_some(),
            backward.is_some(),
            sample_time.is_some(),
            between_samples.is_some(),
            initial.is_some(),
            counterexample.is_some(),
            invariants.is_some(),
        ];
        let count = REQUIRED_KEYS + present.into_iter().filter(|&is_present| is_present).count();
        let mut fields = serializer.serialize_struct("ResultFile", count)?;
        fields.serialize_field("format", format)?;
        fields.serialize_field("name", name)?;
        optional(&mut fields, "verdict", verdict)?;
        fields.serialize_field("status", status)?;
        optional(&mut fields, "reason", reason)?;
        fields.serialize_field("tolerance", tolerance)?;
        optional(&mut fields, "template", template)?;
        fields.serialize_field("horizon", horizon)?;
        optional(&mut fields, "sample_time", sample_time)?;
        optional(&mut fields, "between_samples", between_samples)?;
        fields.serialize_field("state_names", state_names)?;
        optional(&mut fields, "plant", plant)?;
        optional(&mut fields, "initial", initial)?;
        fields.serialize_field("properties", properties)?;
        optional(&mut fields, "counterexample", counterexample)?;
        optional(&mut fields, "invariants", invariants)?;
        fields.serialize_field("steps", &self.1)?;
        optional(&mut fields, "backward", backward)?;
        fields.serialize_field("trajectories", trajectories)?;
        fields.serialize_field("stats", stats)?;
        fields.end()
    }
}

/// Starts a line at each top-level key and each inner object, and is otherwise compact.
#[derive(Default)]
struct Lines {
    depth: usize,
    in_list: bool,
    recent: RecentNumbers,
}

/// The text of some numbers that were written, each in the place that its bits hash to. Most numbers of a
/// large result are a few that repeat: the entries of a box's normals, and the bounds of the noise.
struct RecentNumbers(Vec<(u64, Vec<u8>)>);

impl RecentNumbers {
    const PLACE_BITS: u32 = 9;
    /// 2^64 over the golden ratio, which spreads every bit of a number into the top ones.
    const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

    fn text(&mut self, value: f64) -> io::Result<&[u8]> {
        let (bits, text) =
            &mut self.0[(value.to_bits().wrapping_mul(Self::MIXER) >> (64 - Self::PLACE_BITS)) as usize];
        if *bits != value.to_bits() || text.is_empty() {
            *bits = value.to_bits();
            text.clear();
            CompactFormatter.write_f64(text, value)?;
        }
        Ok(text)
    }
}

impl Default for RecentNumbers {
    fn default() -> Self {
        Self(vec![(0, Vec::new()); 1 << Self::PLACE_BITS])
    }
}

impl Formatter for Lines {
    fn write_f64<W: ?Sized + Write>(&mut self, writer: &mut W, value: f64) -> io::Result<()> {
        writer.write_all(self.recent.text(value)?)
    }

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
        if first { Ok(()) } else { writer.write_all(b",") }
    }
}
