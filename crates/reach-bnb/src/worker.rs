//! What a thread does with one node.

use std::sync::Arc;
use std::time::Instant;

use crate::evaluation::Offer;
use crate::frontier::{Frontier, Node};
use crate::{Bound, Branch, Evaluation, Goal, Limits, Status};

/// A node on its way to a worker, and then what became of it.
pub(crate) struct Task<B: Bound> {
    pub(crate) node: Option<Box<Node<B::Cell>>>,
    pub(crate) bounded: bool,
    pub(crate) stopped: Option<Status>,
    pub(crate) offers: Vec<Offer<B::Witness>>,
    pub(crate) children: Vec<Box<Node<B::Cell>>>,
    pub(crate) leaf: Option<B::Cell>,
}

impl<B: Bound> Task<B> {
    pub(crate) fn new(node: Box<Node<B::Cell>>) -> Self {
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

/// One thread's working memory.
pub(crate) struct Worker<B: Bound> {
    scratch: B::Scratch,
    pub(crate) evaluation: Evaluation<B::Witness>,
    cells: Vec<B::Cell>,
}

/// What every thread reads.
pub(crate) struct Shared<'a, B: Bound> {
    pub(crate) bound: &'a B,
    pub(crate) branch: &'a dyn Branch<B>,
    pub(crate) goal: Goal,
    pub(crate) keep_leaves: bool,
    pub(crate) limits: Limits,
    pub(crate) start: Instant,
}

impl<B: Bound> Shared<'_, B> {
    pub(crate) fn worker(&self) -> Worker<B> {
        let evaluation = Evaluation::new(self.goal, self.bound.objectives(), self.limits.clone(), self.start);
        Worker { scratch: self.bound.scratch(), evaluation, cells: Vec::new() }
    }

    /// How many threads the limits allow, if each needs as much memory as `worker`.
    pub(crate) fn threads(&self, worker: &Worker<B>) -> usize {
        let fitting = self.limits.memory / self.bound.scratch_size(&worker.scratch).max(1);
        fitting.clamp(1, self.limits.thread_count())
    }

    pub(crate) fn node(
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
    pub(crate) fn expand(&self, worker: &mut Worker<B>, mut node: Node<B::Cell>, task: &mut Task<B>) {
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
