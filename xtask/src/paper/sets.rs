//! What every method gives, and the search on which most of them build.

use reach_core::{ConvexSet, Limits, Polytope, Reachability, Status};
use reach_formats::problem::Problem;

/// The sets of steps 1 to the horizon.
pub(super) struct Sets {
    pub(super) polytopes: Vec<Polytope>,
    pub(super) status: Status,
}

/// An analysis of the problem's loop from `initial`. It has one thread, as ReachLP's loops do.
pub(super) fn analysis<'a>(problem: &'a Problem, initial: &ConvexSet) -> Reachability<'a> {
    let limits = Limits::default().threads(1).nodes(200_000);
    Reachability::new(problem.system(), initial).tolerance(problem.tolerance()).limits(limits)
}
