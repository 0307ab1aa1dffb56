use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

/// A cell that waits to be bounded.
pub(crate) struct Node<C> {
    pub(crate) cell: C,
    /// The parent's open objectives with their bounds, shared among its children.
    pub(crate) inherited: Arc<[(u32, f64)]>,
    pub(crate) depth: u32,
    pub(crate) urgency: f64,
    pub(crate) bytes: usize,
}

/// The waiting nodes: most urgent first while memory lasts, and newest first after that.
pub(crate) struct Frontier<C> {
    heap: BinaryHeap<Ranked<C>>,
    stack: Vec<Box<Node<C>>>,
    arrivals: u64,
    bytes: usize,
}

impl<C> Frontier<C> {
    /// What a node costs beside its cell's heap and its objectives: its box and its place in a
    /// vector that may be half empty.
    pub(crate) const OVERHEAD: usize = size_of::<Node<C>>() + 2 * size_of::<Ranked<C>>() + 32;

    pub(crate) fn new() -> Self {
        Self { heap: BinaryHeap::new(), stack: Vec::new(), arrivals: 0, bytes: 0 }
    }

    pub(crate) fn push(&mut self, node: Box<Node<C>>, depth_first: bool) {
        self.bytes += node.bytes;
        self.arrivals += 1;
        if depth_first {
            self.stack.push(node);
        } else {
            self.heap.push(Ranked { urgency: node.urgency, arrival: self.arrivals, node });
        }
    }

    pub(crate) fn pop(&mut self) -> Option<Box<Node<C>>> {
        let node = self.stack.pop().or_else(|| self.heap.pop().map(|ranked| ranked.node))?;
        self.bytes -= node.bytes;
        Some(node)
    }

    pub(crate) fn len(&self) -> usize {
        self.heap.len() + self.stack.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(crate) fn urgency(&self) -> f64 {
        let top = self.heap.peek().map(|ranked| ranked.urgency);
        self.stack.iter().map(|node| node.urgency).chain(top).fold(0.0, f64::max)
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Node<C>> {
        self.stack.iter().chain(self.heap.iter().map(|ranked| &ranked.node)).map(|node| &**node)
    }

    /// Changes every node, but not its size, and ranks them anew.
    pub(crate) fn revise(&mut self, change: impl Fn(&mut Node<C>)) {
        self.stack.iter_mut().for_each(|node| change(node));
        let revised = std::mem::take(&mut self.heap).into_iter().map(|mut ranked| {
            change(&mut ranked.node);
            Ranked { urgency: ranked.node.urgency, ..ranked }
        });
        self.heap = revised.collect();
    }

    pub(crate) fn into_nodes(self) -> impl Iterator<Item = Box<Node<C>>> {
        self.stack.into_iter().chain(self.heap.into_iter().map(|ranked| ranked.node))
    }
}

struct Ranked<C> {
    urgency: f64,
    arrival: u64,
    node: Box<Node<C>>,
}

impl<C> Ord for Ranked<C> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.urgency.total_cmp(&other.urgency).then(other.arrival.cmp(&self.arrival))
    }
}

impl<C> PartialOrd for Ranked<C> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<C> PartialEq for Ranked<C> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<C> Eq for Ranked<C> {}
