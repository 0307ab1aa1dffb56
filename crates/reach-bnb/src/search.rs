use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::crew::Crew;
use crate::evaluation::Offer;
use crate::frontier::{Frontier, Node};
use crate::{Bound, Branch, Evaluation, Goal, Limits, Outcome, Progress, Status};

pub(crate) const LARGEST_ROUND: usize = 512;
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

    /// Offers a witness that is known beforehand, as [`Evaluation::offer`] does.
    ///
    /// # Panics
    /// If there is no such objective.
    pub fn offer(&mut self, objective: usize, value: f64, witness: &B::Witness) {
        if value > self.best[objective] && value.is_finite() {
            (self.best[objective], self.witnesses[objective]) = (value, Some(witness.clone()));
        }
    }

    /// Searches the union of `roots`.
    pub fn run(mut self, roots: impl IntoIterator<Item = B::Cell>) -> Outcome<B::Cell, B::Witness> {
        let start = Instant::now();
        let Self { bound, branch, goal, keep_leaves, .. } = self;
        let shared = Shared { bound, branch, goal, keep_leaves, limits: self.limits.clone(), start };
        let everything: Arc<[_]> = (0..self.best.len() as u32).map(|i| (i, f64::INFINITY)).collect();
        let mut tasks: Vec<_> = roots
            .into_iter()
            .map(|cell| Task::new(shared.node(cell, &everything, 0, f64::INFINITY)))
            .collect();
        let mut crew = Crew::new(shared.worker());
        let mut tree = Tree {
            frontier: Frontier::new(),
            leaves: Vec::new(),
            leaf_bytes: 0,
            nodes: 0,
            peak: 0,
            cut_short: None,
        };
        let mut next_report = Duration::ZERO;

        let stopped = loop {
            let (limits, best) = (&self.limits, &self.best);
            let free_memory = limits.memory.saturating_sub(tree.bytes());
            let begin = |worker: &mut Worker<B>| worker.evaluation.begin_round(best, free_memory);
            crew.share(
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

            if let Some(observer) = self.observer.filter(|_| start.elapsed() >= next_report) {
                let (open_nodes, gap) = (tree.frontier.len(), tree.frontier.urgency());
                observer(&Progress { nodes: tree.nodes, open_nodes, gap, elapsed: start.elapsed() });
                next_report = start.elapsed() + REPORT_EVERY;
            }
            match self.round_size(&tree, start) {
                Ok(size) => {
                    tasks.extend(std::iter::from_fn(|| tree.frontier.pop()).take(size).map(Task::new))
                }
                Err(status) => break status,
            }
        };
        self.conclude(stopped, tree, &crew)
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

    /// How many nodes the next round takes, or why there is none.
    fn round_size(&self, tree: &Tree<B::Cell>, start: Instant) -> Result<usize, Status> {
        tree.cut_short.map_or(Ok(()), Err)?;
        if tree.frontier.len() == 0 {
            return Err(Status::PrecisionLimit);
        }
        self.limits.interruption(start).map_or(Ok(()), Err)?;
        let nodes_left = self.limits.nodes.checked_sub(tree.nodes + 1).ok_or(Status::NodeLimit)? + 1;
        let bytes_left = self.limits.memory.checked_sub(tree.bytes()).ok_or(Status::MemoryLimit)?;
        // Going depth-first, a round's worth of nodes waits at each level of the tree.
        let affordable = bytes_left / (32 * (tree.frontier.bytes() / tree.frontier.len()));
        // Rounds stay small beside the work so far, so that little is done with stale best values.
        let wanted = (tree.nodes / 4 + 2).min(nodes_left).min(LARGEST_ROUND as u64) as usize;
        Ok(wanted.min(affordable.max(1)))
    }

    fn conclude(
        self,
        stopped: Status,
        tree: Tree<B::Cell>,
        crew: &Crew<Worker<B>>,
    ) -> Outcome<B::Cell, B::Witness> {
        let Tree { frontier, mut leaves, nodes, peak, cut_short, .. } = tree;
        let mut upper = vec![f64::NEG_INFINITY; self.best.len()];
        for worker in crew.workers() {
            upper
                .iter_mut()
                .zip(worker.evaluation.closed())
                .for_each(|(upper, &closed)| *upper = upper.max(closed));
        }
        for node in frontier.into_nodes() {
            node.inherited.iter().for_each(|&(i, bound)| upper[i as usize] = upper[i as usize].max(bound));
            leaves.extend(self.keep_leaves.then_some(node.cell));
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
    peak: usize,
    /// The first limit that a cell reported.
    cut_short: Option<Status>,
}

impl<C> Tree<C> {
    fn bytes(&self) -> usize {
        self.frontier.bytes() + self.leaf_bytes
    }
}

/// A node on its way to a worker, and then what became of it.
struct Task<B: Bound> {
    node: Option<Box<Node<B::Cell>>>,
    bounded: bool,
    stopped: Option<Status>,
    offers: Vec<Offer<B::Witness>>,
    children: Vec<Box<Node<B::Cell>>>,
    leaf: Option<B::Cell>,
}

impl<B: Bound> Task<B> {
    fn new(node: Box<Node<B::Cell>>) -> Self {
        Self {
            node: Some(node),
            bounded: false,
            stopped: None,
            offers: Vec::new(),
            children: Vec::new(),
            leaf: None,
        }
    }
}

struct Worker<B: Bound> {
    scratch: B::Scratch,
    evaluation: Evaluation<B::Witness>,
    cells: Vec<B::Cell>,
}

/// What every thread reads.
struct Shared<'a, B: Bound> {
    bound: &'a B,
    branch: &'a dyn Branch<B>,
    goal: Goal,
    keep_leaves: bool,
    limits: Limits,
    start: Instant,
}

impl<B: Bound> Shared<'_, B> {
    fn worker(&self) -> Worker<B> {
        let evaluation = Evaluation::new(self.goal, self.bound.objectives(), self.limits.clone(), self.start);
        Worker { scratch: self.bound.scratch(), evaluation, cells: Vec::new() }
    }

    /// How many threads the limits allow, if each needs as much memory as `worker`.
    fn threads(&self, worker: &Worker<B>) -> usize {
        let fitting = self.limits.memory / self.bound.scratch_size(&worker.scratch).max(1);
        fitting.clamp(1, self.limits.thread_count())
    }

    fn node(
        &self,
        cell: B::Cell,
        inherited: &Arc<[(u32, f64)]>,
        depth: u32,
        urgency: f64,
    ) -> Box<Node<B::Cell>> {
        let bytes = Frontier::<B::Cell>::OVERHEAD + self.bound.heap_size(&cell) + size_of_val(&**inherited);
        Box::new(Node { cell, inherited: Arc::clone(inherited), depth, urgency, bytes })
    }

    /// Bounds a node, and divides it if an objective stays open.
    fn expand(&self, worker: &mut Worker<B>, mut node: Node<B::Cell>, task: &mut Task<B>) {
        let Worker { scratch, evaluation, cells } = worker;
        evaluation.begin(&node.inherited, node.depth);
        task.bounded = !evaluation.open().is_empty();
        if task.bounded {
            self.bound.bound(scratch, &mut node.cell, evaluation);
            evaluation.prune();
        }
        if !evaluation.open().is_empty() {
            self.branch.branch(scratch, &node.cell, cells);
        }
        if cells.is_empty() {
            evaluation.abandon(|_, _| true);
            task.leaf = self.keep_leaves.then_some(node.cell);
        } else {
            let open: Arc<[_]> = evaluation.open().iter().map(|&i| (i, evaluation.upper(i))).collect();
            let urgency = evaluation.urgency();
            task.children.extend(cells.drain(..).map(|cell| self.node(cell, &open, node.depth + 1, urgency)));
        }
        task.stopped = evaluation.stopped.take();
        task.offers = evaluation.finish();
    }
}
