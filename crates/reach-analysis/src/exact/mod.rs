//! Input sets, trajectories and linear pieces of networks, in exact arithmetic.
//!
//! They decide what floating point cannot, such as whether a set that touches a boundary crosses it.

pub(crate) mod budgets;
mod constraint;
mod inputs;
mod pieces;
mod ranges;
mod trajectory;

pub(crate) use constraint::{Constraint, Variable, constraints_of, reads_output, relaxed};
pub(crate) use inputs::{InputFault, InputSet, is_contradictory};
pub(crate) use pieces::Pieces;
pub(crate) use ranges::Ranges;
pub(crate) use trajectory::{Trajectory, exact_state};
