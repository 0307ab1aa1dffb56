//! Initial states that are proved to commit a violation, as far out along a normal as a leaf has them.

use reach_numeric::vector::dot;

use super::examine::Examiner;
use super::geometry::{box_support, toward};
use super::leaf::{Finding, Proved};
use super::tuning::{HALVINGS, RETREATS};
use crate::monitor::Monitor;

impl Examiner<'_> {
    /// A witness beyond `level` along `normal`, from the inner section of `finding`.
    pub(super) fn inner_witness(&mut self, finding: &Finding, normal: &[f64], level: f64) -> Option<Proved> {
        let (cell, example) = (&finding.inner.as_ref()?.cell, finding.example.as_ref()?);
        (box_support(cell, normal) > level).then_some(())?;
        let vertex = Some(self.geometry.vertex(cell, normal)).filter(|vertex| dot(normal, vertex) > level)?;
        let is_proved = |state: &Vec<f64>| cell.surely_contains(state) && self.subject.region.admits(state);
        let state = if is_proved(&vertex) {
            vertex
        } else {
            let middle = self.geometry.middle(cell);
            RETREATS.into_iter().map(|share| toward(&vertex, &middle, share)).find(is_proved)?
        };
        let input = [&state, &example[state.len()..]].concat();
        (dot(normal, &state) > level).then_some(Proved { violation: finding.violation, input })
    }

    /// A witness beyond `level` along `normal`, on the way from the example of `finding` to the furthest vertex of its
    /// outer section. It is found by simulation, and proved by a bound on its one trajectory.
    pub(super) fn simulated_witness(
        &mut self,
        finding: &Finding,
        normal: &[f64],
        level: f64,
        monitor: &Monitor,
    ) -> Option<Proved> {
        let (cell, example) = (&finding.outer.cell, finding.example.as_ref()?);
        let depth = self.subject.violation(finding.violation).depth;
        let end = [&self.geometry.vertex(cell, normal), &example[cell.dim()..]].concat();
        let (mut inside, mut outside) = (0.0, 1.0);
        for _ in 0..HALVINGS {
            let share = f64::midpoint(inside, outside);
            *(if self.simulator.value(depth, &toward(example, &end, share)) > 0.0 {
                &mut inside
            } else {
                &mut outside
            }) = share;
        }
        let witness = Proved { violation: finding.violation, input: toward(example, &end, inside) };
        let state = &witness.input[..cell.dim()];
        let is_proved = witness.height(normal) > level
            && self.subject.region.cell.surely_contains(state)
            && self.subject.region.admits(state)
            && self.commits(finding.violation, &witness.input, monitor);
        is_proved.then_some(witness)
    }
}
