//! What the command lines of the measurements share.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;

/// The options of every measurement.
#[derive(Debug, Args)]
pub(super) struct Common {
    /// The time limit of one run [default: 100 for sets, 116 for ACAS Xu, 60 for arch, 120 for bench-resources]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    pub(super) cap: Option<f64>,
    /// The threads of each tool [default: all cores]
    #[arg(long)]
    pub(super) threads: Option<NonZeroUsize>,
    /// The most runs for one median
    #[arg(long, default_value = "21")]
    pub(super) repeats: NonZeroUsize,
    /// Repeat no more once the runs for one median have taken this long
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = positive)]
    pub(super) repeat_seconds: f64,
    /// Measure this program instead of building one
    #[arg(long, value_name = "PATH")]
    pub(super) reach: Option<PathBuf>,
}

pub(super) fn positive(text: &str) -> Result<f64> {
    let seconds: f64 = text.parse()?;
    ensure!(seconds > 0.0 && seconds.is_finite(), "it must be positive and finite");
    Ok(seconds)
}
