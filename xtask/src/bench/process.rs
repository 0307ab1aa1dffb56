//! The wall time and peak memory of a whole process.
//!
//! A child's peak starts at that of its parent, which here holds whole result files. So a fresh
//! copy of this program stands between the two, and reports what it saw.

use std::ffi::OsString;
use std::io::BufRead;
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs, io};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;
use wait4::Wait4;

use crate::workspace::output;

/// What a process did.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Usage {
    pub(super) seconds: f64,
    /// When it began to print, or ended if it printed nothing.
    pub(super) seconds_to_print: f64,
    pub(super) peak_bytes: u64,
    /// None if a signal ended it.
    pub(super) exit_code: Option<i32>,
    pub(super) first_line: String,
    /// What it printed after its last empty line.
    pub(super) last_paragraph: String,
    /// Its standard error, which would break up the tables, and how it ended.
    pub(super) messages: String,
}

/// Runs `command` to its end.
pub(super) fn measure(command: &Command) -> Result<Usage> {
    let mut between = Command::new(env::current_exe()?);
    between.args(["measure", "--"]).arg(command.get_program()).args(command.get_args());
    between.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    Ok(serde_json::from_str(&output(&mut between)?)?)
}

/// The hidden task that [`measure`] starts.
pub(crate) fn report(program: &OsString, arguments: &[OsString]) -> Result<()> {
    let messages = NamedTempFile::new()?;
    let mut command = Command::new(program);
    command.args(arguments).stdout(Stdio::piped()).stderr(messages.reopen()?);
    let start = Instant::now();
    let child = command.spawn();
    let mut child = child.with_context(|| format!("cannot start {}", program.display()))?;
    let mut stream = io::BufReader::new(child.stdout.take().expect("the output is piped"));
    stream.fill_buf()?;
    let seconds_to_print = start.elapsed().as_secs_f64();
    let printed = io::read_to_string(stream)?;
    let end = child.wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    let usage = Usage {
        seconds,
        seconds_to_print,
        peak_bytes: end.rusage.maxrss,
        exit_code: end.status.code(),
        first_line: printed.lines().next().unwrap_or_default().into(),
        last_paragraph: printed.rsplit("\n\n").next().unwrap_or_default().into(),
        messages: format!("{}({})", String::from_utf8_lossy(&fs::read(&messages)?), end.status),
    };
    Ok(serde_json::to_writer(io::stdout(), &usage)?)
}
