//! What ten times the usual sizes cost, how well the limits then hold, and what printing and writing add.

mod case;
mod generated;

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use self::case::{Case, Job, Output, Run};
use self::generated::Generated;
use super::program::build;
use crate::table::{self, number, time};

const TEMPLATES: [&str; 6] = ["box", "custom", "linearised", "pca", "adaptive", "refined"];
/// What grows, with the usual problem and the one that has ten times as much of it.
const SIZES: [(&str, [Generated; 2]); 4] = [
    ("Horizon", [Generated::new(6, 60), Generated::new(6, 600)]),
    ("Horizon, weak noise", [Generated::new(6, 100).noisy(0.0002), Generated::new(6, 1000).noisy(0.0002)]),
    // Here so many neurons switch that the first cell's bounds grow without end.
    ("Horizon, strong noise", [Generated::new(6, 100).noisy(0.002), Generated::new(6, 1000).noisy(0.002)]),
    ("States", [Generated::new(6, 20), Generated::new(60, 20)]),
];

const TIME_LIMIT: f64 = 0.25;
const MEMORY_LIMIT: u64 = 32 << 20;
/// Some of these runs would take hours, so those that measure something else are given this many seconds.
const GROWTH_CAP: f64 = 3.0;
const CAP: f64 = 0.75;

/// The options of `bench-limits`.
#[derive(Debug, Args)]
pub(crate) struct Options {
    /// The templates
    #[arg(long, value_name = "KIND", value_delimiter = ',', default_values = TEMPLATES)]
    templates: Vec<String>,
    /// The threads of each run [default: all cores]
    #[arg(long)]
    threads: Option<NonZeroUsize>,
    /// Measure this program instead of building one
    #[arg(long, value_name = "PATH")]
    reach: Option<PathBuf>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let program = options.reach.clone().map_or_else(build, Ok)?;
    let folders = [tempfile::tempdir()?, tempfile::tempdir()?];
    let sets = Vec::from_iter(options.templates.iter().map(|template| Job::Sets(template)));
    let all = [&sets[..], &[Job::Verdict]].concat();
    let rows = |jobs: &[Job], row: fn([Case; 2]) -> Result<Vec<String>>| {
        for (grows, [usual, large]) in SIZES {
            let problems = [usual.write(folders[0].path())?, large.write(folders[1].path())?];
            for &job in jobs {
                let case = |problem| Case { program: &program, problem, job, threads: options.threads };
                let cells = row([case(&problems[0]), case(&problems[1])])?;
                table::row(&[vec![grows.into(), job.to_string()], cells].concat());
            }
        }
        anyhow::Ok(())
    };

    let sizes = SIZES.map(|(grows, [usual, large])| format!("{grows}: from {usual} to {large}.")).join(" ");
    let method = format!(
        "{sizes} The process's time and highest resident size, with `--node-limit 1` so that both sizes bound as \
         many cells, and within {GROWTH_CAP} s. A ratio with \">\" is of a run that a limit on time or memory ended. \
         \"As boxes\" says that the template did not fit in the limits."
    );
    let columns =
        ["Ten times the", "Command", "Usual", "Large", "Time ratio", "Memory ratio", "Large one ends"];
    table::start("Growth", &method, &columns);
    rows(&all, growth)?;

    let method = format!(
        "On the large problems. The process's time over `--time-limit {TIME_LIMIT}`, alone and with `--output`, \
         `--report` and `--plot`; and its highest resident size over `--memory-limit {}M`, within {CAP} s.",
        MEMORY_LIMIT >> 20
    );
    let columns = ["Ten times the", "Command", "Ends", "Time", "With files", "Result", "Ends", "Memory"];
    table::start("Limits", &method, &columns);
    rows(&all, limited)?;

    let method = format!(
        "On the large problems, with `--node-limit 1` so that solving costs as little as it can, and within {CAP} s. \
         The time of the table, of `--output`, and of `--report` with `--plot`, each over that of the sets, which \
         includes choosing the directions."
    );
    let columns = ["Ten times the", "Command", "Sets", "Table", "Result", "Pictures"];
    table::start("Printing and writing", &method, &columns);
    rows(&sets, printed)
}

fn growth([usual, large]: [Case; 2]) -> Result<Vec<String>> {
    let flags = ["--node-limit=1", &format!("--time-limit={GROWTH_CAP}")];
    let (usual, large) = (usual.run(&flags, &[])?, large.run(&flags, &[])?);
    let sign = if large.was_cut_short() { "> " } else { "" };
    Ok(vec![
        time(usual.usage.seconds),
        time(large.usage.seconds),
        format!("{sign}{}", number(large.usage.seconds / usual.usage.seconds)),
        format!("{sign}{}", number(large.usage.peak_bytes as f64 / usual.usage.peak_bytes as f64)),
        large.ending(),
    ])
}

fn limited([_, case]: [Case; 2]) -> Result<Vec<String>> {
    let limit = format!("--time-limit={TIME_LIMIT}");
    let alone = case.run(&[&limit], &[])?;
    let with_files = case.run(&[&limit], &[Output::Result, Output::Report, Output::Plot])?;
    let result_bytes = fs::metadata(case.path(Output::Result))?.len();
    let flags = [format!("--memory-limit={}M", MEMORY_LIMIT >> 20), format!("--time-limit={CAP}")];
    let held = case.run(&[&flags[0], &flags[1]], &[])?;
    Ok(vec![
        alone.ending(),
        format!("{:.2}", alone.usage.seconds / TIME_LIMIT),
        format!("{:.2}", with_files.usage.seconds / TIME_LIMIT),
        format!("{} MB", number(result_bytes as f64 / 1e6)),
        held.ending(),
        format!("{:.2}", held.usage.peak_bytes as f64 / MEMORY_LIMIT as f64),
    ])
}

fn printed([_, case]: [Case; 2]) -> Result<Vec<String>> {
    let flags = ["--node-limit=1", &format!("--time-limit={CAP}")];
    let result = case.run(&flags, &[Output::Result])?;
    let pictures = case.run(&flags, &[Output::Report, Output::Plot])?;
    // The table is printed whole. So up to its first byte, all but the sets is the table and the start, and
    // a run of one step shows what starting and reading the problem cost.
    let beside_the_sets = |run: &Run| anyhow::Ok(run.usage.seconds_to_print - run.seconds_for_sets()?);
    let start = beside_the_sets(&Case { job: Job::Sets("box"), ..case }.run(&[flags[0], "--steps=1"], &[])?)?;
    let table = (beside_the_sets(&result)?.min(beside_the_sets(&pictures)?) - start).max(0.0);
    let writing =
        |run: &Run| anyhow::Ok((run.usage.seconds - run.usage.seconds_to_print) / run.seconds_for_sets()?);
    let ratios = [table / result.seconds_for_sets()?, writing(&result)?, writing(&pictures)?];
    Ok([time(result.seconds_for_sets()?)]
        .into_iter()
        .chain(ratios.map(|ratio| format!("{ratio:.2}")))
        .collect())
}
