use std::time::Duration;

/// What a search cost.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
pub struct Stats {
    solve_time: Duration,
    total_time: Duration,
    nodes: u64,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "num_traits::Zero::is_zero"))]
    restarts: u64,
}

impl Stats {
    /// The wall time of the search, without choosing the template.
    pub fn solve_time(&self) -> Duration {
        self.solve_time
    }

    /// The same with, for sets, choosing the template and building the polytopes.
    pub fn total_time(&self) -> Duration {
        self.total_time
    }

    /// How many cells were bounded, from the initial set and from the sets of restarts.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// How many times the search went on from a set that it chose at a later step, and got bounds from there.
    pub fn restarts(&self) -> u64 {
        self.restarts
    }

    pub(crate) fn new(solve_time: Duration, nodes: u64) -> Self {
        Self { solve_time, total_time: solve_time, nodes, restarts: 0 }
    }

    pub(crate) fn with_restarts(self, restarts: u64) -> Self {
        Self { restarts, ..self }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            solve_time: self.solve_time + other.solve_time,
            total_time: self.total_time + other.total_time,
            nodes: self.nodes + other.nodes,
            restarts: self.restarts + other.restarts,
        }
    }

    pub(crate) fn with_time(self, time: Duration) -> Self {
        Self { solve_time: time, total_time: time, ..self }
    }

    pub(crate) fn with_total_time(self, total_time: Duration) -> Self {
        Self { total_time, ..self }
    }
}
