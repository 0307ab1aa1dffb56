//! The corpus's nonlinear instances, most of them from ARCH-COMP, against their targets.

mod instance;
mod peers;
mod polar;
mod published;
mod scaling;
mod sets;
mod targets;
mod verdicts;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};

use self::polar::Polar;
use self::published::Published;
use self::targets::Findings;
use super::baseline;
use super::options::{Common, positive};
use super::program::{Question, Reach};
use crate::workspace::require_none;

/// The time limits in seconds, unless the options set others.
const CAP: f64 = 60.0;
const SETS_CAP: f64 = 10.0;

/// The options of `bench-peers --suite arch`.
#[derive(Debug, Default, PartialEq, Args)]
#[group(skip)]
#[command(next_help_heading = "The arch suite")]
pub(super) struct Options {
    /// POLAR-Express's folder ARCH-COMP22, with its programs built
    #[arg(long, value_name = "FOLDER")]
    polar: Option<PathBuf>,
    /// The parts to run [default: all]
    #[arg(long, value_name = "PART", value_delimiter = ',')]
    parts: Vec<Part>,
    /// The time limit of one run of the part `sets` [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    sets_cap: Option<f64>,
    /// Print only a comparison of the verdicts with this other build of reach
    #[arg(long, value_name = "PATH", conflicts_with_all = ["polar", "parts", "sets_cap"])]
    baseline: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    /// Each instance's verdict, beside the published times and the peers
    Verdicts,
    /// Each instance's sets, beside the widths that simulation finds
    Sets,
    /// All threads against one, on cartpole
    Threads,
    /// Ten times the horizon of tora-remain, from one point
    Horizon,
}

/// Prints the tables. A missed target is only reported, but a wrong answer or a failed run is an error.
pub(super) fn run(options: &Options, common: &Common, names: &[String], peer_cap: Option<f64>) -> Result<()> {
    let cap = common.cap.unwrap_or(CAP);
    let polar =
        options.polar.as_deref().map(|folder| Polar::find(folder, peer_cap.unwrap_or(cap))).transpose()?;
    let reach = Reach::prepare(common)?;
    let folder = reach.corpus.join("nonlinear");
    let instances = instance::select(&folder, names)?;
    if let Some(other) = &options.baseline {
        let jobs =
            instances.iter().map(|instance| reach.job(Question::Verdict, instance.problem.clone(), cap));
        return baseline::run(&reach, other, jobs);
    }

    let wanted = |part| options.parts.is_empty() || options.parts.contains(&part);
    let mut findings = Findings::default();
    if wanted(Part::Verdicts) {
        let published = Published::read(&folder.join("README.md"))?;
        let verdicts = verdicts::run(&reach, &instances, cap, &mut findings);
        peers::run(&reach, &verdicts, polar.as_ref(), &mut findings);
        published.compare(&verdicts, &mut findings)?;
    }
    if wanted(Part::Sets) {
        sets::run(&reach, &instances, options.sets_cap.unwrap_or(SETS_CAP), &mut findings)?;
    }
    if wanted(Part::Threads) {
        scaling::threads(&reach, &folder, cap, &mut findings);
    }
    if wanted(Part::Horizon) {
        scaling::horizon(&reach, &folder, cap, &mut findings)?;
    }
    findings.print_targets();
    require_none(&findings.faults)
}
