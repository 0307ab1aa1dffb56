//! Convex sets: boxes, zonotopes and polytopes.

mod convex_set;
mod error;
mod hyperrectangle;
mod polyhedron;
mod polytope;
mod zonotope;

pub use convex_set::ConvexSet;
pub use error::SetError;
pub use hyperrectangle::Hyperrectangle;
pub use polyhedron::Polyhedron;
pub use polytope::Polytope;
pub use zonotope::Zonotope;
