//! Reachable sets.

pub(crate) mod directions;
mod facet;
mod goals;
mod hull_distance;
mod job;
mod nonlinear;
mod reachability;
mod refined;
#[cfg(feature = "serde")]
mod saved;
mod step;
mod tube;
mod unbounded;

pub use facet::Facet;
pub use hull_distance::HullDistance;
pub use nonlinear::NonlinearReachability;
pub use reachability::Reachability;
pub use refined::Refinement;
pub use step::Step;
pub use tube::Tube;
pub use unbounded::UnboundedStep;
