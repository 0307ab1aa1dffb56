//! The ACAS Xu queries of VNN-COMP 2021 beside nnenum.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::peer::{Peer, Ratio};
use super::process::{Usage, measure};
use super::program::Reach;
use crate::table::{self, time};

/// A row of `instances.csv`.
#[derive(Debug, Deserialize)]
struct Instance {
    network: String,
    property: String,
    verdict: String,
}

/// One tool's record so far.
#[derive(Debug, Default)]
struct Score {
    seconds: f64,
    decided: usize,
    faults: Vec<String>,
}

/// Prints the table, and returns the wrong verdicts and failed runs of both tools.
pub(super) fn run(reach: &Reach, cap: f64, peer: Option<Peer>, patterns: &[String]) -> Result<Vec<String>> {
    let folder = reach.corpus.join("acasxu");
    let instances = select(&folder.join("instances.csv"), patterns)?;
    let files = |instance: &Instance| [&instance.network, &instance.property].map(|name| folder.join(name));
    let nnenum = |peer: Peer, instance| measure(peer.driver("run_nnenum.py").args(files(instance)));

    let mut method = format!(
        "Whole-process times of one run each, on {} threads. A run without a verdict counts as its cap: {cap} s",
        reach.threads
    );
    let mut columns = vec!["Network:property", "Verdict", "reach"];
    if let Some(peer) = peer {
        // Python compiles and caches its modules in the first run.
        let first = nnenum(Peer { cap: 1.0, ..peer }, &instances[0])?;
        ensure!(
            first.exit_code == Some(0),
            "{} cannot run nnenum:\n{}",
            peer.python.display(),
            first.messages
        );
        method += &format!(" for reach, and {} s for nnenum", peer.cap);
        columns.extend(["nnenum", "Ratio"]);
    }
    table::start("ACAS Xu", &(method + "."), &columns);

    let (mut ours, mut theirs, mut ratios) = (Score::default(), Score::default(), Vec::new());
    for instance in &instances {
        let [network, query] = files(instance);
        let (cell, our_run) = ours.add("reach", instance, &reach.verify(&network, &query, cap)?, cap);
        let mut cells = vec![instance.name(), instance.verdict.clone(), cell];
        if let Some(peer) = peer {
            let (cell, their_run) = theirs.add("nnenum", instance, &nnenum(peer, instance)?, peer.cap);
            let ratio = Ratio {
                value: their_run.unwrap_or(peer.cap) / our_run.unwrap_or(cap),
                we_finished: our_run.is_some(),
                peer_finished: their_run.is_some(),
            };
            cells.extend([cell, ratio.to_string()]);
            ratios.push(ratio);
        }
        table::row(&cells);
    }

    let mut totals = vec!["All".into(), instances.len().to_string(), ours.summary()];
    if peer.is_some() {
        let mean = Ratio::geometric_mean(&ratios);
        let total = Ratio { value: theirs.seconds / ours.seconds, ..mean };
        totals.extend([theirs.summary(), format!("{total} (geometric mean {mean})")]);
    }
    table::row(&totals);
    Ok([ours.faults, theirs.faults].concat())
}

fn select(list: &Path, patterns: &[String]) -> Result<Vec<Instance>> {
    let read = || csv::Reader::from_path(list)?.deserialize().collect::<csv::Result<Vec<Instance>>>();
    let mut instances = read().with_context(|| format!("cannot read {}", list.display()))?;
    ensure!(!instances.is_empty(), "{} lists no instance", list.display());
    for pattern in patterns {
        let known = instances.iter().any(|instance| instance.matches(pattern));
        ensure!(known, "no instance matches {pattern}; they have names such as {}", instances[0].name());
    }
    instances.retain(|instance| patterns.is_empty() || patterns.iter().any(|p| instance.matches(p)));
    Ok(instances)
}

impl Instance {
    fn name(&self) -> String {
        let network = self.network.trim_start_matches("ACASXU_run2a_").trim_end_matches("_batch_2000.onnx");
        format!("{network}:{}", self.property.trim_start_matches("prop_").trim_end_matches(".vnnlib"))
    }

    fn matches(&self, pattern: &str) -> bool {
        let name = self.name();
        name == pattern
            || (pattern.starts_with(':') && name.ends_with(pattern))
            || (pattern.ends_with(':') && name.starts_with(pattern))
    }
}

impl Score {
    /// Records a run, and returns its cell, with its time if it decided the instance.
    fn add(&mut self, tool: &str, instance: &Instance, usage: &Usage, cap: f64) -> (String, Option<f64>) {
        let (answer, name) = (usage.first_line.as_str(), instance.name());
        let remark = if usage.exit_code != Some(0) {
            self.faults.push(format!("{tool} failed on {name}: {}", usage.messages));
            "failed"
        } else if matches!(answer, "unknown" | "timed-out") {
            answer
        } else if answer != instance.verdict {
            self.faults.push(format!("{tool} answers {answer:?} on {name}, which is {}", instance.verdict));
            "WRONG"
        } else if usage.seconds > cap {
            "too late"
        } else {
            self.decided += 1;
            self.seconds += usage.seconds;
            return (time(usage.seconds), Some(usage.seconds));
        };
        self.seconds += cap;
        (format!("{} ({remark})", time(usage.seconds)), None)
    }

    fn summary(&self) -> String {
        format!("{}, {} decided", time(self.seconds), self.decided)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn instance() -> Instance {
        let (network, property) = ("ACASXU_run2a_4_5_batch_2000.onnx".into(), "prop_10.vnnlib".into());
        Instance { network, property, verdict: "unsat".into() }
    }

    #[test]
    fn a_pattern_names_a_whole_network_or_property() {
        assert!(["4_5:10", "4_5:", ":10"].iter().all(|pattern| instance().matches(pattern)));
        assert!(!["4_5:1", ":1", ":0", "5:", "4_5"].iter().any(|pattern| instance().matches(pattern)));
    }

    #[test]
    fn only_a_right_verdict_in_time_is_decided() {
        let mut score = Score::default();
        let runs =
            [("unsat", 2.0, 0), ("unsat", 11.0, 0), ("unknown", 1.0, 0), ("sat", 1.0, 0), ("unsat", 1.0, 2)];
        for (answer, seconds, code) in runs {
            let usage = Usage {
                seconds,
                exit_code: Some(code),
                first_line: answer.into(),
                messages: "why".into(),
                ..Usage::default()
            };
            score.add("tool", &instance(), &usage, 10.0);
        }
        assert_eq!((score.decided, score.seconds), (1, 42.0));
        assert_eq!(
            score.faults,
            ["tool answers \"sat\" on 4_5:10, which is unsat", "tool failed on 4_5:10: why"]
        );
    }
}
