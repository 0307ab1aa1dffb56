use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::placement::leave_this_core;

/// Starting a thread delays the caller, and a search that has run this long can afford that.
const WORTH_SPAWNING: Duration = Duration::from_millis(2);
/// A round shorter than this is not worth handing out.
const WORTH_SHARING: Duration = Duration::from_micros(50);
/// Waking a thread can take as long as a round, so an idle one polls for work for this long before it sleeps.
const SPIN_TIME: Duration = Duration::from_millis(1);

/// The calling thread and its helpers, each with a worker of its own. Helpers start only when the
/// work is long enough to need them.
pub(crate) struct WorkerPool<W> {
    own: W,
    helpers: Vec<Option<W>>,
    pool: Option<ThreadPool>,
    has_spawned: bool,
    /// How many of the pool's threads have started.
    started: Arc<AtomicUsize>,
    start: Instant,
    time_per_task: Duration,
    /// The most tasks in a round. More helpers than that would have nothing to do.
    largest_round: usize,
}

impl<W: Send> WorkerPool<W> {
    pub(crate) fn new(own: W, largest_round: usize) -> Self {
        Self {
            own,
            helpers: Vec::new(),
            pool: None,
            has_spawned: false,
            started: Arc::default(),
            start: Instant::now(),
            time_per_task: Duration::ZERO,
            largest_round,
        }
    }

    /// Does `work` on every task. Each worker that takes part is made by `new_worker` if need be, and is
    /// given to `begin` first. `threads` says how many may take part, given the caller's worker.
    pub(crate) fn run<T: Send>(
        &mut self,
        tasks: &mut [T],
        threads: impl Fn(&W) -> usize,
        new_worker: impl Fn() -> W + Sync,
        begin: impl Fn(&mut W) + Sync,
        work: impl Fn(&mut W, &mut T) + Sync,
    ) {
        let count = tasks.len();
        let expected = if count > 1 { self.time_per_task * count as u32 } else { Duration::ZERO };
        if !self.has_spawned && expected > WORTH_SHARING && self.start.elapsed() + expected > WORTH_SPAWNING {
            self.spawn_helpers(threads(&self.own) - 1);
        }
        let queue = Mutex::new(tasks.iter_mut());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = |worker: &mut W| {
            begin(worker);
            std::iter::from_fn(next).map(|task| work(worker, task)).count()
        };
        let mut run_own_share = || {
            let start = Instant::now();
            let done = drain(&mut self.own);
            self.time_per_task = start.elapsed().checked_div(done as u32).unwrap_or(self.time_per_task);
        };
        // A short round does not wait for a thread to start.
        let present =
            if expected > WORTH_SPAWNING { self.helpers.len() } else { self.started.load(Ordering::Relaxed) };
        let wanted = if expected > WORTH_SHARING { present.min(count - 1) } else { 0 };
        let Some(pool) = self.pool.as_ref().filter(|_| wanted > 0) else { return run_own_share() };
        let busy = AtomicUsize::new(wanted);
        pool.in_place_scope(|scope| {
            for helper in self.helpers.iter_mut().take(wanted) {
                scope.spawn(|_| {
                    drain(helper.get_or_insert_with(&new_worker));
                    rayon::spawn(await_work);
                    busy.fetch_sub(1, Ordering::Relaxed);
                });
            }
            run_own_share();
            spin_until(|| busy.load(Ordering::Relaxed) == 0);
        });
    }

    pub(crate) fn workers(&self) -> impl Iterator<Item = &W> {
        self.helpers.iter().flatten().chain([&self.own])
    }

    /// If the system refuses threads, the calling thread does all the work.
    fn spawn_helpers(&mut self, helpers: usize) {
        self.has_spawned = true;
        let helpers = helpers.min(self.largest_round);
        if helpers > 0 {
            self.pool =
                ThreadPoolBuilder::new().num_threads(helpers).start_handler(leave_this_core()).build().ok();
            self.helpers.resize_with(helpers, || None);
        }
        if let Some(pool) = &self.pool {
            let started = Arc::clone(&self.started);
            pool.spawn_broadcast(move |_| {
                started.fetch_add(1, Ordering::Relaxed);
                await_work();
            });
            // A thread that was put on this core must run before it can leave.
            std::thread::yield_now();
        }
    }
}

fn await_work() {
    spin_until(|| rayon::yield_now() == Some(Yield::Executed));
}

/// Returns once `done`, or after [`SPIN_TIME`]. Other programs may have the core meanwhile.
fn spin_until(done: impl Fn() -> bool) {
    let start = Instant::now();
    while !done() && start.elapsed() < SPIN_TIME {
        std::thread::yield_now();
    }
}
