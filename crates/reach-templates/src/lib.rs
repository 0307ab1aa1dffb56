//! Templates: the directions in which each step's reachable set gets a facet.
//!
//! | Template | Directions |
//! | --- | --- |
//! | [`Adaptive`] | Entesari and Fazlyab's: carried through each layer by its pseudo-inverse |
//! | [`Axes`] | The coordinate axes |
//! | [`Custom`] | The caller's, at every step |
//! | [`Linearised`] | The initial set's faces, carried through the loop's Jacobian |
//! | [`Pca`] | The principal axes of simulated states |
//!
//! Each serves linear loops, from a [`Context`], and nonlinear ones, from a [`NonlinearContext`].
//!
//! # Contract
//!
//! A [`Template`] decides how tight the sets are, and never whether they are sound, so nothing here
//! needs a proof. Each gives unit rows that pass [`reach_polytope::spans_positively`], and the same
//! rows on every run. [`linalg`] is pure Rust, or LAPACK's with the `lapack` feature. With the
//! `serde` feature the templates' settings can be saved.
//!
//! ```
//! use ndarray::array;
//! use reach_network::{Activation, ClosedLoop, Network, Plant};
//! use reach_polytope::{Hyperrectangle, spans_positively};
//! use reach_templates::{Adaptive, Context, Template};
//!
//! let controller = Network::sequential([(array![[-0.5, -1.0]], array![0.0], Activation::Identity)])?;
//! let plant = Plant::new(array![[1.0, 1.0], [0.0, 1.0]], array![[0.5], [1.0]])?;
//! let system = ClosedLoop::new(plant, controller)?;
//! let initial = Hyperrectangle::new(array![2.5, -0.25], array![3.0, 0.25])?.into();
//!
//! let steps = Adaptive::default().directions(&Context::new(&system, &initial, 3))?;
//! assert_eq!(steps.len(), 3);
//! assert!(steps.iter().all(|normals| spans_positively(normals.view())));
//! # Ok::<(), reach_templates::TemplateError>(())
//! ```

mod adaptive;
mod axes;
mod centre;
mod context;
mod custom;
mod directions;
mod error;
pub mod linalg;
mod linearised;
mod pca;
#[cfg(feature = "serde")]
mod saved;
mod template;
mod transport;

pub use adaptive::Adaptive;
pub use axes::Axes;
pub use context::{Context, NonlinearContext};
pub use custom::Custom;
pub use error::TemplateError;
pub use linearised::Linearised;
pub use pca::Pca;
pub use template::Template;
