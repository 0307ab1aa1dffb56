//! Reachable sets.

mod reachability;
mod tube;

pub use reachability::Reachability;
pub use tube::{Facet, Step, Tube};
