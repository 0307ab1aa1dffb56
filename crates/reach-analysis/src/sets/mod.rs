//! Reachable sets.

mod reachability;
mod refined;
mod tube;

pub use reachability::Reachability;
pub use refined::{HullDistance, Refinement};
pub use tube::{Facet, Step, Tube};
