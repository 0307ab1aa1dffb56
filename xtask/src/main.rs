//! The chores of this workspace. Run `cargo xtask --help` for the list.

use anyhow::Result;
use clap::Parser;

/// The chores of the reach workspace.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {}

fn main() -> Result<()> {
    Task::try_parse().map_or_else(|error| error.exit(), |task| match task {})
}
