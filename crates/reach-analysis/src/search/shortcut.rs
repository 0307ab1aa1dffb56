//! Follows a cell only as far as a step from which the rest of the horizon is already proved.
//!
//! The cell's objectives up to that step are bounded as ever. In place of the later ones, its image is compared with
//! the set of the restart. If it is inside, the restart's bounds hold for the cell. If not, the cell is followed again,
//! to a later restart or to the horizon. So the sets need not hold every trajectory, and cause no division.

use ndarray::aview1;
use reach_bnb::Evaluation;
use reach_bounds::{Bounds, Cell, Request};

use super::inputs::Input;
use super::route::{Fence, Restart, Route, Stop};
use crate::system::Simulation;

/// Marks an entry of a cell's request that is none of the search's objectives.
pub(super) const NO_OBJECTIVE: u32 = u32::MAX;

/// A cell this deep in the tree has no guards and no restarts, in case they are what keeps it open.
const DEEPEST: u32 = 64;
/// A cell that misses a restart next tries one that is this many times as far.
const NEXT_TRY: usize = 2;
/// About one in this many of the cells that a guard stops are searched for witnesses beyond it.
const CELLS_PER_LONG_TRIAL: u64 = 16;

/// What a cell on a route asks of its bounder.
#[derive(Default)]
pub(super) struct Asked {
    /// Each entry's merged number, its number in the search, its threshold, and the steps that it needs.
    entries: Vec<(u32, u32, f64, usize)>,
    numbers: Vec<u32>,
    center: Vec<f64>,
}

/// One pass over a cell: past some guards, to a restart or else to the horizon.
pub(super) struct Shortcut<'a> {
    route: &'a Route,
    end: Option<(Stop, &'a Restart)>,
    may_stop_early: bool,
}

/// What a pass did for the objectives that come after its end.
pub(super) enum Later {
    Bounded,
    Deferred(Deferred),
    /// The cell missed its restart, though its bounds have not blown up. It is to be followed again, to this step at least.
    Retry(usize),
}

/// The later objectives may have no new bounds, since the cell must be divided for an earlier reason.
#[derive(Clone, Copy)]
pub(super) struct Deferred {
    /// The last objective for which witnesses are sought.
    pub(super) last_asked: u32,
    /// Whether the first bound that missed its threshold is finite.
    pub(super) is_bounded: bool,
}

impl<'a> Shortcut<'a> {
    /// A pass to the first restart from step `least` on that the centre of `cell` reaches before its last objective.
    /// `chosen`, `thresholds` and `asked` become what it must bound.
    pub(super) fn new(
        route: &'a Route,
        (cell, depth, may_stop_early): (&Cell, u32, bool),
        least: usize,
        simulation: &mut dyn Simulation,
        (chosen, thresholds, asked): (&mut Vec<u32>, &mut Vec<f64>, &mut Asked),
    ) -> Option<Self> {
        let (entry, Asked { entries, numbers, center }) = (|own: u32| route.entries[own as usize], asked);
        let needed = entry(*chosen.last().filter(|_| depth <= DEEPEST)?).steps;
        let stops = &route.stops[..route.stops.partition_point(|stop| stop.step < needed)];
        let (furthest, mut simulated) = (stops.last()?.step, 0);
        center.clear();
        center.extend(cell.lower().iter().zip(cell.upper()).map(|(lower, &upper)| lower.midpoint(upper)));
        let mut holds_the_center = |stop: Stop, fence: &Fence| {
            if stop.step > simulated {
                simulated = if simulated == 0 { stop.step } else { furthest };
                simulation.run(center, simulated);
            }
            let (normals, state) = (&route.checkpoints[stop.checkpoint].normals, simulation.state(stop.step));
            normals.outer_iter().zip(&fence.inner).all(|(normal, &inner)| normal.dot(&aview1(state)) <= inner)
        };
        let end = (stops.iter().filter(|stop| stop.step >= least))
            .filter_map(|&stop| Some((stop, route.checkpoints[stop.checkpoint].restart.get()?)))
            .find(|&(stop, restart)| holds_the_center(stop, &restart.set));
        let last = end.map_or(needed, |(stop, _)| stop.step);

        let own = chosen.iter().zip(&*thresholds).take_while(|&(&own, _)| entry(own).steps <= last);
        entries.clear();
        entries.extend(own.map(|(&own, &threshold)| (entry(own).merged, own, threshold, entry(own).steps)));
        // A pass goes on after an open objective only to improve the bounds of the later ones that it asks for.
        let may_stop_early = may_stop_early || entries.is_empty();
        let guards = (stops.iter().take_while(|stop| may_stop_early && stop.step < last))
            .map(|&stop| (stop, &route.checkpoints[stop.checkpoint].guard))
            .filter(|&(stop, guard)| holds_the_center(stop, guard));
        for (stop, fence) in guards.chain(end.map(|(stop, restart)| (stop, &restart.set))) {
            let facets = (stop.first_facet..).zip(&fence.offsets);
            entries.extend(facets.map(|(facet, &offset)| (facet, NO_OBJECTIVE, offset, stop.step)));
        }
        entries.sort_unstable_by_key(|entry| entry.0);
        numbers.clear();
        chosen.clear();
        thresholds.clear();
        for &(number, own, threshold, _) in &*entries {
            numbers.push(number);
            chosen.push(own);
            thresholds.push(threshold);
        }
        Some(Self { route, end, may_stop_early })
    }

    pub(super) fn request(&self, asked: &'a Asked) -> Request<'a> {
        Request::new(&self.route.merged, &asked.numbers).with_early_stop(self.may_stop_early)
    }

    /// Gives the later objectives the restart's bounds if `bounds` show that the cell's image is in its set.
    ///
    /// If they are deferred, the point that leads furthest past a guard is now and then made a suggestion for one of
    /// them, by a change to `chosen`. The planes of `bounds` are then not those of `chosen`.
    pub(super) fn conclude(
        self,
        bounds: &Bounds,
        asked: &Asked,
        chosen: &mut [u32],
        node: &mut Evaluation<Input>,
    ) -> Later {
        let entry = |own: u32| self.route.entries[own as usize];
        let first_after = |open: &[u32], step: usize| open.partition_point(|&own| entry(own).steps <= step);
        let missed = (0..chosen.len()).find(|&i| bounds.upper(i) > asked.entries[i].2);
        let mut reached = missed.filter(|&i| chosen[i] == NO_OBJECTIVE).map(|i| asked.entries[i].3);
        if let Some((stop, restart)) = self.end {
            let first_facet = asked.numbers.partition_point(|&number| number < stop.first_facet);
            if (first_facet..).zip(&restart.set.offsets).all(|(i, &offset)| bounds.upper(i) <= offset) {
                for i in first_after(node.open(), stop.step)..node.open().len() {
                    let own = node.open()[i];
                    node.tighten(own, restart.uppers[entry(own).origin as usize]);
                }
                return Later::Bounded;
            }
            let guard = &self.route.checkpoints[stop.checkpoint].guard;
            let is_within_guard =
                (first_facet..).zip(&guard.offsets).all(|(i, &offset)| bounds.upper(i) <= offset);
            // The centre is within the set, and so within the guard unless that is the narrower.
            let is_guarded = || restart.set.inner.iter().zip(&guard.inner).all(|(own, guard)| own <= guard);
            let has_arrived = !self.may_stop_early || missed.is_some_and(|i| i >= first_facet);
            if has_arrived && (is_within_guard || !is_guarded()) {
                return Later::Retry(NEXT_TRY * stop.step);
            }
            reached = reached.or(Some(stop.step));
        }
        let (Some(reached), Some(missed)) = (reached, missed) else { return Later::Bounded };
        let (later, lot) = (&node.open()[first_after(node.open(), reached)..], hash(&asked.center));
        let mut last_asked = later[0].saturating_sub(1);
        if chosen[missed] == NO_OBJECTIVE && lot.is_multiple_of(CELLS_PER_LONG_TRIAL) {
            last_asked = later[(lot / CELLS_PER_LONG_TRIAL) as usize % later.len()];
            chosen[missed] = last_asked;
        }
        Later::Deferred(Deferred { last_asked, is_bounded: bounds.upper(missed).is_finite() })
    }
}

/// A number that looks random, and depends only on `point`.
fn hash(point: &[f64]) -> u64 {
    point.iter().fold(0, |hash, x| fastrand::Rng::with_seed(hash ^ x.to_bits()).u64(..))
}
