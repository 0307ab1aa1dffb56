use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::Status;

/// What a search may use. By default: every core, 512 MiB, and no limit on time or nodes.
///
/// The roots are always bounded, whatever the limits, so that there is a result. Where one cell can take
/// long, its problem should heed [`Evaluation::limits`](crate::Evaluation::limits).
#[derive(Debug, Clone)]
#[must_use]
pub struct Limits {
    time: Option<Duration>,
    pub(crate) nodes: u64,
    pub(crate) memory: usize,
    threads: Option<NonZero<usize>>,
    cancellation: Option<Cancellation>,
}

const DEFAULT_MEMORY: usize = 512 << 20;

impl Default for Limits {
    fn default() -> Self {
        Self { time: None, nodes: u64::MAX, memory: DEFAULT_MEMORY, threads: None, cancellation: None }
    }
}

impl Limits {
    /// Stops once this much wall time has passed, and the cells in hand are bounded.
    pub fn time(self, time: Duration) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Stops once this many cells are bounded.
    pub fn nodes(self, nodes: u64) -> Self {
        Self { nodes, ..self }
    }

    /// Holds the waiting cells to this many bytes. Past half of it the search goes depth-first, and
    /// it stops if that is not enough.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Uses at most this many threads. Zero stands for one on each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: NonZero::new(threads), ..self }
    }

    /// Stops when `cancellation` is cancelled.
    pub fn cancellation(self, cancellation: Cancellation) -> Self {
        Self { cancellation: Some(cancellation), ..self }
    }

    /// The limit on time, if there is one.
    pub fn time_limit(&self) -> Option<Duration> {
        self.time
    }

    /// The limit on nodes, which is `u64::MAX` if there is none.
    pub fn node_limit(&self) -> u64 {
        self.nodes
    }

    /// What is left after `time` and `nodes` are spent, for a job that is made of several searches.
    pub fn after(&self, time: Duration, nodes: u64) -> Self {
        let time = self.time.map(|limit| limit.saturating_sub(time));
        Self { time, nodes: self.nodes.saturating_sub(nodes), ..self.clone() }
    }

    /// Why work that began at `start` must stop now, if the clock or a cancellation says so.
    pub fn interruption(&self, start: Instant) -> Option<Status> {
        if self.cancellation.as_ref().is_some_and(Cancellation::is_cancelled) {
            return Some(Status::Interrupted);
        }
        self.time.filter(|&limit| start.elapsed() >= limit).map(|_| Status::TimeLimit)
    }

    /// The bytes that [`Self::memory`] allows.
    pub fn memory_bytes(&self) -> usize {
        self.memory
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZero::get)
    }
}

/// A flag that stops a search from another thread. Its clones share it.
#[derive(Debug, Clone, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// A flag that is not yet set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks every search that holds this flag to stop.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Self::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
