//! Two builds of `reach` side by side.

use std::path::Path;

use anyhow::Result;

use super::peer::Ratio;
use super::program::{Job, Reach, Runs};
use crate::table::{self, memory, time};

/// Prints a row for each job, run in turn by our program and by `baseline`.
pub(super) fn run(reach: &Reach, baseline: &Path, jobs: impl Iterator<Item = Job>) -> Result<()> {
    let method = format!(
        "Medians of runs that alternate, on {} threads. Each pair has the baseline first. \
         A speed-up is the baseline's search time over ours.",
        reach.threads
    );
    let columns = ["Problem", "Status", "Nodes", "Search", "Speed-up", "Process", "Memory", "Repeats"];
    table::start("Beside another build", &method, &columns);
    let mut ratios = Vec::new();
    for job in jobs {
        let name = job.name();
        let [theirs, ours] = reach.repeat([Job { program: baseline.into(), ..job.clone() }, job])?;
        let pair = |cell: fn(&Runs) -> String| format!("{} / {}", cell(&theirs), cell(&ours));
        let ratio = Ratio {
            value: theirs.solve_seconds / ours.solve_seconds,
            we_finished: ours.result.finished(),
            peer_finished: theirs.result.finished(),
        };
        table::row(&[
            format!("`{name}`"),
            pair(|runs| runs.result.outcome()),
            pair(|runs| runs.result.stats.nodes.to_string()),
            pair(|runs| time(runs.solve_seconds)),
            ratio.to_string(),
            pair(|runs| time(runs.process_seconds)),
            pair(|runs| memory(runs.peak_bytes)),
            ours.count.to_string(),
        ]);
        ratios.push(ratio);
    }
    table::row(&["Geometric mean", "", "", "", &Ratio::geometric_mean(&ratios).to_string(), "", "", ""]);
    Ok(())
}
