//! Reachable sets beside auto_LiRPA, along the directions of our own result.

use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::program::{Facet, Reach, Runs};
use super::{driver, geometric_mean};
use crate::table::{self, number, time};
use crate::workspace::output;

pub(super) const PROBLEMS: [&str; 7] = [
    "double-integrator",
    "quadrotor",
    "four-state",
    "double-integrator-wide",
    "quadrotor-wide",
    "ground-robot",
    "drone-100x100",
];

/// The driver's names for its two searches, in the order of the columns.
const TREES: [&str; 2] = ["each-step", "all-steps"];

/// What the driver prints.
#[derive(Debug, Deserialize)]
struct PeerRun {
    seconds: f64,
    steps_finished: usize,
    /// None for a facet that is still open.
    offsets: Vec<Option<f64>>,
    attained: Vec<f64>,
}

/// Prints the table, and returns where the two tools contradict each other.
pub(super) fn run(
    reach: &Reach,
    python: Option<&Path>,
    problems: &[String],
    cap: f64,
) -> Result<Vec<String>> {
    let method = format!(
        "Search times, as medians, on {} threads and capped at {cap} s. auto_LiRPA grows a tree for each \
         step, or one for all; it may use one thread where that is faster.",
        reach.threads
    );
    let columns = ["Problem", "Facets", "Nodes", "reach", "A tree a step", "Ratio", "One tree", "Ratio"];
    table::start("Reachable sets", &method, &columns[..if python.is_some() { columns.len() } else { 4 }]);

    let (mut faults, mut ratios) = (Vec::new(), TREES.map(|_| Vec::new()));
    for name in problems {
        let ours = reach.solve(name, reach.threads, &[], cap)?;
        let (result, mut our_time) = (&ours.result, time(ours.solve_seconds));
        if !result.converged() {
            our_time += &format!(" ({})", result.outcome());
        }
        let mut cells = vec![
            format!("`{name}`"),
            result.facets().count().to_string(),
            result.stats.nodes.to_string(),
            our_time,
        ];
        if let Some(python) = python {
            for (tree, ratios) in TREES.iter().zip(&mut ratios) {
                let mut command = driver(python, "run_auto_lirpa.py", reach.threads, cap);
                command.args(["--tree", tree]).arg(reach.problem(name)).arg(&ours.file);
                let peer: PeerRun =
                    serde_json::from_str(&output(&mut command)?).context("the driver's output")?;
                faults.extend(
                    contradiction(result.facets(), &peer).map(|fault| format!("{name}, {tree}: {fault}")),
                );
                cells.extend(compare(&ours, &peer, ratios));
            }
        }
        table::row(&cells);
    }
    for (ratios, recipe) in ratios.iter().zip(["a tree a step", "one tree"]).filter(|pair| !pair.0.is_empty())
    {
        let (mean, count) = (number(geometric_mean(ratios)), ratios.len());
        println!("\nGeometric mean against {recipe}, over the {count} that both finish: {mean}");
    }
    if python.is_some() && faults.is_empty() {
        println!("\nNo witness of either tool lies beyond an offset of the other.");
    }
    Ok(faults)
}

/// The cells for the peer's time and the ratio. Only a ratio of two finished runs joins `ratios`.
fn compare(ours: &Runs, peer: &PeerRun, ratios: &mut Vec<f64>) -> [String; 2] {
    let (ratio, steps) = (peer.seconds / ours.solve_seconds, ours.result.steps.len());
    let finished = peer.steps_finished == steps;
    let progress =
        if finished { String::new() } else { format!("{} of {steps} steps in ", peer.steps_finished) };
    let ratio = match (ours.result.converged(), finished) {
        (true, true) => {
            ratios.push(ratio);
            number(ratio)
        }
        (true, false) => format!("over {}", number(ratio)),
        (false, true) => format!("under {}", number(ratio)),
        (false, false) => String::new(),
    };
    [progress + &time(peer.seconds), ratio]
}

/// A state that one tool reaches beyond the other's offset. Without one, the offsets of two finished
/// runs are within the tolerance of each other.
fn contradiction<'a>(ours: impl Iterator<Item = &'a Facet>, peer: &PeerRun) -> Option<String> {
    let ours: Vec<_> = ours.collect();
    if peer.offsets.len() != ours.len() || peer.attained.len() != ours.len() {
        return Some(format!("auto_LiRPA answered for {} facets of {}", peer.offsets.len(), ours.len()));
    }
    // The peer simulates in f64 but bounds in f32, and neither with directed rounding.
    let exceeds = |value: f64, bound: f64, error: f64| value - bound > error * bound.abs().max(1.0);
    ours.iter().zip(&peer.offsets).zip(&peer.attained).enumerate().find_map(
        |(i, ((ours, &offset), &attained))| {
            if exceeds(attained, ours.offset, 1e-10) {
                return Some(format!(
                    "facet {i} has our offset {}, but auto_LiRPA attains {attained}",
                    ours.offset
                ));
            }
            let offset = offset.filter(|&offset| exceeds(ours.attained, offset, 1e-5))?;
            Some(format!("facet {i} has auto_LiRPA's offset {offset}, but we attain {}", ours.attained))
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_witness_beyond_the_other_offset_is_a_contradiction() {
        let ours = [Facet { normal: vec![1.0], offset: 2.01, attained: 2.0 }];
        let check = |offset, attained| {
            let peer =
                PeerRun { seconds: 1.0, steps_finished: 1, offsets: vec![offset], attained: vec![attained] };
            contradiction(ours.iter(), &peer)
        };
        assert_eq!(check(Some(2.015), 2.005), None);
        assert_eq!(check(None, 1.0), None);
        assert!(check(None, 2.010_001).unwrap().contains("our offset 2.01"));
        assert!(check(Some(1.999), 1.99).unwrap().contains("we attain 2"));
    }
}
