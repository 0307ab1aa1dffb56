//! Notices when no division of the cells will give finite bounds.
//!
//! A cell of a nonlinear loop has infinite bounds if it is too large, or if it holds a trajectory that meets
//! a pole, leaves a domain or escapes. The search divides such cells breadth first, and would never come to
//! the end of those around a pole. So now and then one of them is divided depth first, down to a point.

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use reach_bounds::{Bounder, Bounds, Cell, Objectives, Request};

use super::domain::Domain;
use super::point_bounds::PointBounds;
use crate::faulty_run::FaultyRun;
use crate::monitor::Monitor;
use crate::system::Simulation;
use crate::witness::Witness;

/// The first descent starts from this unbounded cell, and another each time their number has grown by this factor.
const FIRST_DESCENT: u64 = 8;
const DESCENT_BACKOFF: u64 = 4;
/// A descent may meet this many bounded cells for each level that it goes down, and one for each this many
/// unbounded cells of the search.
const DEAD_ENDS_PER_LEVEL: u64 = 2;
const CELLS_PER_DEAD_END: u64 = 4;
/// At every this many levels, the cell's centre is bounded too.
const LEVELS_BETWEEN_POINTS: u64 = 16;
/// An axis is not divided once its width is this share of the domain's magnitude along it.
const NARROWEST: f64 = 1e-13;
/// The threshold that any finite bound meets.
const ANY_FINITE: [f64; 1] = [f64::MAX];

/// Why a loop cannot be enclosed up to its horizon.
#[derive(Debug, Clone)]
pub(crate) enum Trouble {
    /// A run, and its input.
    Fault(FaultyRun, Vec<f64>),
    /// The bounds at `step` are infinite even for the inputs within rounding of one.
    Unbounded { step: usize, witness: Witness, input: Vec<f64> },
}

impl Trouble {
    pub(super) fn is_unbounded(&self) -> bool {
        matches!(self, Self::Unbounded { .. })
    }

    /// The input at which it was found.
    pub(crate) fn input(&self) -> &[f64] {
        let (Self::Fault(_, input) | Self::Unbounded { input, .. }) = self;
        input
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Fault(run, _) => run.fmt(f),
            Self::Unbounded { step, witness, .. } => write!(
                f,
                "even the trajectory from {} cannot be enclosed up to step {step}: it comes within rounding error \
                 of a pole or of the edge of a function's domain, or the loop is too stiff or too sensitive",
                witness.describe_start()
            ),
        }
    }
}

/// What the threads of a search have seen of trouble.
#[derive(Debug, Default)]
pub(super) struct TroubleWatch {
    found: OnceLock<Trouble>,
    unbounded_cells: AtomicU64,
}

impl TroubleWatch {
    pub(super) fn found(&self) -> Option<&Trouble> {
        self.found.get()
    }

    /// Notes the fault, if the last run of `simulation`, which was from `input`, had one.
    pub(super) fn check_run(&self, domain: &Domain, simulation: &dyn Simulation, input: &[f64]) {
        if let Some(fault) = simulation.fault() {
            self.found.get_or_init(|| Trouble::Fault(domain.faulty_run(input, fault), input.to_vec()));
        }
    }

    /// Counts a cell in which an objective is unbounded. If a descent is due, gives the dead ends that it may meet.
    pub(super) fn count_unbounded(&self) -> Option<u64> {
        let count = self.unbounded_cells.fetch_add(1, Ordering::Relaxed) + 1;
        let due = std::iter::successors(Some(FIRST_DESCENT), |due| due.checked_mul(DESCENT_BACKOFF));
        due.take_while(|&due| due <= count).any(|due| due == count).then_some(count / CELLS_PER_DEAD_END)
    }
}

/// One depth-first division of a cell. It changes no bound, so a search that converges does not depend on it.
pub(super) struct Descent<'a> {
    pub(super) watch: &'a TroubleWatch,
    pub(super) domain: &'a Domain,
    pub(super) objectives: &'a Objectives,
    pub(super) bounder: &'a mut dyn Bounder,
    pub(super) simulation: &'a mut dyn Simulation,
    pub(super) monitor: &'a Monitor,
}

impl Descent<'_> {
    /// Follows the parts of `cell` in which `objective` stays unbounded, and tells the watch what it finds.
    pub(super) fn run(self, cell: &Cell, objective: u32, spare_dead_ends: u64) {
        let Self { watch, domain, objectives, bounder, simulation, monitor } = self;
        let (chosen, step) =
            ([objective], domain.system().steps_for(objectives.get(objective as usize).step()));
        let request = Request::new(objectives, &chosen).with_thresholds(&ANY_FINITE);
        let (mut bounds, mut point_bounds) = (Bounds::default(), PointBounds::default());
        let (mut waiting, mut deepest, mut dead_ends) = (vec![(cell.clone(), 0)], 0, 0);
        while let Some((mut cell, level)) = waiting.pop() {
            if dead_ends > DEAD_ENDS_PER_LEVEL * deepest + spare_dead_ends || watch.found().is_some() {
                return;
            }
            if !cell.tighten(bounds.frame_mut()) {
                continue;
            }
            bounds.begin(&cell, 1);
            bounds.hints_mut().set_depth(level as u32 + 1);
            bounder.bound(&request, &mut bounds);
            if bounds.upper(0) < f64::INFINITY {
                dead_ends += 1;
                continue;
            }
            deepest = deepest.max(level);

            let mut center: Vec<_> =
                cell.lower().iter().zip(cell.upper()).map(|(low, &high)| low.midpoint(high)).collect();
            domain.pull_in(&mut center);
            simulation.run(&center, step);
            simulation.value(objectives.get(objective as usize));
            watch.check_run(domain, simulation, &center);
            let halves = halve(&cell, bounds.hints().axes(), domain);
            let is_hopeless = halves.is_none()
                || level.is_multiple_of(LEVELS_BETWEEN_POINTS)
                    && point_bounds
                        .at(&center, bounder, &request)
                        .is_some_and(|bounds| bounds.upper(0) == f64::INFINITY);
            // Bounds that a limit cut short say nothing.
            if monitor.stopped().or(monitor.interruption()).is_some() {
                return;
            }
            if is_hopeless {
                watch.found.get_or_init(|| Trouble::Unbounded {
                    step,
                    witness: domain.witness(&center, step),
                    input: center,
                });
            }
            waiting.extend(halves.into_iter().flatten().map(|half| (half, level + 1)));
        }
    }
}

/// The halves across the axis with the most blame, or failing that the widest, among those that are not yet narrow.
fn halve(cell: &Cell, blames: &[f64], domain: &Domain) -> Option<[Cell; 2]> {
    let (lower, upper) = (cell.lower(), cell.upper());
    let share = |axis: usize| {
        (upper[axis] - lower[axis]) / domain.lower()[axis].abs().max(domain.upper()[axis].abs())
    };
    let key = |axis: usize| (blames[axis].max(0.0), share(axis));
    let wide = (0..cell.dim()).filter(|&axis| share(axis) > NARROWEST);
    let axis = wide.reduce(|best, axis| if key(axis) > key(best) { axis } else { best })?;
    cell.split(axis, lower[axis].midpoint(upper[axis]))
}
