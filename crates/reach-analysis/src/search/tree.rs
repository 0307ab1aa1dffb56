use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use reach_bnb::{Bound, Branch, Evaluation, Status};
use reach_bounds::{Bounder, Bounds, Cell, Frame, Memo, Objectives, Request};

use super::division::divide;
use super::floor::{Floor, History};
use super::inputs::Input;
use super::point_bounds::PointBounds;
use super::route::Route;
use super::settings::Setup;
use super::shortcut::{Asked, Later, NO_OBJECTIVE, Shortcut};
use super::trim::Trim;
use super::trouble::{Descent, TroubleWatch};
use super::witness_source::{Ending, Trial, WitnessSource};
use crate::monitor::Monitor;
use crate::system::Simulation;

/// A cell's search for witnesses ends after this many useless inputs in a row.
const MOST_FAILURES: usize = 2;
/// An input is not tried if it is among the last this many that were.
const REMEMBERED: usize = 64;

/// The objectives of a domain, as a problem for branch and bound.
pub(super) struct Tree<'a, S> {
    pub(super) setup: Setup<'a>,
    pub(super) objectives: &'a Objectives,
    pub(super) witnesses: S,
    /// Whether to cut away the parts of a cell that cannot matter to the open objectives.
    pub(super) trims: bool,
    /// At the depths that are multiples of this, all steps are bounded, even in a cell that will be divided.
    pub(super) full_pass_every: u32,
    pub(super) watch: TroubleWatch,
    /// The steps at which a cell may be left to a restart, once there are any.
    pub(super) route: OnceLock<Route>,
    /// About how many multiply-adds the bounds of the cells have taken.
    pub(super) multiply_adds: AtomicU64,
}

impl<'a, S> Tree<'a, S> {
    /// A tree that trims its cells, and has no route yet.
    pub(super) fn new(
        setup: Setup<'a>,
        objectives: &'a Objectives,
        witnesses: S,
        full_pass_every: u32,
    ) -> Self {
        let (watch, route, multiply_adds) = Default::default();
        Self { setup, objectives, witnesses, trims: true, full_pass_every, watch, route, multiply_adds }
    }
}

/// A cell, with what its parent learned.
#[derive(Debug, Clone)]
pub(super) struct Piece {
    cell: Cell,
    memo: Option<Memo>,
    history: History,
}

impl From<Cell> for Piece {
    fn from(cell: Cell) -> Self {
        Self { cell, memo: None, history: History::default() }
    }
}

pub(super) struct Scratch<'a> {
    bounder: Box<dyn Bounder + 'a>,
    bounds: Bounds,
    /// It is made when it is first needed, which a root that settles everything never does.
    simulation: Option<Box<dyn Simulation>>,
    /// The objectives that were open when the cell was bounded, in the order of `bounds`. On a route, they are
    /// those up to the restart, with [`NO_OBJECTIVE`] for each facet of a checkpoint.
    chosen: Vec<u32>,
    thresholds: Vec<f64>,
    asked: Asked,
    order: Vec<(f64, usize)>,
    /// The input to try, and the last that were tried in this cell, end to end in a ring.
    input: Vec<f64>,
    tried: Vec<f64>,
    work_of_a_step: usize,
    /// The most bytes that bounding a cell has needed.
    peak_bytes: usize,
    point_bounds: PointBounds,
    floor: Floor,
    trim: Trim,
}

impl<'a, S: WitnessSource> Bound for Tree<'a, S> {
    type Cell = Piece;
    type Witness = Input;
    type Scratch = Scratch<'a>;

    fn objectives(&self) -> usize {
        self.objectives.len()
    }

    fn scratch(&self) -> Scratch<'a> {
        Scratch {
            bounder: self.setup.bounders.bounder(),
            bounds: Bounds::default(),
            simulation: None,
            chosen: Vec::new(),
            thresholds: Vec::new(),
            asked: Asked::default(),
            order: Vec::new(),
            input: Vec::new(),
            tried: Vec::new(),
            work_of_a_step: self.setup.domain.system().work_of_a_step(),
            peak_bytes: 0,
            point_bounds: if self.setup.domain.system().is_nonlinear() {
                PointBounds::default()
            } else {
                PointBounds::as_roots()
            },
            floor: Floor::default(),
            trim: Trim::default(),
        }
    }

    fn bound(&self, scratch: &mut Scratch<'a>, piece: &mut Piece, node: &mut Evaluation<Input>) {
        if !piece.cell.tighten(scratch.bounds.frame_mut()) {
            return (0..node.open().len()).for_each(|i| node.tighten(node.open()[i], f64::NEG_INFINITY));
        }
        let (monitor, mut least) = (Monitor::start(node.limits()), 0);
        let deferred = loop {
            match self.follow(scratch, piece, least, node, &monitor) {
                Later::Bounded => break None,
                Later::Deferred(deferred) => break Some(deferred),
                Later::Retry(step) => least = step,
            }
        };
        self.multiply_adds.fetch_add(monitor.work() as u64, Ordering::Relaxed);

        let last = deferred.map_or(u32::MAX, |deferred| deferred.last_asked);
        self.seek_witnesses(scratch, &piece.cell, last, node, &monitor);
        // The bounds of deferred objectives are an ancestor's, and say nothing of this cell.
        if !deferred.is_some_and(|deferred| deferred.is_bounded) {
            self.watch_unbounded(scratch, &piece.cell, node, &monitor);
            self.give_up_hopeless(scratch, &mut piece.history, node, &monitor);
        }
        let Scratch { bounds, chosen, trim, .. } = scratch;
        if let Some(limit) = monitor.stopped().or(self.watch.found().map(|_| Status::Inconclusive)) {
            node.stop(limit);
        } else if self.trims && deferred.is_none() && !node.open().is_empty() {
            trim.apply(&mut piece.cell, bounds, chosen, node);
        }
        scratch.peak_bytes = scratch.peak_bytes.max(monitor.peak_bytes());
    }

    fn scratch_size(&self, scratch: &Scratch<'a>) -> usize {
        scratch.peak_bytes
    }

    fn heap_size(&self, piece: &Piece) -> usize {
        piece.cell.heap_size() + piece.memo.as_ref().map_or(0, Memo::heap_size)
    }
}

impl<S: WitnessSource> Tree<'_, S> {
    /// Bounds the open objectives in one pass, which may end at a restart from step `least` on.
    fn follow(
        &self,
        scratch: &mut Scratch,
        piece: &mut Piece,
        least: usize,
        node: &mut Evaluation<Input>,
        monitor: &Monitor,
    ) -> Later {
        let Scratch { bounder, bounds, chosen, thresholds, asked, simulation, .. } = scratch;
        chosen.clear();
        chosen.extend(node.open());
        thresholds.clear();
        thresholds.extend(chosen.iter().map(|&objective| node.threshold(objective)));
        let may_stop_early = !node.depth().is_multiple_of(self.full_pass_every);
        let shortcut = self.route.get().and_then(|route| {
            let cell = (&piece.cell, node.depth(), may_stop_early);
            Shortcut::new(route, cell, least, self.simulation(simulation), (chosen, thresholds, asked))
        });
        bounds.begin(&piece.cell, chosen.len());
        bounds.hints_mut().set_depth(node.depth());
        let request = match &shortcut {
            Some(shortcut) => shortcut.request(asked),
            None => Request::new(self.objectives, chosen).with_early_stop(may_stop_early),
        };
        let request = request.with_thresholds(thresholds).with_memo(piece.memo.as_ref());
        monitor.watch(&mut **bounder).bound(&request, bounds);
        let own = chosen.iter().enumerate().filter(|&(_, &objective)| objective != NO_OBJECTIVE);
        own.for_each(|(i, &objective)| node.tighten(objective, bounds.upper(i)));
        if let Some(memo) = bounds.take_memo() {
            piece.memo = Some(memo);
        }
        let later =
            shortcut.map_or(Later::Bounded, |shortcut| shortcut.conclude(bounds, asked, chosen, node));
        node.prune();
        later
    }

    fn simulation<'s>(&self, kept: &'s mut Option<Box<dyn Simulation>>) -> &'s mut dyn Simulation {
        &mut **kept.get_or_insert_with(|| self.setup.domain.system().simulation())
    }

    /// Looks into why the first open objective has no finite bound, if that is so and it is time to.
    fn watch_unbounded(
        &self,
        scratch: &mut Scratch,
        cell: &Cell,
        node: &Evaluation<Input>,
        monitor: &Monitor,
    ) {
        let (domain, objectives, watch) = (self.setup.domain, self.objectives, &self.watch);
        if let Some(&first) = node.open().first()
            && node.upper(first) == f64::INFINITY
            && domain.system().is_nonlinear()
            && let Some(dead_ends) = watch.count_unbounded()
        {
            let (bounder, simulation) =
                (&mut monitor.watch(&mut *scratch.bounder), self.simulation(&mut scratch.simulation));
            Descent { watch, domain, objectives, bounder, simulation, monitor }.run(cell, first, dead_ends);
        }
    }

    /// Abandons the objectives that dividing the cell would not settle.
    fn give_up_hopeless(
        &self,
        scratch: &mut Scratch,
        history: &mut History,
        node: &mut Evaluation<Input>,
        monitor: &Monitor,
    ) {
        let Scratch { bounder, bounds, simulation, point_bounds, floor, .. } = scratch;
        let ending = self.witnesses.ending();
        // An infinite bound of a nonlinear loop is no matter of rounding. `watch_unbounded` sees to it.
        let is_unbounded = self.setup.domain.system().is_nonlinear()
            && node.open().iter().any(|&objective| node.upper(objective) == f64::INFINITY);
        if ending == Ending::ByWithdrawal
            || is_unbounded
            || monitor.stopped().is_some()
            || !history.suspects_floor(node, &self.witnesses)
        {
            return;
        }
        if ending == Ending::WhenStalled {
            let has_stalled = history.has_stalled(bounds.frame());
            return node.abandon(|_, _| has_stalled);
        }
        let tools = (&mut monitor.watch(&mut **bounder) as _, self.simulation(simulation), point_bounds);
        floor.measure(self.setup.domain, self.objectives, (bounds.frame(), history), tools, node);
        // Bounds that a limit cut short say nothing of rounding.
        if monitor.stopped().is_none() {
            floor.give_up(node, history, &self.witnesses);
        }
    }

    /// Tries the points that the propagator suggests, the most open objective's first, for as long as
    /// they help and the limits allow. They are followed as far as the objective `last`.
    fn seek_witnesses(
        &self,
        scratch: &mut Scratch,
        cell: &Cell,
        last: u32,
        node: &mut Evaluation<Input>,
        monitor: &Monitor,
    ) {
        let Scratch {
            bounder,
            point_bounds,
            bounds,
            simulation,
            chosen,
            order,
            input,
            tried,
            work_of_a_step,
            ..
        } = scratch;
        let excess = |node: &Evaluation<Input>, i: usize| node.upper(chosen[i]) - node.threshold(chosen[i]);
        order.clear();
        let own = (0..chosen.len()).filter(|&i| chosen[i] != NO_OBJECTIVE);
        order.extend(own.map(|i| (excess(node, i), i)).filter(|entry| entry.0 > 0.0));
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        tried.clear();

        let (dim, mut attempts, mut failures) = (cell.dim(), 0, 0);
        input.resize(dim, 0.0);
        for &(_, i) in &*order {
            if excess(node, i) <= 0.0 {
                continue;
            }
            let steps = self.setup.domain.system().steps_for(self.objectives.get(chosen[i] as usize).step());
            let work = dim + *work_of_a_step * steps;
            // The first input is always tried, since it may be all that a verdict needs.
            if attempts > 0 && (monitor.check(work, 0).is_err() || self.witnesses.is_full()) {
                break;
            }
            bounds.read_suggestion(i, input);
            locate(bounds.frame(), cell, input);
            self.setup.domain.pull_in(input);
            if tried.chunks_exact(dim).any(|earlier| earlier == *input) {
                continue;
            }
            match tried.chunks_exact_mut(dim).nth(attempts % REMEMBERED) {
                Some(oldest) => oldest.copy_from_slice(input),
                None => tried.extend_from_slice(input),
            }
            let simulation = self.simulation(simulation);
            let trial = Trial {
                bounder: &mut monitor.watch(&mut **bounder),
                point_bounds,
                objectives: self.objectives,
                simulation,
                input,
                aim: chosen[i],
                attempt: attempts,
                last,
            };
            attempts += 1;
            if self.witnesses.assess(trial, node) {
                // Pruning spares the later trials some objectives, but takes a pass over them all.
                if attempts.is_power_of_two() {
                    node.prune();
                }
                failures = 0;
            } else {
                failures += 1;
            }
            self.watch.check_run(self.setup.domain, simulation, input);
            if failures >= MOST_FAILURES || self.watch.found().is_some() {
                break;
            }
        }
        node.prune();
    }
}

/// Turns a point of the cell's frame into the input of the cell's box that it stands for.
fn locate(frame: &Frame, cell: &Cell, point: &mut [f64]) {
    let (lower, upper) = (cell.lower(), cell.upper());
    for (axis, x) in point.iter_mut().enumerate() {
        *x = (frame.center()[axis] + frame.radius()[axis] * *x).max(lower[axis]).min(upper[axis]);
    }
}

impl<'a, S: WitnessSource> Branch<Tree<'a, S>> for Tree<'a, S> {
    fn branch(&self, scratch: &mut Scratch<'a>, piece: &Piece, children: &mut Vec<Piece>) {
        let (frame, hints) = scratch.bounds.workbench();
        let halves = divide(&piece.cell, &*self.setup.settings.rule, frame, hints);
        let child = |cell| Piece { cell, memo: piece.memo.clone(), history: piece.history };
        children.extend(halves.into_iter().flatten().map(child));
    }
}
