use std::time::Duration;

/// What a search cost.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Stats {
    solve_time: Duration,
    nodes: u64,
}

impl Stats {
    /// The wall time of the search, without choosing the template.
    pub fn solve_time(&self) -> Duration {
        self.solve_time
    }

    /// How many cells were bounded.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    pub(crate) fn new(solve_time: Duration, nodes: u64) -> Self {
        Self { solve_time, nodes }
    }
}
