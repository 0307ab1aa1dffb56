//! Pictures of reachable sets: an HTML report to explore, and SVG figures for print.
//!
//! Describe a result as a [`Scene`], then ask it for [`html`](Scene::html) or [`svg`](Scene::svg).
//! To overlay sets from several sources, build a [`Figure`] from [`Series`].
//!
//! # Contract
//!
//! The output is a string that refers to no other file and to no network. Names are always shown as
//! text, whatever they hold. The same scene always gives the same string. A picture proves nothing:
//! outlines are computed in floating point, and sets that overlap in a projection need not meet. A region
//! that is given by [`Conditions`] is traced on a grid, in a slice whose place the legend gives.
//!
//! ```
//! use ndarray::array;
//! use reach_polytope::{Hyperrectangle, Polyhedron, Polytope};
//! use reach_report::{Region, Scene, Step, Verdict};
//!
//! let initial = Hyperrectangle::new(array![2.5, -0.25], array![3.0, 0.25])?;
//! let next = Polytope::new(array![[-1.0, 0.0], [0.0, -1.0], [0.6, 0.8]], array![-1.5, 1.0, 1.2])?;
//! let wall = Polyhedron::new(array![[1.0, 0.0]], array![1.0])?;
//! let scene = Scene::new("Cart", initial)
//!     .state_names(["position", "velocity"])
//!     .steps([Step::new(next).gap(1e-3)])
//!     .regions([Region::avoid("wall", wall).verdict(Verdict::Safe)])
//!     .verdict(Verdict::Safe);
//!
//! assert!(scene.html()?.starts_with("<!doctype html>"));
//! assert!(scene.svg(0, 1)?.contains("velocity"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod clock;
mod conditions;
mod counterexample;
mod curved;
mod error;
mod extent;
mod figure;
mod invariant;
mod map;
mod markup;
mod page;
mod plot;
mod region;
mod render;
mod scene;
mod step;

pub use conditions::Conditions;
pub use error::ReportError;
pub use figure::{Figure, Series};
pub use invariant::Invariant;
pub use map::{Map, MapCell};
pub use region::{Region, Verdict};
pub use scene::Scene;
pub use step::Step;

// Callers draw on other threads and under `catch_unwind`, so a new field must keep these traits.
const _: () = {
    const fn is_plain_data<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_plain_data::<(Scene, Figure, ReportError)>();
};
