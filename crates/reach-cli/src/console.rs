//! The standard streams. `println!` panics on a closed pipe, so nothing here uses it.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use anyhow::{Context, Result};

/// Writes to standard output. A reader that has stopped listening, such as `head`, is no error.
pub(crate) fn stream(content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut output = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match content(&mut output).and_then(|()| output.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}

/// Prints an answer, and ends its last line.
pub(crate) fn answer(text: impl Display) -> Result<()> {
    stream(|output| writeln!(output, "{}", text.to_string().trim_end()))
}

/// Prints a message on standard error. If that fails, there is nowhere left to say so.
pub(crate) fn tell(text: impl Display) {
    _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

pub(crate) fn note(text: impl Display) {
    tell(format_args!("note: {text}"));
}

/// "1 step", "2 steps".
pub(crate) fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}
