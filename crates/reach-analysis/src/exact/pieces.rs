//! Exact decisions on the linear pieces of a piecewise-linear network.

use num_rational::BigRational;
use reach_network::Unrolled;
use reach_numeric::rational::{Budget, GaveUp, Indexed};

use super::constraint::{Constraint, Variable};
use super::inputs::InputSet;
use super::trajectory::Trajectory;

type Point = Vec<BigRational>;

/// The question of which inputs lead to a state at `step` that satisfies `constraints`.
pub(crate) struct Pieces<'a> {
    pub(crate) unrolled: &'a Unrolled,
    pub(crate) inputs: &'a InputSet,
    pub(crate) constraints: &'a [Constraint],
    pub(crate) step: usize,
}

impl Pieces<'_> {
    /// A solution on the closure of the piece that holds `point`, if it has one.
    pub(crate) fn solve_near(
        &self,
        point: &[BigRational],
        budget: &mut Budget,
    ) -> Result<Option<Point>, GaveUp> {
        self.solve_on(&Trajectory::with_piece(self.unrolled, point, self.step, budget)?, point, budget)
    }

    /// A solution on any piece. `None` proves that there is none.
    ///
    /// Any input outside a piece first disagrees with it at some kink. So the piece, and for each of
    /// its kinks the inputs that first disagree there, cover all inputs without overlap.
    pub(crate) fn solve(&self, budget: &mut Budget) -> Result<Option<Point>, GaveUp> {
        if self.step == 0 && self.unrolled.entry().is_none() {
            // The state is the input itself, and a piece would cost the square of its size.
            let on_input = |constraint: &Constraint| {
                let terms = constraint.terms.iter().map(|(v, c)| (Variable::Input(v.index()), c.clone()));
                Constraint { terms: terms.collect(), ..constraint.clone() }
            };
            let constraints: Vec<_> = self.constraints.iter().map(on_input).collect();
            return self.solution(&constraints, &self.inputs.member, budget);
        }
        let Some(first) = self.inputs.point_with(&[], &self.inputs.member, budget)? else { return Ok(None) };
        let mut waiting = vec![(first, 0)];
        while let Some((point, fixed)) = waiting.pop() {
            let mut piece = Trajectory::with_piece(self.unrolled, &point, self.step, budget)?;
            if let Some(solution) = self.solve_on(&piece, &point, budget)? {
                return Ok(Some(solution));
            }
            while piece.phases.len() > fixed {
                let last = piece.phases.len() - 1;
                piece.phases[last] = piece.phases[last].negated();
                let other = self.inputs.point_with(&piece.phases, &self.inputs.member, budget)?;
                waiting.extend(other.map(|other| (other, last + 1)));
                piece.phases.pop();
            }
        }
        Ok(None)
    }

    fn solve_on(
        &self,
        piece: &Trajectory,
        point: &[BigRational],
        budget: &mut Budget,
    ) -> Result<Option<Point>, GaveUp> {
        // The network is continuous, so the piece's formula also holds on its boundary.
        let pulled = self.constraints.iter().map(|constraint| piece.pull_back(constraint));
        let all: Vec<_> = pulled.chain(piece.phases.iter().map(Constraint::closed)).collect();
        self.solution(&all, point, budget)
    }

    /// An input that satisfies `sides`. The simplex method ends on a boundary, where rounding would undo the
    /// solution, so one with room around it is preferred.
    fn solution(
        &self,
        sides: &[Constraint],
        near: &[BigRational],
        budget: &mut Budget,
    ) -> Result<Option<Point>, GaveUp> {
        let solution = self.inputs.point_with(sides, near, budget)?;
        Ok(solution.map(|solution| self.inputs.point_with_room(sides, &solution, budget).unwrap_or(solution)))
    }
}
