//! Reachable sets beside auto_LiRPA, along the directions of our own result.

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde::Deserialize;

use super::peer::{Peer, Ratio};
use super::program::{Reach, Runs};
use super::result::Facet;
use crate::table::{self, time};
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

/// The driver's searches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Tree {
    /// A tree for the facets of each step
    EachStep,
    /// One tree for all facets, as in reach
    AllSteps,
}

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
    cap: f64,
    peer: Option<Peer>,
    problems: &[String],
    trees: &[Tree],
) -> Result<Vec<String>> {
    let mut method = format!("Search times, as medians, on {} threads and capped at {cap} s.", reach.threads);
    let (mut columns, mut rivals) = (vec!["Problem", "Facets", "Nodes", "reach"], Vec::new());
    if let Some(peer) = peer {
        method += &format!(" auto_LiRPA has {} s, and uses one thread where that is faster.", peer.cap);
        columns.extend(trees.iter().flat_map(|tree| [tree.title(), "Ratio"]));
        rivals.extend(trees.iter().map(|&tree| (peer, tree, Vec::new())));
    }
    table::start("Reachable sets", &method, &columns);

    let mut faults = Vec::new();
    for name in problems {
        let ours = reach.solve(name, reach.threads, &[], cap)?;
        let (result, mut our_time) = (&ours.result, time(ours.solve_seconds));
        if !result.converged() {
            our_time += &format!(" ({})", result.outcome());
        }
        let (facets, nodes) = (result.facets().count(), result.stats.nodes);
        let mut cells = vec![format!("`{name}`"), facets.to_string(), nodes.to_string(), our_time];
        for (peer, tree, ratios) in &mut rivals {
            let mut command = peer.driver("run_auto_lirpa.py");
            command.arg(reach.problem(name)).arg(&ours.file);
            command.arg(format!("--repeats={}", reach.repeats));
            command.arg(format!("--repeat-seconds={}", reach.repeat_seconds));
            command.args((*tree == Tree::AllSteps).then_some("--one-tree"));
            let theirs: PeerRun =
                serde_json::from_str(&output(&mut command)?).context("the driver's output")?;
            let fault = contradiction(result.facets(), &theirs);
            faults.extend(fault.map(|fault| format!("{name}, {}: {fault}", tree.title())));
            let (their_time, ratio) = compare(&ours, &theirs);
            cells.extend([their_time, ratio.to_string()]);
            ratios.push(ratio);
        }
        table::row(&cells);
    }
    if peer.is_some() {
        let means =
            rivals.iter().flat_map(|rival| [String::new(), Ratio::geometric_mean(&rival.2).to_string()]);
        table::row(
            &["Geometric mean", "", "", ""].map(String::from).into_iter().chain(means).collect::<Vec<_>>(),
        );
        if faults.is_empty() {
            println!("\nNo witness of either tool lies beyond an offset of the other.");
        }
    }
    Ok(faults)
}

impl Tree {
    fn title(self) -> &'static str {
        match self {
            Self::EachStep => "auto_LiRPA, a tree a step",
            Self::AllSteps => "auto_LiRPA, one tree",
        }
    }
}

/// The cell for the peer's time, and the ratio.
fn compare(ours: &Runs, peer: &PeerRun) -> (String, Ratio) {
    let (value, steps) = (peer.seconds / ours.solve_seconds, ours.result.steps.len());
    let ratio =
        Ratio { value, we_finished: ours.result.converged(), peer_finished: peer.steps_finished == steps };
    let progress = if ratio.peer_finished {
        String::new()
    } else {
        format!("{} of {steps} steps in ", peer.steps_finished)
    };
    (progress + &time(peer.seconds), ratio)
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
