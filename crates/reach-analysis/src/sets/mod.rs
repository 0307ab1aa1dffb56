//! Reachable sets.

mod directions;
mod facet;
mod reachability;
mod refined;
mod tube;

pub use facet::Facet;
pub use reachability::Reachability;
pub use refined::{HullDistance, Refinement};
pub use tube::{Step, Tube};
