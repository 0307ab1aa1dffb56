//! The dual simplex method, for few free variables and many half-spaces. It proves nothing.
//!
//! It keeps a basis, one constraint for each variable, whose normals have the objective as a nonnegative
//! combination, and swaps in the half-space that the basis's vertex violates most. It starts at a corner of a
//! box at infinity, so it needs neither a feasible point nor a guess at the size of the set.

use super::basis::{Basis, Solution};
use super::row::{Row, Scalar, Tolerances};

/// Choosing the most violated row has stalled after `QUICK_PIVOTS + QUICK_PIVOTS_PER_AXIS * dim` pivots.
const QUICK_PIVOTS: usize = 100;
const QUICK_PIVOTS_PER_AXIS: usize = 20;

/// How a linear program ended.
#[derive(Debug)]
pub enum Outcome<S> {
    /// It has a maximum.
    Optimal(Solution<S>),
    /// The objective has no upper bound.
    Unbounded,
    /// No point meets the rows.
    Infeasible,
    /// Overflow, or no end within the allowed number of pivots.
    Failed,
}

/// Maximises `objective . x` over `rows`.
///
/// # Panics
/// If a row has an entry on an axis that the objective lacks.
pub fn maximize<S: Scalar, R: Row<Scalar = S>>(rows: &[R], objective: &[S]) -> Outcome<S> {
    maximize_with(rows, objective, S::TOLERANCES)
}

/// [`maximize`] with other tolerances.
///
/// # Panics
/// As [`maximize`].
pub fn maximize_with<S: Scalar, R: Row<Scalar = S>>(
    rows: &[R],
    objective: &[S],
    tolerances: Tolerances,
) -> Outcome<S> {
    let mut basis = Basis::new(rows, objective, tolerances);
    let quick_pivots = QUICK_PIVOTS + QUICK_PIVOTS_PER_AXIS * objective.len();
    let finish = |basis: Basis<S, R>| basis.into_solution().map_or(Outcome::Unbounded, Outcome::Optimal);
    let mut fresh = true;
    for pivots in 0..quick_pivots + tolerances.bland_pivots * (rows.len() + objective.len()) {
        if !basis.is_finite() {
            break;
        }
        // Bland's rule is slow, but cannot cycle.
        let by_index = pivots > quick_pivots;
        let violated = basis.violated(by_index);
        let swapped = violated.is_some_and(|row| basis.admit(row, by_index));
        if !swapped && fresh {
            return if violated.is_some() { Outcome::Infeasible } else { finish(basis) };
        }
        fresh = !swapped || by_index || basis.is_stale();
        // A vertex that met every row still does if clearing its errors hardly moves it.
        if fresh && !basis.refresh() && violated.is_none() && basis.is_finite() {
            return finish(basis);
        }
    }
    Outcome::Failed
}

#[cfg(test)]
mod tests;
