//! Holds work outside the branch and bound's own loop to the user's limits.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use reach_bnb::{Limits, Status};
use reach_bounds::{Bounder, Bounds, Request};
use reach_numeric::rational::{Budget, ResourceLimits};

/// The clock and the cancellation are read after this many multiply-adds, which take a few milliseconds.
/// A phase that needs fewer is never cut short, since its fallback would be looser and hardly quicker.
const WORK_BETWEEN_POLLS: usize = 1 << 22;
/// What the calls and allocations around any piece of work cost, in multiply-adds.
const OVERHEAD: usize = 256;
/// Any phase may use this many bytes, which is about what the process needs to start.
const LEAST_MEMORY: usize = 8 << 20;
/// A cell's planes and points may take one part in this many of the memory.
const PARTS_FOR_PLANES: usize = 4;

/// Holds one phase of work on one thread to the limits. Once it has said to stop, it keeps saying so.
///
/// The counters are atomic only so that it can be lent to a propagator or a template.
#[derive(Debug)]
pub(crate) struct Monitor {
    limits: Limits,
    start: Instant,
    work_until_poll: AtomicUsize,
    work: AtomicUsize,
    peak_bytes: AtomicUsize,
    stopped: OnceLock<Status>,
}

impl Monitor {
    /// For a phase of a job that began at `start`.
    pub(crate) fn new(limits: Limits, start: Instant) -> Self {
        let (work_until_poll, peak_bytes) = (WORK_BETWEEN_POLLS.into(), 0.into());
        Self { limits, start, work_until_poll, work: 0.into(), peak_bytes, stopped: OnceLock::new() }
    }

    /// For a job that begins now.
    pub(crate) fn start(limits: Limits) -> Self {
        Self::new(limits, Instant::now())
    }

    /// Allows this many multiply-adds whatever the clock and the cancellation say.
    pub(crate) fn with_grace(self, work: usize) -> Self {
        Self { work_until_poll: work.into(), ..self }
    }

    /// The bytes that a phase may use under `limits`.
    pub(crate) fn memory(limits: &Limits) -> usize {
        limits.memory_bytes().max(LEAST_MEMORY)
    }

    /// Counts about `work` more multiply-adds, with `bytes` in use, and gives the limit that is reached.
    pub(crate) fn check(&self, work: usize, bytes: usize) -> Result<(), Status> {
        self.peak_bytes.store(self.peak_bytes().max(bytes), Relaxed);
        self.work.store(self.work().saturating_add(work), Relaxed);
        let left = self.work_until_poll.load(Relaxed).checked_sub(work.saturating_add(OVERHEAD));
        self.work_until_poll.store(left.unwrap_or(WORK_BETWEEN_POLLS), Relaxed);
        if bytes > Self::memory(&self.limits) {
            self.stopped.get_or_init(|| Status::MemoryLimit);
        } else if left.is_none()
            && let Some(status) = self.limits.interruption(self.start)
        {
            self.stopped.get_or_init(|| status);
        }
        self.stopped().map_or(Ok(()), Err)
    }

    /// The time since the job began.
    pub(crate) fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// Reads the clock and the cancellation now, and says why work must stop, if it must.
    pub(crate) fn interruption(&self) -> Option<Status> {
        self.limits.interruption(self.start)
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interruption().is_some()
    }

    /// A budget of this many units for exact arithmetic, which also ends at these limits.
    pub(crate) fn budget(&self, units: u64) -> Budget<'_> {
        Budget::new(units, self)
    }

    /// The limit that a check has found, if any has.
    pub(crate) fn stopped(&self) -> Option<Status> {
        self.stopped.get().copied()
    }

    /// The multiply-adds that the checks were told of.
    pub(crate) fn work(&self) -> usize {
        self.work.load(Relaxed)
    }

    /// The most bytes that any check was told of.
    pub(crate) fn peak_bytes(&self) -> usize {
        self.peak_bytes.load(Relaxed)
    }

    /// `bounder`, held to these limits.
    pub(crate) fn watch<'a>(&'a self, bounder: &'a mut dyn Bounder) -> impl Bounder {
        Watched { monitor: self, bounder }
    }
}

impl ResourceLimits for Monitor {
    fn is_interrupted(&self) -> bool {
        Self::is_interrupted(self)
    }

    fn memory_bytes(&self) -> usize {
        self.limits.memory_bytes()
    }
}

struct Watched<'a> {
    monitor: &'a Monitor,
    bounder: &'a mut dyn Bounder,
}

impl Bounder for Watched<'_> {
    fn bound(&mut self, request: &Request, bounds: &mut Bounds) {
        bounds.limit_memory(Monitor::memory(&self.monitor.limits) / PARTS_FOR_PLANES);
        let must_stop = |work, bytes| self.monitor.check(work, bytes).is_err();
        self.bounder.bound(&request.with_limits(&must_stop), bounds);
    }
}
