//! The paper's recipe for one facet, from the public parts of the crates: DeepPoly with its classic
//! slopes on `F_eq`, in a search of its own that halves the longest edge, on one thread.

use std::time::Duration;

use reach_core::bnb::{Bound, Branch, Evaluation, Goal, Outcome, Search};
use reach_core::bounds::{Bounder, Bounds, Cell, Objectives, Request};
use reach_core::ndarray::ArrayView1;
use reach_core::network::{Simulator, Unrolled};
use reach_core::{DeepPoly, Limits, Propagator, Slopes};

use crate::cases::Case;

/// Searches for the largest value of `normal` times the state at `step`.
pub(crate) fn maximise(
    case: &Case,
    step: usize,
    normal: ArrayView1<f64>,
    time: Duration,
) -> Outcome<Cell, ()> {
    let unrolled = case.equivalent(step);
    let mut objectives = Objectives::new(&unrolled);
    objectives.push(step, normal).expect("the normal fits the state");
    let propagator = DeepPoly::default().slopes(Slopes::Classic);
    let facet = Facet { unrolled: &unrolled, objectives, propagator: &propagator };
    Search::new(&facet, &LongestEdge, Goal::Gap(case.tolerance))
        .limits(Limits::default().threads(1).time(time))
        .run([Cell::new(&case.initial)])
}

struct Facet<'a> {
    unrolled: &'a Unrolled,
    objectives: Objectives,
    propagator: &'a DeepPoly,
}

struct Scratch<'a> {
    bounder: Box<dyn Bounder + 'a>,
    bounds: Bounds,
    simulator: Simulator,
    input: Vec<f64>,
}

impl<'a> Bound for Facet<'a> {
    type Cell = Cell;
    type Witness = ();
    type Scratch = Scratch<'a>;

    fn objectives(&self) -> usize {
        1
    }

    fn scratch(&self) -> Scratch<'a> {
        let (bounder, simulator) = (self.propagator.prepare(self.unrolled), Simulator::new(self.unrolled));
        Scratch { bounder, bounds: Bounds::default(), simulator, input: Vec::new() }
    }

    fn bound(&self, scratch: &mut Scratch<'a>, cell: &mut Cell, node: &mut Evaluation<()>) {
        let Scratch { bounder, bounds, simulator, input } = scratch;
        bounds.begin(cell, 1);
        bounder.bound(&Request::new(&self.objectives, &[0]), bounds);
        node.tighten(0, bounds.upper(0));

        // The witnesses are the centre, and the point at which the linear bound is highest.
        let (frame, objective) = (bounds.frame(), self.objectives.get(0));
        for point in [None].into_iter().chain(bounds.suggestion(0).map(Some)) {
            input.clear();
            input.extend((0..cell.dim()).map(|axis| {
                let offset = point.map_or(0.0, |point| frame.radius()[axis] * point[axis]);
                (frame.center()[axis] + offset).clamp(cell.lower()[axis], cell.upper()[axis])
            }));
            simulator.run(input, objective.step());
            node.offer(0, objective.value(simulator.state(objective.step())), &());
        }
    }
}

struct LongestEdge;

impl<'a> Branch<Facet<'a>> for LongestEdge {
    fn branch(&self, _: &mut Scratch<'a>, cell: &Cell, children: &mut Vec<Cell>) {
        let (lower, upper) = (cell.lower(), cell.upper());
        let axis = (0..cell.dim()).max_by(|&a, &b| (upper[a] - lower[a]).total_cmp(&(upper[b] - lower[b])));
        let halves = axis.and_then(|axis| cell.split(axis, lower[axis].midpoint(upper[axis])));
        children.extend(halves.into_iter().flatten());
    }
}
