use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::frontier::{Frontier, Node};
use crate::pause::{Changes, Pause};
use crate::pool::WorkerPool;
use crate::worker::{Shared, Task, Worker};
use crate::{Bound, Branch, Goal, Limits, Outcome, Progress, Status};

/// A round takes `SMALLEST_ROUND + nodes so far / NODES_PER_ROUND_NODE` nodes, and at most `LARGEST_ROUND`.
/// So it stays small beside the work so far, and little is done with stale best values.
const SMALLEST_ROUND: u64 = 2;
const NODES_PER_ROUND_NODE: u64 = 4;
const LARGEST_ROUND: usize = 512;
/// Going depth-first, a round's worth of nodes waits at each level of the tree. Memory is kept for this many.
const LEVELS_IN_RESERVE: usize = 32;
/// The least time between two calls of the observer.
const REPORT_EVERY: Duration = Duration::from_millis(50);

/// A branch-and-bound search, ready to run.
///
/// It works in rounds. Each takes the most urgent nodes, bounds them in parallel against the best
/// values known when the round began, and merges the results in a fixed order. The size of a round
/// does not depend on the threads, so neither does the outcome.
#[must_use]
pub struct Search<'a, B: Bound> {
    bound: &'a B,
    branch: &'a dyn Branch<B>,
    goal: Goal,
    limits: Limits,
    observer: Option<&'a (dyn Fn(&Progress) + Sync)>,
    keep_leaves: bool,
    best: Vec<f64>,
    witnesses: Vec<Option<B::Witness>>,
}

impl<'a, B: Bound> Search<'a, B> {
    /// A search that brings every objective of `bound` to `goal`.
    pub fn new(bound: &'a B, branch: &'a dyn Branch<B>, goal: Goal) -> Self {
        let (best, witnesses) = (vec![f64::NEG_INFINITY; bound.objectives()], vec![None; bound.objectives()]);
        Self {
            bound,
            branch,
            goal,
            limits: Limits::default(),
            observer: None,
            keep_leaves: false,
            best,
            witnesses,
        }
    }

    /// Sets the limits.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Calls `observer` on the calling thread after the first round, and then up to 20 times a second.
    pub fn observer(self, observer: &'a (dyn Fn(&Progress) + Sync)) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Keeps the cells that are not divided, as roots for a later search on other objectives.
    pub fn keep_leaves(self) -> Self {
        Self { keep_leaves: true, ..self }
    }

    /// Offers a witness that is known beforehand, as [`Evaluation::offer`](crate::Evaluation::offer) does.
    ///
    /// # Panics
    /// If there is no such objective.
    pub fn offer(&mut self, objective: usize, value: f64, witness: &B::Witness) {
        if value > self.best[objective] && value.is_finite() {
            (self.best[objective], self.witnesses[objective]) = (value, Some(witness.clone()));
        }
    }

    /// Searches the union of `roots`.
    pub fn run(self, roots: impl IntoIterator<Item = B::Cell>) -> Outcome<B::Cell, B::Witness> {
        self.run_pausing(roots, |_| ())
    }

    /// The same, with a call of `in_pause` on the calling thread after each round.
    pub fn run_pausing(
        mut self,
        roots: impl IntoIterator<Item = B::Cell>,
        mut in_pause: impl FnMut(&mut Pause),
    ) -> Outcome<B::Cell, B::Witness> {
        let start = Instant::now();
        let Self { bound, branch, goal, keep_leaves, .. } = self;
        let shared = Shared { bound, branch, goal, keep_leaves, limits: self.limits.clone(), start };
        let everything: Arc<[_]> = (0..self.best.len() as u32).map(|i| (i, f64::INFINITY)).collect();
        let mut tasks: Vec<_> = roots
            .into_iter()
            .map(|cell| Task::new(shared.node(cell, &everything, 0, f64::INFINITY)))
            .collect();
        let mut pool = WorkerPool::new(shared.worker(), LARGEST_ROUND);
        let mut tree = Tree {
            frontier: Frontier::new(),
            leaves: Vec::new(),
            leaf_bytes: 0,
            nodes: 0,
            other_nodes: 0,
            ceilings: Vec::new(),
            peak: 0,
            cut_short: None,
        };
        let mut next_report = Duration::ZERO;

        let stopped = loop {
            let (limits, best) = (&self.limits, &self.best);
            let free_memory = limits.memory.saturating_sub(tree.bytes());
            let begin = |worker: &mut Worker<B>| worker.evaluation.begin_round(best, free_memory);
            pool.run(
                &mut tasks,
                |worker| shared.threads(worker),
                || shared.worker(),
                begin,
                |worker, task| {
                    let due =
                        |node: &mut Box<Node<_>>| node.depth == 0 || limits.interruption(start).is_none();
                    if let Some(node) = task.node.take_if(due) {
                        shared.expand(worker, *node, task);
                    }
                },
            );
            tasks.drain(..).for_each(|task| self.merge(task, &mut tree));
            self.pause(&mut tree, &pool, start, &mut in_pause);

            if let Some(observer) = self.observer.filter(|_| start.elapsed() >= next_report) {
                let (open_nodes, gap) = (tree.frontier.len(), tree.frontier.urgency());
                observer(&Progress { nodes: tree.all_nodes(), open_nodes, gap, elapsed: start.elapsed() });
                next_report = start.elapsed() + REPORT_EVERY;
            }
            match self.round_size(&tree, start) {
                Ok(size) => {
                    tasks.extend(std::iter::from_fn(|| tree.frontier.pop()).take(size).map(Task::new))
                }
                Err(status) => break status,
            }
        };
        self.conclude(stopped, tree, &pool)
    }

    fn merge(&mut self, task: Task<B>, tree: &mut Tree<B::Cell>) {
        for offer in &task.offers {
            self.offer(offer.objective as usize, offer.value, &offer.witness);
        }
        let depth_first = tree.bytes() > self.limits.memory / 2;
        task.node.into_iter().chain(task.children).for_each(|node| tree.frontier.push(node, depth_first));
        if let Some(cell) = task.leaf {
            tree.leaf_bytes += size_of::<B::Cell>() + self.bound.heap_size(&cell);
            tree.leaves.push(cell);
        }
        tree.nodes += u64::from(task.bounded);
        tree.cut_short = tree.cut_short.or(task.stopped);
        tree.peak = tree.peak.max(tree.bytes());
    }

    fn pause(
        &self,
        tree: &mut Tree<B::Cell>,
        pool: &WorkerPool<Worker<B>>,
        start: Instant,
        in_pause: &mut dyn FnMut(&mut Pause),
    ) {
        let (goal, best) = (self.goal, &self.best[..]);
        let mut pause = Pause {
            goal,
            limits: &self.limits,
            start,
            best,
            uppers: &|| self.uppers(tree, pool),
            nodes: tree.nodes,
            bytes: tree.bytes(),
            is_last: tree.frontier.len() == 0 || tree.cut_short.is_some(),
            changes: Changes { other_nodes: tree.other_nodes, ..Changes::default() },
        };
        in_pause(&mut pause);
        let Changes { uppers, other_nodes, stopped } = pause.changes;
        (tree.other_nodes, tree.cut_short) = (other_nodes, tree.cut_short.or(stopped));
        let Some(mut ceilings) = uppers else { return };
        ceilings.iter_mut().zip(&tree.ceilings).for_each(|(new, &old)| *new = new.min(old));
        // A ceiling that settles nothing stays out of the cells, whose own bounds show whether dividing them helps.
        let lowered = |&(i, own): &(u32, f64)| {
            let ceiling = ceilings[i as usize];
            (i, if ceiling <= goal.threshold(best[i as usize]) { own.min(ceiling) } else { own })
        };
        tree.frontier.revise(|node| {
            node.inherited = node.inherited.iter().map(lowered).collect();
            let distances = node.inherited.iter().map(|&(i, upper)| goal.distance(upper, best[i as usize]));
            node.urgency = distances.fold(f64::MIN, f64::max);
        });
        tree.ceilings = ceilings;
    }

    /// Each objective's bound over the closed cells and the waiting ones.
    fn uppers(&self, tree: &Tree<B::Cell>, pool: &WorkerPool<Worker<B>>) -> Vec<f64> {
        let mut upper = vec![f64::NEG_INFINITY; self.best.len()];
        for worker in pool.workers() {
            upper
                .iter_mut()
                .zip(worker.evaluation.closed())
                .for_each(|(upper, &closed)| *upper = upper.max(closed));
        }
        for node in tree.frontier.nodes() {
            node.inherited.iter().for_each(|&(i, bound)| upper[i as usize] = upper[i as usize].max(bound));
        }
        upper.iter_mut().zip(&tree.ceilings).for_each(|(upper, &ceiling)| *upper = upper.min(ceiling));
        upper
    }

    /// How many nodes the next round takes, or why there is none.
    fn round_size(&self, tree: &Tree<B::Cell>, start: Instant) -> Result<usize, Status> {
        tree.cut_short.map_or(Ok(()), Err)?;
        if tree.frontier.len() == 0 {
            return Err(Status::PrecisionLimit);
        }
        self.limits.interruption(start).map_or(Ok(()), Err)?;
        let nodes_left = self.limits.nodes.checked_sub(tree.all_nodes() + 1).ok_or(Status::NodeLimit)? + 1;
        let bytes_left = self.limits.memory.checked_sub(tree.bytes()).ok_or(Status::MemoryLimit)?;
        let affordable = bytes_left / (LEVELS_IN_RESERVE * (tree.frontier.bytes() / tree.frontier.len()));
        let wanted = (SMALLEST_ROUND + tree.nodes / NODES_PER_ROUND_NODE)
            .min(nodes_left)
            .min(LARGEST_ROUND as u64) as usize;
        Ok(wanted.min(affordable.max(1)))
    }

    fn conclude(
        self,
        stopped: Status,
        tree: Tree<B::Cell>,
        pool: &WorkerPool<Worker<B>>,
    ) -> Outcome<B::Cell, B::Witness> {
        let (upper, nodes) = (self.uppers(&tree, pool), tree.all_nodes());
        let Tree { frontier, mut leaves, peak, cut_short, .. } = tree;
        if self.keep_leaves {
            leaves.extend(frontier.into_nodes().map(|node| node.cell));
        }
        let settled = upper.iter().zip(&self.best).all(|(&upper, &best)| upper <= self.goal.threshold(best));
        // Bounds that were cut short depend on the clock, which those of a converged search must not.
        let status = if settled && cut_short.is_none() { Status::Converged } else { stopped };
        Outcome {
            status,
            upper,
            best: self.best,
            witnesses: self.witnesses,
            nodes,
            peak_memory: peak,
            leaves,
        }
    }
}

impl<B: Bound> fmt::Debug for Search<'_, B> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Search")
            .field("goal", &self.goal)
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}

struct Tree<C> {
    frontier: Frontier<C>,
    leaves: Vec<C>,
    leaf_bytes: usize,
    nodes: u64,
    /// The nodes that were spent in the pauses, and the bounds that those gave, if any did.
    other_nodes: u64,
    ceilings: Vec<f64>,
    peak: usize,
    /// The first limit that a cell reported.
    cut_short: Option<Status>,
}

impl<C> Tree<C> {
    fn all_nodes(&self) -> u64 {
        self.nodes + self.other_nodes
    }

    fn bytes(&self) -> usize {
        self.frontier.bytes() + self.leaf_bytes
    }
}
