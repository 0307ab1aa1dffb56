//! The targets, and the record of how the measurements stand against them.

use anyhow::Result;

use crate::bench::program::Runs;
use crate::table::{self, memory};

/// How many times as fast as the faster peer a verdict must be: on each instance, and in the geometric mean.
pub(super) const EACH_RATIO: f64 = 50.0;
pub(super) const MEAN_RATIO: f64 = 200.0;
/// How many times as fast as the published time of CORA.cpp these must be proved safe.
pub(super) const PUBLISHED_RATIOS: [(&str, f64); 5] = [
    ("nav-standard", 50.0),
    ("double-pendulum-less-robust", 500.0),
    ("quad", 10.0),
    ("cartpole", 3.0),
    ("docking", 20.0),
];
/// The sets of these must converge within [`SETS_SECONDS`].
pub(super) const HARD_SETS: [&str; 4] = ["quad", "cartpole", "docking", "airplane"];
pub(super) const SETS_SECONDS: f64 = 120.0;
/// How many times as fast two threads must be as one.
pub(super) const TWO_THREADS_RATIO: f64 = 1.7;
/// The most that time and memory may grow by with ten times the horizon.
pub(super) const HORIZON_GROWTH: f64 = 15.0;
const MEMORY_BYTES: u64 = 500_000_000;

#[derive(Debug, Default)]
pub(super) struct Findings {
    /// Wrong answers and failed runs.
    pub(super) faults: Vec<String>,
    targets: Vec<[String; 3]>,
    /// The highest resident size of each measurement, with its instance.
    peaks: Vec<(u64, String)>,
}

impl Findings {
    /// `met` is None if the measurement cannot tell.
    pub(super) fn target(&mut self, target: String, measured: String, met: Option<bool>) {
        let met = met.map_or("not settled", |met| if met { "met" } else { "**not met**" });
        self.targets.push([target, measured, met.into()]);
    }

    /// Records the memory of an instance's runs, or their failure, which leaves the other instances to go on.
    pub(super) fn record<const N: usize>(
        &mut self,
        name: &str,
        runs: Result<[Runs; N]>,
    ) -> Option<[Runs; N]> {
        let runs = runs.inspect_err(|error| self.faults.push(format!("{name}: {error:#}"))).ok()?;
        self.peaks.extend(runs.iter().map(|runs| (runs.peak_bytes, name.into())));
        Some(runs)
    }

    pub(super) fn print_targets(&mut self) {
        if let Some((bytes, name)) = self.peaks.iter().max() {
            let target = format!("Every run above under {}", memory(MEMORY_BYTES));
            self.target(target, format!("{}, on `{name}`", memory(*bytes)), Some(*bytes < MEMORY_BYTES));
        }
        table::start("Targets", "Those that the runs above bear on.", &["Target", "Measured", "Result"]);
        self.targets.iter().for_each(|cells| table::row(cells));
    }
}
