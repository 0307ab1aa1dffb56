//! One command on one generated problem, and what it printed.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fmt, fs};

use anyhow::{Context, Result, ensure};

use crate::bench::process::{Usage, measure};

#[derive(Clone, Copy)]
pub(super) enum Job<'a> {
    /// `run`, with this template.
    Sets(&'a str),
    /// `verify`, whose files have the sets as boxes.
    Verdict,
}

impl fmt::Display for Job<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Sets(template) => write!(f, "`run`, `{template}`"),
            Self::Verdict => f.write_str("`verify`"),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Output {
    Result,
    Report,
    Plot,
}

impl Output {
    fn flag_and_extension(self) -> [&'static str; 2] {
        match self {
            Self::Result => ["--output", "json"],
            Self::Report => ["--report", "html"],
            Self::Plot => ["--plot", "svg"],
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Case<'a> {
    pub(super) program: &'a Path,
    pub(super) problem: &'a PathBuf,
    pub(super) job: Job<'a>,
    pub(super) threads: Option<NonZeroUsize>,
}

impl Case<'_> {
    pub(super) fn path(&self, output: Output) -> PathBuf {
        self.problem.with_extension(output.flag_and_extension()[1])
    }

    pub(super) fn run(&self, flags: &[&str], outputs: &[Output]) -> Result<Run> {
        let (verb, template) = match self.job {
            Job::Sets(template) => ("run", template),
            Job::Verdict => ("verify", "box"),
        };
        let mut command = Command::new(self.program);
        command.arg(verb).arg(self.problem).args(["--template", template]).args(flags);
        command.args(self.threads.map(|threads| format!("--threads={threads}")));
        for &output in outputs {
            // Replacing a large file would add the time to delete it.
            _ = fs::remove_file(self.path(output));
            command.arg(output.flag_and_extension()[0]).arg(self.path(output));
        }
        let usage = measure(&command)?;
        ensure!(matches!(usage.exit_code, Some(0 | 3)), "{command:?} failed:\n{}", usage.messages);
        let status = match self.job {
            Job::Sets(_) => usage.last_paragraph.split(':').next().unwrap_or_default().into(),
            Job::Verdict => usage.first_line.clone(),
        };
        Ok(Run { usage, status })
    }
}

pub(super) struct Run {
    pub(super) usage: Usage,
    /// The sets' status, or the verdict.
    status: String,
}

impl Run {
    pub(super) fn ending(&self) -> String {
        let as_boxes = if self.usage.messages.contains("the sets are boxes") { ", as boxes" } else { "" };
        format!("{}{as_boxes}", self.status)
    }

    /// Whether it would have cost more without the limits on time and memory.
    pub(super) fn was_cut_short(&self) -> bool {
        let said = [self.ending(), self.usage.last_paragraph.clone()].concat();
        ["time", "memory", "as boxes"].iter().any(|cause| said.contains(cause))
    }

    pub(super) fn seconds_for_sets(&self) -> Result<f64> {
        let summary = &self.usage.last_paragraph;
        seconds_in_all(summary).with_context(|| format!("`{summary}` does not give the time of the sets"))
    }
}

/// The whole time that the line under the table gives.
fn seconds_in_all(summary: &str) -> Option<f64> {
    let (amount, unit) = summary.split_once(" in all)")?.0.rsplit_once('(')?.1.split_once(' ')?;
    Some(amount.parse::<f64>().ok()? / if unit == "ms" { 1e3 } else { 1.0 })
}

#[cfg(test)]
mod tests {
    use super::seconds_in_all;

    #[test]
    fn the_summary_gives_the_whole_time() {
        let line =
            |time| format!("converged: 4 facets, widest gap 0 (tolerance 1e-3), 1 node in 3.00 ms{time}\n");
        let found = [" (250.00 ms in all)", " (1.50 s in all)", ""].map(|time| seconds_in_all(&line(time)));
        assert_eq!(found, [Some(0.25), Some(1.5), None]);
    }
}
