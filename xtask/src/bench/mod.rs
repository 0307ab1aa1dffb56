//! Measures the release `reach` on the corpus and on generated problems, alone and beside other tools.

mod acasxu;
mod arch;
mod baseline;
pub(crate) mod limits;
mod lirpa;
mod options;
mod peer;
pub(crate) mod process;
mod program;
pub(crate) mod resources;
mod result;

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};

use self::options::{Common, positive};
use self::peer::Peer;
use self::program::Reach;
use crate::workspace::require_none;

/// The options of `bench-peers`.
#[derive(Debug, Args)]
pub(crate) struct Peers {
    /// An interpreter that can import the peers: auto_LiRPA with safetensors, and nnenum
    #[arg(long, value_name = "PATH", value_parser = interpreter)]
    python: Option<PathBuf>,
    /// Run no peer
    #[arg(long, conflicts_with_all = ["python", "polar"])]
    ours_only: bool,
    /// Run one suite, and so one peer [default: sets and acasxu]
    #[arg(long)]
    suite: Option<Suite>,
    /// The problems of the `sets` or the `arch` suite [default: seven for sets, and all for arch]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    problems: Vec<String>,
    /// The searches that auto_LiRPA runs
    #[arg(long, value_name = "TREE", value_delimiter = ',', default_value = "each-step,all-steps")]
    trees: Vec<lirpa::Tree>,
    /// The ACAS Xu instances, as NETWORK:PROPERTY, with either left out for all: 3_3:2,1_9:,:4
    #[arg(long, value_name = "PATTERN", value_delimiter = ',')]
    instances: Vec<String>,
    /// The time limit of one run of a peer; a ratio to a run that it stops is a lower bound [default: --cap]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    peer_cap: Option<f64>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    arch: arch::Options,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Suite {
    /// Reachable sets, beside auto_LiRPA
    Sets,
    /// The ACAS Xu queries, beside nnenum
    Acasxu,
    /// The nonlinear instances, beside their published times and POLAR-Express
    Arch,
}

pub(crate) fn run(options: &Peers) -> Result<()> {
    if options.suite == Some(Suite::Arch) {
        return arch::run(&options.arch, &options.common, &options.problems, options.peer_cap);
    }
    ensure!(
        options.arch == arch::Options::default(),
        "--polar, --parts, --sets-cap and --baseline need --suite arch"
    );
    ensure!(options.python.is_some() || options.ours_only, "give the peers' --python PATH, or --ours-only");
    let reach = Reach::prepare(&options.common)?;
    let terms = |usual_cap| {
        let (cap, threads) = (options.common.cap.unwrap_or(usual_cap), reach.threads);
        let peer = |python| Peer { python, threads, cap: options.peer_cap.unwrap_or(cap) };
        (cap, options.python.as_deref().map(peer))
    };
    let mut faults = Vec::new();
    if options.suite != Some(Suite::Acasxu) {
        let (cap, peer) = terms(100.0);
        let usual = lirpa::PROBLEMS.map(String::from);
        let problems = if options.problems.is_empty() { &usual[..] } else { &options.problems };
        faults.extend(lirpa::run(&reach, cap, peer, problems, &options.trees)?);
    }
    if options.suite != Some(Suite::Sets) {
        let (cap, peer) = terms(116.0);
        faults.extend(acasxu::run(&reach, cap, peer, &options.instances)?);
    }
    require_none(&faults)
}

fn interpreter(text: &str) -> Result<PathBuf> {
    Command::new(text).arg("--version").output().context("it cannot be started")?;
    Ok(text.into())
}
