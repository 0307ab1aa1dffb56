//! The exact stages, which decide the cases that rounding keeps from the branch and bound.

use super::budget::{Budget, GaveUp};
use super::hunt::{Case, Hunt, Question};
use super::inputs::is_contradictory;
use super::ranges::Ranges;

/// What comparing one case with the exact intervals costs, in operations, beside its linear program.
const OPERATIONS_FOR_A_CASE: usize = 32;

impl Hunt<'_> {
    /// Closes the targets that are empty whatever the network does. The search could only tell so
    /// slowly, or never, as with `y < 1` and `y >= 1`.
    pub(super) fn close_empty_targets(&mut self, units: u64) {
        let budget = &mut self.question.clock.budget(units);
        for target in self.wanted() {
            let constraints = &self.question.targets[target].constraints;
            if constraints.len() > 1 && is_contradictory(constraints, budget) {
                self.close_target(target);
            }
        }
    }

    /// Closes those of the `chosen` cases whose target misses the exact intervals of the state.
    pub(super) fn settle_by_intervals(&mut self, units: u64, chosen: impl Fn(&Self, Case) -> bool) {
        self.settle(units, chosen, |hunt, (target, step), budget| {
            if step > 0 && hunt.is_out_of_range((target, step), budget).unwrap_or(false) {
                hunt.close((target, step));
            }
        });
    }

    /// Decides the `chosen` cases on all the linear pieces of the network.
    pub(super) fn settle_by_pieces(&mut self, units: u64, chosen: impl Fn(&Self, Case) -> bool) {
        self.settle(units, chosen, |hunt, (target, step), budget| {
            match hunt.pieces(target, step).solve(budget) {
                Ok(None) => hunt.close((target, step)),
                Ok(Some(solution)) => hunt.accept_or_deeper(target, step, &solution),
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
        let clock = self.question.clock;
        let (mut cases, mut budget) = (self.undecided(), clock.budget(units));
        cases.retain(|&case| chosen(self, case));
        cases.sort_by_key(|&(_, step)| step);
        for case in cases {
            if budget.is_spent() || clock.is_stopped() {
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
