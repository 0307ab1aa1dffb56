//! Measures the release `reach` on the corpus, alone and beside other tools.

mod acasxu;
mod lirpa;
pub(crate) mod process;
mod program;
pub(crate) mod resources;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};

use self::program::Reach;
use crate::workspace::{require_none, root};

/// The options of `bench-peers`.
#[derive(Debug, Args)]
pub(crate) struct Peers {
    /// An interpreter that can import the peers: auto_LiRPA with safetensors, and nnenum
    #[arg(long, value_name = "PATH", required_unless_present = "ours_only", value_parser = interpreter)]
    python: Option<PathBuf>,
    /// Run no peer
    #[arg(long, conflicts_with = "python")]
    ours_only: bool,
    /// Run one suite instead of both
    #[arg(long)]
    suite: Option<Suite>,
    /// The problems of the `sets` suite
    #[arg(long, value_name = "NAME", value_delimiter = ',', default_values = lirpa::PROBLEMS)]
    problems: Vec<String>,
    /// The ACAS Xu instances, as NETWORK:PROPERTY, with either left out for all: 3_3:2,1_9:,:4
    #[arg(long, value_name = "PATTERN", value_delimiter = ',')]
    instances: Vec<String>,
    #[command(flatten)]
    common: Common,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Suite {
    /// Reachable sets, beside auto_LiRPA
    Sets,
    /// The ACAS Xu queries, beside nnenum
    Acasxu,
}

/// The options of every measurement.
#[derive(Debug, Args)]
struct Common {
    /// The time limit of one run [default: 100 for sets, 116 for ACAS Xu, 120 for bench-resources]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    cap: Option<f64>,
    /// The threads of each tool [default: all cores]
    #[arg(long)]
    threads: Option<NonZeroUsize>,
    /// The most runs for one median; slow runs are repeated less often
    #[arg(long, default_value = "21")]
    repeats: NonZeroUsize,
    /// Measure this program instead of building one
    #[arg(long, value_name = "PATH")]
    reach: Option<PathBuf>,
}

pub(crate) fn run(options: &Peers) -> Result<()> {
    let reach = Reach::prepare(&options.common)?;
    let (python, cap) = (options.python.as_deref(), options.common.cap);
    let mut faults = Vec::new();
    if options.suite != Some(Suite::Acasxu) {
        faults.extend(lirpa::run(&reach, python, &options.problems, cap.unwrap_or(100.0))?);
    }
    if options.suite != Some(Suite::Sets) {
        faults.extend(acasxu::run(&reach, python, &options.instances, cap.unwrap_or(116.0))?);
    }
    require_none(&faults)
}

/// One of the drivers in `benches/peers`.
fn driver(python: &Path, script: &str, threads: usize, cap: f64) -> Command {
    let mut command = Command::new(python);
    command.arg(root().join("benches/peers").join(script));
    command.args([format!("--threads={threads}"), format!("--cap={cap}")]);
    // Both peers bring their own parallelism, which these pools would only disturb.
    command.env("OPENBLAS_NUM_THREADS", "1").env("OMP_NUM_THREADS", "1");
    command
}

fn interpreter(text: &str) -> Result<PathBuf> {
    Command::new(text).arg("--version").output().context("it cannot be started")?;
    Ok(text.into())
}

fn positive(text: &str) -> Result<f64> {
    let seconds: f64 = text.parse()?;
    ensure!(seconds > 0.0 && seconds.is_finite(), "it must be positive and finite");
    Ok(seconds)
}

/// The middle value, or the mean of the two in the middle.
fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_averages_have_their_textbook_values() {
        assert_eq!(median([9.0, 1.0, 2.0]), 2.0);
        assert_eq!(median([9.0, 1.0, 4.0, 2.0]), 3.0);
        assert!((geometric_mean(&[10.0, 1000.0, 100.0]) - 100.0).abs() < 1e-9);
    }
}
