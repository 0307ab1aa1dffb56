//! Decides whether the trajectories of a network meet polyhedra, with evidence for every one that does.
//!
//! The branch and bound only ever proves that a closed region of floats is missed. The falsifier proposes
//! inputs, a replay proves that one meets its target, and the exact stages decide at a boundary.

mod confirm;
mod enclosure;
mod falsify;
mod question;
mod replay;
mod settle;
mod stages;
mod state;
mod tuning;

pub(crate) use question::{Question, Target};
pub(crate) use replay::{Hit, replay};
pub(crate) use stages::{Finding, Run};
pub(crate) use state::Decision;
