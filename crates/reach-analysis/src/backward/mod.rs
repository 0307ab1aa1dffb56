//! The initial states from which a property is violated.
//!
//! A cell of initial states is *examined*: the planes above each violation's objectives cut it into the part that
//! may commit the violation and the part that surely does. An examined cell is a *leaf*. Leaves are divided first
//! for the map, until the unsafe share is known, and then for the facets of each step's set.

mod analysis;
mod branch;
mod enclosure;
mod examine;
mod geometry;
mod job;
mod leaf;
mod normals;
mod outline;
mod partition;
mod passes;
mod region;
mod result;
mod share;
mod simulate;
mod subject;
mod tuning;
mod volume;
mod witnesses;

pub use analysis::{Backward, NonlinearBackward};
pub use result::{BackwardFacet, BackwardSets, BackwardStep, CellVerdict, MapCell};
