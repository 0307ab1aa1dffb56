//! The refined template, which closes in on each step's convex hull from outside and from inside.
//!
//! Rounds of planning, which is cheap and proves nothing, alternate with searches that prove the offsets
//! of everything planned. Only the searches make facets, so nothing else here can make a set unsound.

mod cloud;
mod dimensions;
mod metric;
mod outline;
mod planner;
mod proof;
mod refinement;
mod sketch;

pub use refinement::Refinement;
