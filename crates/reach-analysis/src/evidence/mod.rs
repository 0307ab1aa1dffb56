//! Decides whether trajectories meet polyhedra, with evidence for every one that does.
//!
//! The branch and bound only ever proves that a closed region of floats is missed. Everything else is
//! here: the falsifier, the exact replay of what it finds, and the exact decisions at a boundary.

mod budget;
mod constraint;
mod decide;
mod dyadic;
mod enclosure;
mod exact_state;
mod falsifier;
mod gradient;
mod hunt;
mod inputs;
mod pieces;
mod ranges;
mod repair;
mod replay;
mod rounding;
mod settle;
mod simplex;
mod target;
mod trajectory;

pub(crate) use budget::Clock;
pub(crate) use constraint::{Constraint, Variable, exactly};
pub(crate) use decide::{Finding, Run};
pub(crate) use exact_state::exact_state;
pub(crate) use gradient::gradient;
pub(crate) use hunt::{Hunt, Question};
pub(crate) use inputs::{InputFault, InputSet};
pub(crate) use replay::{Hit, replay};
pub(crate) use rounding::nearest;
pub(crate) use target::Target;
