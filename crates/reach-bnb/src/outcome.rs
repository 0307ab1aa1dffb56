use std::fmt;
use std::time::Duration;

/// How a search ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Every objective is settled.
    Converged,
    /// The time ran out.
    TimeLimit,
    /// The nodes ran out.
    NodeLimit,
    /// The memory ran out.
    MemoryLimit,
    /// Some objective is not settled, and dividing cells further would not settle it.
    PrecisionLimit,
    /// The search was cancelled.
    Interrupted,
    /// The problem ended the search for a cause of its own, which it reports.
    Inconclusive,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::TimeLimit => "time-limit",
            Self::NodeLimit => "node-limit",
            Self::MemoryLimit => "memory-limit",
            Self::PrecisionLimit => "precision-limit",
            Self::Interrupted => "interrupted",
            Self::Inconclusive => "inconclusive",
        })
    }
}

/// What a search proved and found, over cells `C` with witnesses `W`.
///
/// Methods that take an objective's number panic if there is no such objective.
#[derive(Debug, Clone, PartialEq)]
pub struct Outcome<C, W> {
    pub(crate) status: Status,
    pub(crate) upper: Vec<f64>,
    pub(crate) best: Vec<f64>,
    pub(crate) witnesses: Vec<Option<W>>,
    pub(crate) nodes: u64,
    pub(crate) peak_memory: usize,
    pub(crate) leaves: Vec<C>,
}

impl<C, W> Outcome<C, W> {
    /// How the search ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// A bound on the objective over all the roots.
    pub fn upper(&self, objective: usize) -> f64 {
        self.upper[objective]
    }

    /// The objective's best value, and its witness, if any was offered.
    pub fn best(&self, objective: usize) -> Option<(f64, &W)> {
        self.witnesses[objective].as_ref().map(|witness| (self.best[objective], witness))
    }

    /// How many cells were bounded.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The most bytes that the cells held at once.
    pub fn peak_memory(&self) -> usize {
        self.peak_memory
    }

    /// The cells that were not divided, if the search [kept](crate::Search::keep_leaves) them.
    pub fn into_leaves(self) -> Vec<C> {
        self.leaves
    }
}

/// The state of a running search.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Progress {
    pub(crate) nodes: u64,
    pub(crate) open_nodes: usize,
    pub(crate) gap: f64,
    pub(crate) elapsed: Duration,
}

impl Progress {
    /// The state of a job that is made of several searches, with the meanings of the methods below.
    pub fn new(nodes: u64, open_nodes: usize, gap: f64, elapsed: Duration) -> Self {
        Self { nodes, open_nodes, gap, elapsed }
    }

    /// How many cells have been bounded.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// How many cells are waiting.
    pub fn open_nodes(&self) -> usize {
        self.open_nodes
    }

    /// No waiting cell's bound exceeds a best witness, or the goal's level, by more than this.
    pub fn gap(&self) -> f64 {
        self.gap
    }

    /// The time since the search began.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}
