//! The `reach` command: arguments, progress and exit status around the reach libraries.
//!
//! Answers go to standard output, and everything else to standard error. `reach --help` lists the commands.

mod arguments;
mod caveats;
mod commands;
mod console;
mod outputs;
mod progress;
mod scene;
mod search;
mod table;
mod template;
mod values;

use std::process::ExitCode;

use clap::Parser;

use crate::arguments::Arguments;

fn main() -> ExitCode {
    let exit = commands::dispatch(Arguments::parse()).unwrap_or_else(|error| {
        console::tell(format_args!("error: {error:#}"));
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}

/// The exit status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Unsafe = 1,
    BadInput = 2,
    StoppedEarly = 3,
}
