//! The progress bar, which appears only on a terminal and only once a search has taken a while.

use std::io::{self, IsTerminal};
use std::sync::OnceLock;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use reach_core::Progress;

const PATIENCE: Duration = Duration::from_millis(200);
const LENGTH: u64 = 100;

/// Clears its line when it is dropped.
pub(crate) struct Meter {
    on_terminal: bool,
    tolerance: Option<f64>,
    /// The bar, and the gap at which it is empty.
    bar: OnceLock<(ProgressBar, f64)>,
}

impl Meter {
    /// With a tolerance, the bar fills as the gap closes in on it, on a logarithmic scale. A search
    /// for a verdict has no such measure, and gets a spinner.
    pub(crate) fn new(tolerance: Option<f64>) -> Self {
        Self { on_terminal: io::stderr().is_terminal(), tolerance, bar: OnceLock::new() }
    }

    pub(crate) fn show(&self, progress: &Progress) {
        if !self.on_terminal || progress.elapsed() < PATIENCE {
            return;
        }
        let gap = progress.gap();
        let (bar, first_gap) = self.bar.get_or_init(|| {
            let template =
                if self.tolerance.is_some() { "{bar:24} {wide_msg}" } else { "{spinner} {wide_msg}" };
            let style =
                ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
            (ProgressBar::new(LENGTH).with_style(style), gap)
        });
        let (nodes, open) = (HumanCount(progress.nodes()), HumanCount(progress.open_nodes() as u64));
        let effort = format!("{nodes} nodes, {open} open, {} s", progress.elapsed().as_secs());
        if let Some(tolerance) = self.tolerance {
            bar.set_position((LENGTH as f64 * (first_gap / gap).log(first_gap / tolerance)) as u64);
            bar.set_message(format!("gap {gap:.2e}, {effort}"));
        } else {
            bar.set_message(effort);
            bar.tick();
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some((bar, _)) = self.bar.get() {
            bar.finish_and_clear();
        }
    }
}
