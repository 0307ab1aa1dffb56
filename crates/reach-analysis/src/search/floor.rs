use ndarray::Array1;
use reach_bnb::Evaluation;
use reach_bounds::{Bounder, Bounds, Cell, Frame, Objectives, Request};
use reach_network::Simulator;
use reach_polytope::Hyperrectangle;

use super::Input;
use super::tree::Scout;

/// A gap within this many times the looseness at a single point is not worth a split.
const MARGIN: f64 = 4.0;

/// Notices when rounding, and not the size of a cell, keeps an objective open.
///
/// No cell is bounded better than a single point is, so bounding the cell's centre measures the floor, for
/// any propagator. Nothing here affects soundness: an objective that is given up keeps its bound.
#[derive(Debug, Default)]
pub(super) struct Floor {
    bounds: Bounds,
    chosen: Vec<u32>,
}

impl Floor {
    /// Whether the floor is worth measuring, given the last measurement in an ancestor.
    pub(super) fn is_near(&self, node: &Evaluation<Input>, measured: f64, scout: &impl Scout) -> bool {
        // Cancellation can raise the floor to any height, so it is also measured now and then.
        let routine = node.depth() % 32 == 11;
        node.open().iter().any(|&objective| {
            let upper = node.upper(objective);
            let gap = upper - scout.level(node, objective);
            routine || gap <= (4.0 * MARGIN * measured).max(1e-10 * upper.abs() + 1e-12)
        })
    }

    /// Abandons the objectives that have reached the floor, and returns its greatest finite height.
    pub(super) fn give_up(
        &mut self,
        objectives: &Objectives,
        frame: &Frame,
        (bounder, simulator): (&mut dyn Bounder, &mut Simulator),
        node: &mut Evaluation<Input>,
        scout: &impl Scout,
    ) -> f64 {
        let center = Array1::from(frame.center().to_vec());
        let (Ok(point), Some(&last)) = (Hyperrectangle::new(center.clone(), center), node.open().last())
        else {
            return 0.0;
        };
        self.chosen.clear();
        self.chosen.extend(node.open());
        self.bounds.begin(&Cell::new(&point), self.chosen.len());
        bounder.bound(&Request::new(objectives, &self.chosen), &mut self.bounds);
        simulator.run(frame.center(), objectives.get(last as usize).step());

        let (mut entries, mut highest) = (0.., 0.0_f64);
        node.abandon(|node, number| {
            let (objective, upper) =
                (objectives.get(number as usize), self.bounds.upper(entries.next().unwrap_or(0)));
            let height = upper - objective.value(simulator.state(objective.step()));
            highest = if height.is_finite() { highest.max(height) } else { highest };
            !height.is_finite() || node.upper(number) - scout.level(node, number) <= MARGIN * height
        });
        highest
    }
}
