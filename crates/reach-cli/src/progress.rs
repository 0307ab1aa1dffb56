//! The progress bar, which appears only on a terminal and only once a search has taken a while.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use reach_core::Progress;
use reach_study::Phase;

const PATIENCE: Duration = Duration::from_millis(200);
const LENGTH: u64 = 100;

/// Shows one search at a time. Clones share the bar.
#[derive(Clone)]
pub(crate) struct Meter {
    on_terminal: bool,
    /// The bar, and the gap at which it is empty.
    bar: Arc<Mutex<Option<(ProgressBar, f64)>>>,
}

impl Meter {
    pub(crate) fn new() -> Self {
        Self { on_terminal: io::stderr().is_terminal(), bar: Arc::default() }
    }

    /// Runs `search`, and then clears the bar's line for what is printed next.
    pub(crate) fn during<T>(&self, search: impl FnOnce() -> T) -> T {
        let outcome = search();
        if let Some((bar, _)) = self.bar().take() {
            bar.finish_and_clear();
        }
        outcome
    }

    /// For sets, the bar fills as the gap closes in on the tolerance, on a logarithmic scale. A search for
    /// a verdict has no such measure, and gets a spinner.
    pub(crate) fn show(&self, phase: Phase, progress: &Progress) {
        if !self.on_terminal || progress.elapsed() < PATIENCE {
            return;
        }
        let (gap, mut shown) = (progress.gap(), self.bar());
        let (bar, first_gap) = shown.get_or_insert_with(|| {
            let template = if matches!(phase, Phase::Sets { .. }) {
                "{bar:24} {wide_msg}"
            } else {
                "{spinner} {wide_msg}"
            };
            let style =
                ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
            (ProgressBar::new(LENGTH).with_style(style), gap)
        });
        // A nonlinear plant may have no finite bound at first.
        if !first_gap.is_finite() {
            *first_gap = gap;
        }
        let (nodes, open) = (HumanCount(progress.nodes()), HumanCount(progress.open_nodes() as u64));
        let effort = format!("{nodes} nodes, {open} open, {} s", progress.elapsed().as_secs());
        if let Phase::Sets { tolerance } = phase {
            bar.set_position((LENGTH as f64 * (*first_gap / gap).log(*first_gap / tolerance)) as u64);
            bar.set_message(format!("gap {gap:.2e}, {effort}"));
        } else {
            bar.set_message(effort);
            bar.tick();
        }
    }

    fn bar(&self) -> MutexGuard<'_, Option<(ProgressBar, f64)>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
