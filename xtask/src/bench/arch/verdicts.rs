//! Our verdict on each instance, and what it cost.

use super::instance::Instance;
use super::targets::Findings;
use crate::bench::peer::Ratio;
use crate::bench::program::{Question, Reach};
use crate::table::{self, memory, time};

/// The search for one instance's verdict.
#[derive(Debug)]
pub(super) struct Verdict {
    pub(super) name: String,
    seconds: f64,
    /// Whether it ended with the expected verdict.
    right: bool,
}

/// Prints the table. An instance whose run failed counts as undecided at the cap.
pub(super) fn run(reach: &Reach, instances: &[Instance], cap: f64, findings: &mut Findings) -> Vec<Verdict> {
    let method = format!(
        "`reach verify` on {} threads, capped at {cap} s. Times are medians, and memory is the whole process's \
         highest resident size.",
        reach.threads
    );
    let columns = ["Instance", "Expected", "Verdict", "Nodes", "Search", "Process", "Memory", "Repeats"];
    table::start("Verdicts", &method, &columns);
    let mut verdicts = Vec::new();
    for instance in instances {
        let name = instance.name();
        let job = reach.job(Question::Verdict, instance.problem.clone(), cap);
        let Some([runs]) = findings.record(&name, reach.repeat([job])) else {
            table::row(&[&format!("`{name}`"), &instance.verdict, "failed", "", "", "", "", ""]);
            verdicts.push(Verdict { name, seconds: cap, right: false });
            continue;
        };
        let verdict = runs.result.verdict.as_deref().unwrap_or("nothing");
        let wrong = instance.contradicts(verdict);
        if wrong {
            findings.faults.push(format!("reach answers {verdict} on {name}, which is {}", instance.verdict));
        }
        table::row(&[
            format!("`{name}`"),
            instance.verdict.clone(),
            runs.result.outcome() + if wrong { " (WRONG)" } else { "" },
            runs.result.stats.nodes.to_string(),
            time(runs.solve_seconds),
            time(runs.process_seconds),
            memory(runs.peak_bytes),
            runs.count.to_string(),
        ]);
        verdicts.push(Verdict { name, seconds: runs.solve_seconds, right: runs.result.finished() && !wrong });
    }
    verdicts
}

impl Verdict {
    /// Our time, for a table.
    pub(super) fn cell(&self) -> String {
        time(self.seconds) + if self.right { "" } else { ", not solved" }
    }

    /// The time in which a peer finished, over ours.
    pub(super) fn ratio(&self, peer_seconds: f64) -> Ratio {
        Ratio { value: peer_seconds / self.seconds, we_finished: self.right, peer_finished: true }
    }
}
