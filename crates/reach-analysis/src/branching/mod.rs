//! Rules that choose how to divide a cell. No rule can make a result unsound.

mod automatic;
mod kinks;
mod rule;
mod simple;

pub use automatic::Automatic;
pub use rule::{BranchingRule, Split};
pub use simple::{LongestEdge, Neuron, SlackAxis};
