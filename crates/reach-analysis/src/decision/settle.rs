//! The exact stages, which decide the cases that rounding keeps from the branch and bound.

use reach_numeric::rational::{Budget, GaveUp};

use super::question::{Case, Question};
use super::state::Decision;
use crate::exact::{Ranges, is_contradictory};

/// What comparing one case with the exact intervals costs, in operations, beside its linear program.
const OPERATIONS_FOR_A_CASE: usize = 32;

impl Decision<'_> {
    /// Closes the targets that are empty whatever the network does. The search could only tell so
    /// slowly, or never, as with `y < 1` and `y >= 1`.
    pub(super) fn close_empty_targets(&mut self, units: u64) {
        let budget = &mut self.question.monitor.budget(units);
        for target in self.wanted() {
            let constraints = &self.question.targets[target].constraints;
            if constraints.len() > 1 && is_contradictory(constraints, budget) {
                self.close_target(target);
            }
        }
    }

    /// Closes those of the `chosen` cases whose target misses the exact intervals of the state.
    pub(super) fn settle_by_intervals(&mut self, units: u64, chosen: impl Fn(&Self, Case) -> bool) {
        self.settle(units, chosen, |decision, (target, step), budget| {
            if step > 0 && decision.is_out_of_range((target, step), budget).unwrap_or(false) {
                decision.close((target, step));
            }
        });
    }

    /// Decides the `chosen` cases on all the linear pieces of the network.
    pub(super) fn settle_by_pieces(&mut self, units: u64, chosen: impl Fn(&Self, Case) -> bool) {
        self.settle(units, chosen, |decision, (target, step), budget| {
            match decision.pieces(target, step).solve(budget) {
                Ok(None) => decision.close((target, step)),
                Ok(Some(solution)) => decision.accept_or_deeper(target, step, &solution),
                Err(GaveUp) => {}
            }
        });
    }

    /// Goes through the cases, the earliest first, while the budget lasts. The rest stay undecided.
    fn settle(
        &mut self,
        units: u64,
        chosen: impl Fn(&Self, Case) -> bool,
        stage: impl Fn(&mut Self, Case, &mut Budget),
    ) {
        let monitor = self.question.monitor;
        let (mut cases, mut budget) = (self.undecided(), monitor.budget(units));
        cases.retain(|&case| chosen(self, case));
        cases.sort_by_key(|&(_, step)| step);
        for case in cases {
            if budget.is_spent() || monitor.is_interrupted() {
                return;
            }
            if !self.is_answered(case.0) {
                stage(self, case, &mut budget);
            }
        }
    }

    fn is_out_of_range(&mut self, (target, step): Case, budget: &mut Budget) -> Result<bool, GaveUp> {
        budget.spend(OPERATIONS_FOR_A_CASE, 0)?;
        let Question { unrolled, inputs, targets, .. } = self.question;
        let ranges = self.ranges.get_or_insert_with(|| Ranges::new(unrolled, inputs));
        let constraints = &targets[target].constraints;
        let read = constraints.iter().flat_map(|constraint| &constraint.terms).map(|term| term.0);
        let sides = ranges.sides(step, &read.collect(), budget)?;
        Ok(is_contradictory(sides.iter().chain(constraints), budget))
    }
}
