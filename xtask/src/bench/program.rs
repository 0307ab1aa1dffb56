//! Our side of every measurement: the `reach` program, run as a user would run it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, thread};

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::options::Common;
use super::process::{Usage, measure};
use crate::workspace::{cargo, corpus, metadata, output, root};

pub(super) struct Reach {
    program: PathBuf,
    results: PathBuf,
    pub(super) repeats: usize,
    pub(super) repeat_seconds: f64,
    pub(super) corpus: PathBuf,
    pub(super) threads: usize,
}

/// Repeated runs of one problem.
pub(super) struct Runs {
    /// The last run's result, and the file that holds it.
    pub(super) result: ResultFile,
    pub(super) file: PathBuf,
    pub(super) count: usize,
    /// Medians.
    pub(super) solve_seconds: f64,
    pub(super) process_seconds: f64,
    /// The highest of all runs.
    pub(super) peak_bytes: u64,
}

/// What the measurements need of a result file, read as any other program would read it.
#[derive(Debug, Deserialize)]
pub(super) struct ResultFile {
    pub(super) status: String,
    pub(super) steps: Vec<Step>,
    pub(super) stats: Stats,
}

#[derive(Debug, Deserialize)]
pub(super) struct Step {
    facets: Vec<Facet>,
}

#[derive(Debug, Deserialize)]
pub(super) struct Facet {
    pub(super) normal: Vec<f64>,
    pub(super) offset: f64,
    pub(super) attained: f64,
}

#[derive(Debug, Deserialize)]
pub(super) struct Stats {
    solve_seconds: f64,
    pub(super) nodes: u64,
}

/// Builds the release program, and gives its path.
pub(super) fn build() -> Result<PathBuf> {
    output(cargo(root()).args(["build", "--release", "--package", "reach-cli"]))?;
    Ok(metadata(root())?.target_directory.into_std_path_buf().join("release/reach"))
}

impl Reach {
    /// Builds the program, unless the options name one.
    pub(super) fn prepare(options: &Common) -> Result<Self> {
        let (corpus, target) = (corpus()?, metadata(root())?.target_directory.into_std_path_buf());
        let results = target.join("bench-results");
        fs::create_dir_all(&results)?;
        Ok(Self {
            program: options.reach.clone().map_or_else(build, Ok)?,
            results,
            repeats: options.repeats.get(),
            repeat_seconds: options.repeat_seconds,
            corpus,
            threads: options.threads.map_or_else(thread::available_parallelism, Ok)?.get(),
        })
    }

    pub(super) fn problem(&self, name: &str) -> PathBuf {
        self.corpus.join(format!("problems/{name}.toml"))
    }

    /// Runs a problem of the corpus with default settings, but for `flags`.
    pub(super) fn solve(&self, name: &str, threads: usize, flags: &[&str], cap: f64) -> Result<Runs> {
        let file = self.results.join(format!("{name}{}--threads={threads}.json", flags.concat()));
        let mut command = Command::new(&self.program);
        command.arg("run").arg(self.problem(name)).arg("--output").arg(&file).args(flags);
        command.args([format!("--threads={threads}"), format!("--time-limit={cap}")]);

        let mut runs: Vec<(Usage, f64)> = Vec::new();
        loop {
            let usage = measure(&command)?;
            ensure!(matches!(usage.exit_code, Some(0 | 3)), "{command:?} failed:\n{}", usage.messages);
            let result: ResultFile = serde_json::from_slice(&fs::read(&file)?)?;
            runs.push((usage, result.stats.solve_seconds));
            let spent: f64 = runs.iter().map(|run| run.0.seconds).sum();
            if runs.len() == self.repeats || spent > self.repeat_seconds || !result.converged() {
                // Runs that converged say nothing about one that did not.
                let runs = if result.converged() { &runs[..] } else { &runs[runs.len() - 1..] };
                return Ok(Runs {
                    result,
                    file,
                    count: runs.len(),
                    solve_seconds: median(runs.iter().map(|run| run.1)),
                    process_seconds: median(runs.iter().map(|run| run.0.seconds)),
                    peak_bytes: runs.iter().map(|run| run.0.peak_bytes).fold(0, u64::max),
                });
            }
        }
    }

    /// Answers a VNN-LIB query once.
    pub(super) fn verify(&self, network: &Path, query: &Path, cap: f64) -> Result<Usage> {
        let mut command = Command::new(&self.program);
        command.arg("verify").arg(query).arg("--network").arg(network);
        measure(command.args([format!("--threads={}", self.threads), format!("--timeout={cap}")]))
    }
}

impl ResultFile {
    pub(super) fn converged(&self) -> bool {
        self.status == "converged"
    }

    pub(super) fn facets(&self) -> impl Iterator<Item = &Facet> {
        self.steps.iter().flat_map(|step| &step.facets)
    }

    /// The status, with the widest gap if the run stopped early.
    pub(super) fn outcome(&self) -> String {
        let gap = self.facets().map(|facet| facet.offset - facet.attained).fold(0.0, f64::max);
        if self.converged() { self.status.clone() } else { format!("{}, gap {gap:.2e}", self.status) }
    }
}

/// The middle value, or the mean of the two in the middle.
fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_is_in_the_middle() {
        assert_eq!(median([9.0, 1.0, 2.0]), 2.0);
        assert_eq!(median([9.0, 1.0, 4.0, 2.0]), 3.0);
    }
}
