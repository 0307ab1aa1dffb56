//! Our side of every measurement: the `reach` program, run as a user would run it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{array, fs, thread};

use anyhow::{Context, Result, ensure};

use super::options::Common;
use super::process::{Usage, measure};
use super::result::ResultFile;
use crate::table::{self, memory, time};
use crate::workspace::{cargo, corpus, metadata, output, root};

pub(super) struct Reach {
    program: PathBuf,
    /// The folder for the files that a measurement writes.
    pub(super) results: PathBuf,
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

/// One command line to measure. [`Reach::job`] gives the usual one.
#[derive(Debug, Clone)]
pub(super) struct Job {
    pub(super) program: PathBuf,
    pub(super) question: Question,
    pub(super) problem: PathBuf,
    pub(super) threads: usize,
    pub(super) flags: Vec<String>,
    pub(super) cap: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Question {
    /// `reach run`
    Sets,
    /// `reach verify`, with no time for the sets that follow the verdict
    Verdict,
}

/// One run of a job.
struct Run {
    usage: Usage,
    solve_seconds: f64,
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

    /// A job with default settings, on all the threads.
    pub(super) fn job(&self, question: Question, problem: PathBuf, cap: f64) -> Job {
        let (program, threads) = (self.program.clone(), self.threads);
        Job { program, question, problem, threads, flags: Vec::new(), cap }
    }

    /// Runs a problem of the corpus with default settings, but for `flags`.
    pub(super) fn solve(&self, name: &str, threads: usize, flags: &[&str], cap: f64) -> Result<Runs> {
        let flags = flags.iter().map(ToString::to_string).collect();
        let [runs] =
            self.repeat([Job { threads, flags, ..self.job(Question::Sets, self.problem(name), cap) }])?;
        Ok(runs)
    }

    /// Repeats the jobs in turn, so that a change in the machine's speed falls on all of them alike.
    pub(super) fn repeat<const N: usize>(&self, jobs: [Job; N]) -> Result<[Runs; N]> {
        let files: [_; N] = array::from_fn(|index| self.results.join(jobs[index].file_name(index)));
        let mut history: [Vec<Run>; N] = array::from_fn(|_| Vec::new());
        loop {
            let mut results = Vec::new();
            for ((job, file), runs) in jobs.iter().zip(&files).zip(&mut history) {
                let (usage, result) = job.run(file)?;
                // Runs that finished say nothing about one that did not.
                if !result.finished() {
                    runs.clear();
                }
                runs.push(Run { usage, solve_seconds: result.stats.solve_seconds });
                results.push(result);
            }
            let enough =
                |runs: &Vec<Run>| self.enough(runs.len(), runs.iter().map(|run| run.usage.seconds).sum());
            if history.iter().any(enough) || !results.iter().all(ResultFile::finished) {
                let mut results = results.into_iter();
                return Ok(array::from_fn(|index| {
                    Runs::new(results.next().expect("each job has run"), &files[index], &history[index])
                }));
            }
        }
    }

    /// Whether `count` runs that took `seconds` together are enough for a median.
    pub(super) fn enough(&self, count: usize, seconds: f64) -> bool {
        count >= self.repeats || seconds > self.repeat_seconds
    }

    /// Answers a VNN-LIB query once.
    pub(super) fn verify(&self, network: &Path, query: &Path, cap: f64) -> Result<Usage> {
        let mut command = Command::new(&self.program);
        command.arg("verify").arg(query).arg("--network").arg(network);
        measure(command.args([format!("--threads={}", self.threads), format!("--timeout={cap}")]))
    }
}

impl Job {
    pub(super) fn name(&self) -> String {
        self.problem.file_stem().unwrap_or_default().to_string_lossy().into()
    }

    /// The name of the result file, where this is job number `index` of those that run in turn.
    fn file_name(&self, index: usize) -> String {
        let (name, flags) = (self.name(), self.flags.concat());
        format!("{name}{flags}--threads={}.{:?}.{index}.json", self.threads, self.question).to_lowercase()
    }

    fn run(&self, file: &Path) -> Result<(Usage, ResultFile)> {
        let mut command = Command::new(&self.program);
        match self.question {
            Question::Sets => command.arg("run"),
            Question::Verdict => command.args(["verify", "--time-for-sets=0"]),
        };
        command.arg(&self.problem).arg("--output").arg(file).args(&self.flags);
        command.args([format!("--threads={}", self.threads), format!("--time-limit={}", self.cap)]);
        // A run that writes no result must not be credited with an earlier one.
        if file.exists() {
            fs::remove_file(file)?;
        }
        let usage = measure(&command)?;
        let answered = matches!(usage.exit_code, Some(0 | 1 | 3)) && file.exists();
        ensure!(answered, "{command:?} gave no result:\n{}", usage.messages);
        let result = serde_json::from_slice(&fs::read(file)?);
        Ok((usage, result.with_context(|| format!("cannot read {}", file.display()))?))
    }
}

impl Runs {
    fn new(result: ResultFile, file: &Path, runs: &[Run]) -> Self {
        Self {
            result,
            file: file.into(),
            count: runs.len(),
            solve_seconds: median(runs.iter().map(|run| run.solve_seconds)),
            process_seconds: median(runs.iter().map(|run| run.usage.seconds)),
            peak_bytes: runs.iter().map(|run| run.usage.peak_bytes).fold(0, u64::max),
        }
    }

    /// Prints the head of a table of [rows](Self::print).
    pub(super) fn start_table(title: &str, method: &str) {
        let columns = ["Run", "Status", "Facets", "Nodes", "Search", "Process", "Memory", "Repeats"];
        table::start(title, method, &columns);
    }

    pub(super) fn print(&self, label: &str) {
        let facets = self.result.verdict.is_none().then(|| self.result.facets().count().to_string());
        table::row(&[
            label.to_string(),
            self.result.outcome(),
            facets.unwrap_or_default(),
            self.result.stats.nodes.to_string(),
            time(self.solve_seconds),
            time(self.process_seconds),
            memory(self.peak_bytes),
            self.count.to_string(),
        ]);
    }
}

/// The middle value, or the mean of the two in the middle.
pub(super) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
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
