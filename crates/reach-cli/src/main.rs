//! The `reach` command: arguments, progress and exit status around the reach libraries.
//!
//! Answers go to standard output, and everything else to standard error. `reach --help` lists the commands.

mod arguments;
mod backward;
mod capabilities;
mod commands;
mod console;
mod demos;
mod exit;
mod limits;
mod outputs;
mod progress;
mod table;
mod values;
mod verdicts;

use std::process::ExitCode;

use clap::Parser;

use crate::arguments::Arguments;
use crate::exit::Exit;

fn main() -> ExitCode {
    let exit = commands::dispatch(Arguments::parse()).unwrap_or_else(|error| {
        console::tell(format_args!("error: {error:#}"));
        Exit::of_error(&error)
    });
    ExitCode::from(exit as u8)
}
