//! Divides leaves by branch and bound, in passes that share one set of limits.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use reach_bnb::{Bound, Branch, Evaluation, Goal, Limits, Progress, Search, Status};

use super::examine::Examiner;
use super::leaf::{Leaf, NoiseBox, Unexamined};
use super::subject::Subject;
use crate::error::limit_in_words;
use crate::monitor::Monitor;

/// What a pass divides leaves for.
pub(super) trait Purpose: Sync {
    /// Whether new leaves are cut into the cells of the map.
    const MAPS: bool;

    fn goal(&self) -> Goal;

    /// For each objective, a value below which a leaf does not matter, or minus infinity.
    fn levels(&self) -> Vec<f64>;

    /// Bounds the open objectives over `leaf`, which is divided if any stays open. It may add what it learns.
    fn assess(&self, examiner: &mut Examiner, leaf: &mut Leaf, node: &mut Evaluation<()>, monitor: &Monitor);
}

/// The leaves that may hold an unsafe state. Every other state of the region is safe.
pub(super) struct Leaves<'a> {
    pub(super) subject: Subject<'a>,
    pub(super) list: Vec<Leaf>,
    /// How many cells have been examined.
    pub(super) nodes: u64,
    pub(super) start: Instant,
}

impl<'a> Leaves<'a> {
    /// Examines the whole region, whatever the limits. Also gives the one that cut this short, if any did.
    pub(super) fn new(examiner: &mut Examiner<'a>, start: Instant) -> (Self, Option<Status>) {
        let subject = examiner.subject;
        let (domain, states) = (subject.setup.domain, subject.states());
        let open = Vec::from_iter(0..subject.violations.list.len() as u32);
        let noise = NoiseBox {
            lower: domain.lower()[states..].to_vec(),
            upper: domain.upper()[states..].to_vec(),
            open,
            memo: None,
        };
        let whole = Unexamined { cell: subject.region.cell.clone(), noise: [noise].into(), depth: 0 };
        let monitor = Monitor::new(subject.setup.settings.limits.clone(), start);
        let list = Vec::from_iter(examiner.leaf(&whole, true, &monitor));
        (Self { subject, list, nodes: 1, start }, monitor.stopped())
    }

    /// Divides the leaves with these numbers, and their parts, as far as `purpose` needs. The first are taken first.
    /// `limits` hold from the start of the job, and `gap` is for the observer.
    pub(super) fn divide(
        &mut self,
        chosen: &[usize],
        purpose: &impl Purpose,
        limits: &Limits,
        gap: f64,
    ) -> Result<(), Status> {
        let left = limits.after(self.start.elapsed(), self.nodes);
        // A node of the search examines up to two parts, and its root none.
        let nodes = Some(left.node_limit() / 2).filter(|&nodes| nodes > 0).ok_or(Status::NodeLimit)? + 1;
        limits.interruption(self.start).map_or(Ok(()), Err)?;
        let mut all: Vec<_> = self.list.drain(..).map(Some).collect();
        let taken: Vec<_> = chosen.iter().map(|&i| all[i].take().map(Box::new)).collect();
        self.list.extend(all.into_iter().flatten());
        let memory = left.memory_bytes().saturating_sub(self.list.iter().map(Leaf::heap_size).sum());

        let levels = purpose.levels();
        let pass = Pass {
            subject: self.subject,
            purpose,
            objectives: levels.len(),
            taken: taken.into(),
            examined: 0.into(),
        };
        let observer = |progress: &Progress| {
            let (nodes, elapsed) = (self.nodes + pass.examined.load(Relaxed), self.start.elapsed());
            let observers = self.subject.setup.settings.observer.iter();
            observers
                .for_each(|observer| observer(&Progress::new(nodes, progress.open_nodes(), gap, elapsed)));
        };
        let mut search = Search::new(&pass, &pass, purpose.goal()).limits(left.nodes(nodes).memory(memory));
        levels.iter().enumerate().for_each(|(objective, &level)| search.offer(objective, level, &()));
        let outcome = search.observer(&observer).keep_leaves().run([None]);

        let status = outcome.status();
        self.nodes += pass.examined.into_inner();
        let never_begun = pass.taken.into_inner().unwrap_or_default();
        self.list.extend(outcome.into_leaves().into_iter().chain(never_begun).flatten().map(|leaf| *leaf));
        // Nodes that examined nothing are not counted, so the next pass may have some left.
        if status == Status::NodeLimit || limit_in_words(status).is_none() { Ok(()) } else { Err(status) }
    }
}

/// A node is a leaf, and its bound examines the parts of one that stays open. So the search holds nothing
/// unexamined when it stops. The root is no leaf: its children are those that were taken.
struct Pass<'a, P> {
    subject: Subject<'a>,
    purpose: &'a P,
    objectives: usize,
    taken: Mutex<Vec<Option<Box<Leaf>>>>,
    examined: AtomicU64,
}

struct Scratch<'a> {
    /// It is made when it is first needed.
    examiner: Option<Examiner<'a>>,
    children: Vec<Option<Box<Leaf>>>,
    peak_bytes: usize,
}

impl<'a, P: Purpose> Bound for Pass<'a, P> {
    type Cell = Option<Box<Leaf>>;
    type Witness = ();
    type Scratch = Scratch<'a>;

    fn objectives(&self) -> usize {
        self.objectives
    }

    fn scratch(&self) -> Scratch<'a> {
        Scratch { examiner: None, children: Vec::new(), peak_bytes: 0 }
    }

    fn bound(&self, scratch: &mut Scratch<'a>, cell: &mut Self::Cell, node: &mut Evaluation<()>) {
        let Some(leaf) = cell else {
            return self.taken.lock().into_iter().for_each(|mut taken| scratch.children.append(&mut taken));
        };
        let examiner = scratch.examiner.get_or_insert_with(|| Examiner::new(self.subject));
        let monitor = Monitor::start(node.limits());
        self.purpose.assess(examiner, leaf, node, &monitor);
        node.prune();
        if !node.open().is_empty() && !leaf.parts.is_empty() {
            let mut parts: Vec<_> =
                leaf.parts.iter().filter_map(|part| examiner.leaf(part, P::MAPS, &monitor)).collect();
            self.examined.fetch_add(leaf.parts.len() as u64, Relaxed);
            // Parts whose bounds were cut short would say less than the leaf does.
            if monitor.stopped().is_none() {
                // A leaf with a witness is not all safe, so it has a part to hand that to.
                parts
                    .iter_mut()
                    .take(1)
                    .for_each(|part| part.witnesses = std::mem::take(&mut leaf.witnesses));
                scratch.children.extend(parts.into_iter().map(|part| Some(Box::new(part))));
                *cell = None;
            }
        }
        monitor.stopped().into_iter().for_each(|limit| node.stop(limit));
        scratch.peak_bytes = scratch.peak_bytes.max(monitor.peak_bytes());
    }

    fn heap_size(&self, cell: &Self::Cell) -> usize {
        cell.as_deref().map_or(0, Leaf::heap_size)
    }

    fn scratch_size(&self, scratch: &Scratch<'a>) -> usize {
        scratch.peak_bytes
    }
}

impl<'a, P: Purpose> Branch<Pass<'a, P>> for Pass<'a, P> {
    fn branch(
        &self,
        scratch: &mut Scratch<'a>,
        _: &Option<Box<Leaf>>,
        children: &mut Vec<Option<Box<Leaf>>>,
    ) {
        children.append(&mut scratch.children);
    }
}
