//! The chores of this workspace. Run `cargo xtask --help` for the list.

mod alone;
mod bench;
mod layers;
mod package;
mod paper;
mod table;
mod train;
mod workspace;

use std::ffi::OsString;

use anyhow::Result;
use clap::Parser;

/// The chores of the reach workspace.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Check that each crate builds alone: with its default features, with none, and with each of them
    Alone,
    /// Measure the cost of ten times the horizon and the states, and how well the limits then hold
    BenchLimits(bench::limits::Options),
    /// Time reach beside auto_LiRPA, nnenum and POLAR-Express on the corpus in REACH_CORPUS
    BenchPeers(bench::Peers),
    /// Measure time and memory on the corpus in REACH_CORPUS, and their growth with threads and horizon
    BenchResources(bench::resources::Resources),
    /// Check that no crate depends on one above it, and that the algorithms do no I/O
    Layers,
    #[command(hide = true)]
    Measure { program: OsString, arguments: Vec<OsString> },
    /// Package the crates, then install and use them from the packages and from a git URL
    Package(package::Options),
    /// Redraw the figures and the table of the paper, from the corpus in REACH_CORPUS or else from the demos
    Paper(paper::Paper),
    /// Fit the demos' controllers
    Train(train::Options),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Alone => alone::run(),
        Task::BenchLimits(options) => bench::limits::run(&options),
        Task::BenchPeers(options) => bench::run(&options),
        Task::BenchResources(options) => bench::resources::run(&options),
        Task::Layers => layers::run(),
        Task::Measure { program, arguments } => bench::process::report(&program, &arguments),
        Task::Package(options) => package::run(&options),
        Task::Paper(options) => paper::run(&options),
        Task::Train(options) => train::run(&options),
    }
}
