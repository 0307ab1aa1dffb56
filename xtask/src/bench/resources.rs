//! The time and memory of whole runs, and how they grow with threads and with the horizon.

use std::fs;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};

use super::baseline;
use super::options::Common;
use super::program::{Question, Reach, Runs};
use crate::table::number;

/// The options of `bench-resources`.
#[derive(Debug, Args)]
pub(crate) struct Resources {
    /// Print one table instead of all
    #[arg(long)]
    table: Option<Table>,
    /// The problems [default: all of the corpus; drone-100x100 for threads; quadrotor-long for horizon]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    problems: Vec<String>,
    /// Print only a comparison with this other build of reach
    #[arg(long, value_name = "PATH", conflicts_with = "table")]
    baseline: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Table {
    /// Each problem with its own settings
    Problems,
    /// All threads against one
    Threads,
    /// 600 steps against 60, with the box template
    Horizon,
}

pub(crate) fn run(options: &Resources) -> Result<()> {
    let (reach, cap) = (Reach::prepare(&options.common)?, options.common.cap.unwrap_or(120.0));
    let wanted = |table| options.table.is_none_or(|only| only == table);
    let chosen =
        |usual: Vec<String>| if options.problems.is_empty() { usual } else { options.problems.clone() };

    if let Some(other) = &options.baseline {
        let names = chosen(all_problems(&reach)?);
        let jobs = names.iter().map(|name| reach.job(Question::Sets, reach.problem(name), cap));
        return baseline::run(&reach, other, jobs);
    }
    if wanted(Table::Problems) {
        let method = format!(
            "On {} threads, capped at {cap} s. Times are medians, and memory is the highest resident size. \
             The process reads the problem, chooses the directions, searches, and writes the result.",
            reach.threads
        );
        Runs::start_table("Whole runs", &method);
        for name in chosen(all_problems(&reach)?) {
            reach.solve(&name, reach.threads, &[], cap)?.print(&format!("`{name}`"));
        }
    }
    if wanted(Table::Threads) {
        for name in chosen(vec!["drone-100x100".into()]) {
            threads(&reach, &name, cap)?;
        }
    }
    if wanted(Table::Horizon) {
        for name in chosen(vec!["quadrotor-long".into()]) {
            horizon(&reach, &name, cap)?;
        }
    }
    Ok(())
}

fn threads(reach: &Reach, name: &str, cap: f64) -> Result<()> {
    Runs::start_table("Threads", &format!("`{name}`, capped at {cap} s."));
    let solve =
        |threads| reach.solve(name, threads, &[], cap).inspect(|r| r.print(&format!("Threads: {threads}")));
    let (one, all) = (solve(1)?, solve(reach.threads)?);
    if comparable(&one, &all) {
        let [first, second] =
            [&one, &all].map(|runs| runs.result.facets().map(|facet| (&facet.normal, facet.offset)));
        ensure!(
            first.eq(second),
            "the sets differ between {} and {}",
            one.file.display(),
            all.file.display()
        );
        let speed_up = number(one.solve_seconds / all.solve_seconds);
        println!("\nThe search is {speed_up} times as fast, and every normal and offset is the same.");
    }
    Ok(())
}

fn horizon(reach: &Reach, name: &str, cap: f64) -> Result<()> {
    Runs::start_table("Horizon", &format!("`{name}` with the box template, on {} threads.", reach.threads));
    let solve = |steps: usize| {
        let runs = reach.solve(name, reach.threads, &["--template=box", &format!("--steps={steps}")], cap);
        runs.inspect(|runs| runs.print(&format!("{steps} steps")))
    };
    let (short, long) = (solve(60)?, solve(600)?);
    if comparable(&short, &long) {
        println!(
            "\nTen times the steps take {} times the search time, {} times the process time and {} times the memory.",
            number(long.solve_seconds / short.solve_seconds),
            number(long.process_seconds / short.process_seconds),
            number(long.peak_bytes as f64 / short.peak_bytes as f64),
        );
    }
    Ok(())
}

fn comparable(first: &Runs, second: &Runs) -> bool {
    let both = first.result.converged() && second.result.converged();
    if !both {
        println!("\nNo ratio: a run did not converge.");
    }
    both
}

fn all_problems(reach: &Reach) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(reach.corpus.join("problems"))? {
        names.extend(entry?.file_name().to_string_lossy().strip_suffix(".toml").map(String::from));
    }
    names.sort();
    Ok(names)
}
