//! Restarts: bounds from sets of states at later steps, for a search whose cells cost too much from step 0.
//!
//! They work in the pauses of the search from the initial set, and only ever add to what it knows. A [`chain`] bounds
//! objectives over the whole domain. The [`checkpoints`] let a cell be followed only part of the way. Both propose a
//! [`shape`] from [`samples`], and prove a [`stage`] of a [`section`] by the same search.

mod chain;
mod checkpoints;
mod excess;
mod samples;
mod section;
mod shape;
mod stage;
mod tuning;
mod turn;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use reach_bnb::Pause;
use reach_bounds::Objectives;

use self::chain::Chain;
use self::checkpoints::Checkpoints;
use self::samples::Samples;
pub(crate) use self::shape::Shape;
use self::tuning::{
    BLOWN_UP, CELLS_FOR_A_STAGE, CHAIN_BACKOFF, CHECKPOINT_WORK, FEWEST_CELLS, FIRST_MULTIPLY_ADDS,
    FIRST_WORK, LONG_HORIZON, RANGE_SAMPLES, SHORTEST_HORIZON, SLOW,
};
use self::turn::Turn;
use super::route::Route;
use super::settings::Setup;
use super::tree::Tree;

/// Decides when one search gets restarts, by its nodes and its bounds and never by the clock.
pub(super) struct Restarts<'a> {
    setup: Setup<'a>,
    objectives: &'a Objectives,
    route: &'a OnceLock<Route>,
    multiply_adds: &'a AtomicU64,
    wants_any_bound: bool,
    /// The steps for which a cell is now followed, and the search's nodes and work so far.
    steps: usize,
    nodes: u64,
    work: u64,
    next_turn: u64,
    /// These two are made when first needed, and hold `None` if they cannot be.
    samples: Option<Option<Samples>>,
    checkpoints: Option<Option<Checkpoints>>,
    /// The cells for a stage of the last chain.
    chain_cells: u64,
    count: u64,
}

impl<'a> Restarts<'a> {
    /// For a search on which only bounds that reach their thresholds count.
    pub(super) fn for_verdicts<S>(tree: &'a Tree<'a, S>) -> Self {
        let Tree { setup, objectives, ref route, ref multiply_adds, .. } = *tree;
        let last = objectives.len().checked_sub(1).map(|last| objectives.get(last).step());
        let steps = last.map_or(0, |window| setup.domain.system().steps_for(window));
        Self {
            setup,
            objectives,
            route,
            multiply_adds,
            wants_any_bound: false,
            steps,
            nodes: 0,
            work: 0,
            next_turn: FIRST_WORK[usize::from(steps >= LONG_HORIZON)],
            samples: None,
            checkpoints: None,
            chain_cells: 0,
            count: 0,
        }
    }

    /// For a search that reports its bounds wherever they are.
    pub(super) fn for_sets<S>(tree: &'a Tree<'a, S>) -> Self {
        Self { wants_any_bound: true, ..Self::for_verdicts(tree) }
    }

    /// How many restarts were made.
    pub(super) fn count(&self) -> u64 {
        self.count
    }

    /// To be called after each round of the search.
    pub(super) fn take_turn(&mut self, pause: &mut Pause) {
        self.work += (pause.nodes() - self.nodes) * self.steps as u64;
        self.nodes = pause.nodes();
        let is_dear =
            self.samples.is_none() && self.multiply_adds.load(Ordering::Relaxed) >= FIRST_MULTIPLY_ADDS;
        let is_due = (self.work >= self.next_turn || is_dear) && self.nodes >= FEWEST_CELLS;
        // A search may end by itself with bounds that a chain would improve.
        let is_last_chance = pause.is_last() && self.chain_cells == 0;
        if self.steps < SHORTEST_HORIZON && self.checkpoints.is_none() || !(is_due || is_last_chance) {
            return;
        }
        self.next_turn = 2 * self.work;
        let mut turn = Turn::new(self.setup, self.objectives, pause);
        self.steps = self.steps.min(turn.horizon());
        if turn.horizon() >= SHORTEST_HORIZON && !turn.is_interrupted() {
            self.restart(&mut turn);
            turn.is_interrupted();
        }
    }

    fn restart(&mut self, turn: &mut Turn) {
        let horizon = turn.horizon();
        let new_samples = || Samples::new(turn.setup.domain, &[horizon], RANGE_SAMPLES, &turn.monitor());
        let Some(samples) = self.samples.get_or_insert_with(new_samples) else { return };
        let is_slow = self.work >= SLOW.0 || self.multiply_adds.load(Ordering::Relaxed) >= SLOW.1;
        let blown_up = BLOWN_UP[usize::from(is_slow || turn.pause.is_last())];
        let has_blown_up = turn.open.iter().any(|&i| {
            let miss = turn.uppers[i as usize] - turn.pause.threshold(i as usize);
            miss > blown_up * turn.range(i, samples.ranges.view())
        });
        let is_long = horizon >= LONG_HORIZON && is_slow;
        // Once a chain has been needed, its bounds hide that those of the cells are still far off.
        let is_needed = has_blown_up || self.chain_cells > 0;

        if (is_needed || is_long) && !turn.pause.is_last() {
            let checkpoints =
                self.checkpoints.get_or_insert_with(|| Checkpoints::new(turn, samples.ranges.len()));
            if let Some(checkpoints) = checkpoints {
                let work = (self.work / CHECKPOINT_WORK.0).max(CHECKPOINT_WORK.1.min(2 * self.work));
                self.count += checkpoints.extend(turn, work);
                self.steps = self.steps.min(checkpoints.earliest);
                if self.route.get().is_none() {
                    let system = (self.setup.domain.system(), 0);
                    if let Ok(route) = Route::new(&checkpoints.shared, system, self.objectives, 0..) {
                        self.route.get_or_init(|| route);
                    }
                }
            }
        }

        // Where cells have a restart to reach, a verdict's chain waits until the search has cost as much.
        let affordable = self.work / horizon as u64;
        let can_wait = self.steps < horizon && !self.wants_any_bound && !turn.pause.is_last();
        if can_wait && affordable < CELLS_FOR_A_STAGE {
            return;
        }
        let cells = affordable.max(CELLS_FOR_A_STAGE);
        if is_needed && cells >= CHAIN_BACKOFF * self.chain_cells {
            let (wants_any_bound, persists) =
                (self.wants_any_bound, self.wants_any_bound && self.chain_cells == 0);
            self.count += Chain { samples, cells, wants_any_bound, persists }.run(turn);
            self.chain_cells = cells;
        }
    }
}
