use std::time::Instant;

use crate::{Goal, Limits, Status};

/// A search between two of its rounds, in which its problem may bound objectives by other means.
///
/// Nothing that it tells depends on the threads or the clock, but for the time in [`Self::limits`].
pub struct Pause<'a> {
    pub(crate) goal: Goal,
    pub(crate) limits: &'a Limits,
    pub(crate) start: Instant,
    pub(crate) best: &'a [f64],
    pub(crate) uppers: &'a dyn Fn() -> Vec<f64>,
    pub(crate) nodes: u64,
    pub(crate) bytes: usize,
    pub(crate) is_last: bool,
    pub(crate) changes: Changes,
}

/// What a problem did in a pause.
#[derive(Default)]
pub(crate) struct Changes {
    pub(crate) uppers: Option<Vec<f64>>,
    /// The nodes that it spent, in the earlier pauses too.
    pub(crate) other_nodes: u64,
    pub(crate) stopped: Option<Status>,
}

impl Pause<'_> {
    /// How many cells the search itself has bounded.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// Whether no cell is waiting, or a cell has [stopped](crate::Evaluation::stop) the search.
    pub fn is_last(&self) -> bool {
        self.is_last
    }

    /// A bound at or below this settles the objective. It never falls.
    ///
    /// # Panics
    /// If there is no such objective.
    pub fn threshold(&self, objective: usize) -> f64 {
        self.goal.threshold(self.best[objective])
    }

    /// Each objective's bound over all the roots. It takes a pass over the waiting cells.
    pub fn uppers(&self) -> Vec<f64> {
        (self.uppers)()
    }

    /// States that each objective is at most its entry of `uppers` over all the roots. A NaN states nothing.
    /// The waiting cells drop the objectives that this settles, and keep their own bounds on the others.
    ///
    /// # Panics
    /// If there is not one entry for each objective.
    pub fn tighten(&mut self, uppers: &[f64]) {
        assert_eq!(uppers.len(), self.best.len(), "each objective needs a bound");
        let known = self.changes.uppers.get_or_insert_with(|| vec![f64::INFINITY; uppers.len()]);
        known.iter_mut().zip(uppers).for_each(|(known, &upper)| *known = known.min(upper));
    }

    /// What is left of the time, the nodes and the memory.
    pub fn limits(&self) -> Limits {
        let left = self.limits.after(self.start.elapsed(), self.nodes + self.changes.other_nodes);
        left.memory(self.limits.memory.saturating_sub(self.bytes))
    }

    /// Counts cells that were bounded outside the search, towards its limit and its outcome's nodes.
    pub fn count_nodes(&mut self, nodes: u64) {
        self.changes.other_nodes += nodes;
    }

    /// Ends the search with this status, as [`Evaluation::stop`](crate::Evaluation::stop) does.
    pub fn stop(&mut self, limit: Status) {
        self.changes.stopped =
            Some(limit).filter(|&limit| limit != Status::Converged).or(self.changes.stopped);
    }
}

impl std::fmt::Debug for Pause<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Pause").field("nodes", &self.nodes).finish_non_exhaustive()
    }
}
