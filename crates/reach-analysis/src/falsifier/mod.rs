//! Looks for inputs whose trajectories meet targets. It works in floats, and proves nothing.

mod descent;
mod gauge;
mod near_misses;
mod tuning;

pub(crate) use descent::{Candidate, Falsifier, Runs};
pub(crate) use gauge::{Gauge, Row};
pub(crate) use near_misses::NearMisses;
pub(crate) use tuning::simulations_allowed;
