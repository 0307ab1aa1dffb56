//! Convex sets: boxes, zonotopes, polytopes given by their facets, and convex hulls of points.
//!
//! Sets may be flat, single points, very thin or far from the origin. The linear programs and the
//! face enumeration run in 31 digits, so facets that differ only in their last bit do no harm.
//!
//! # Contract
//!
//! A set is the set of real points that its `f64` coefficients describe. Each method says how far
//! its answer can be trusted:
//!
//! | Kind | Meaning | Operations |
//! | --- | --- | --- |
//! | Exact | As in rational arithmetic | `contains` and `intersection`, except a zonotope's; `Polyhedron::exact_vertices`, with the `rational` feature |
//! | Proved | On the safe side, whatever the rounding | `support`, `bounding_box`, `quick_ranges`, a `true` from [`Polyhedron::contains_set`], `without_redundancy`, the facets of a [`Hull`] or a [`Zonotope`] |
//! | Numerical | Computed in floating point, with no proof | emptiness, boundedness, `project`, `quick_projection`, `vertices`, `volume`, nearest points |
//!
//! `==` and the comparisons of [`approx`] look at the coefficients, in order. With the `serde`
//! feature the sets can be saved, and are checked again when they are read.
//!
//! ```
//! use ndarray::array;
//! use reach_polytope::{Polytope, SetError};
//!
//! let normals = array![[-1.0, 0.0], [0.0, -1.0], [1.0, 2.0], [1.0, 0.0]];
//! let triangle = Polytope::new(normals.clone(), array![0.0, 0.0, 2.0, 5.0])?;
//! assert_eq!(triangle.bounding_box()?.upper(), array![2.0, 1.0]);
//! assert_eq!(triangle.essential_facets()?, [0, 1, 2]);
//! assert!((triangle.volume()? - 1.0).abs() < 1e-12);
//! assert_eq!(Polytope::new(normals, array![0.0, 0.0, -1.0, 5.0]), Err(SetError::Empty));
//! # Ok::<(), SetError>(())
//! ```

mod compare;
mod convex_set;
mod error;
#[cfg(feature = "rational")]
mod exact_vertices;
mod geometry;
mod hull;
mod hyperrectangle;
mod inscribed_ball;
mod nearest;
mod polygon;
mod polyhedron;
mod polytope;
mod quick;
#[cfg(feature = "serde")]
mod saved;
mod spanning;
mod summary;
mod zonotope;

pub use convex_set::ConvexSet;
pub use error::SetError;
pub use hull::Hull;
pub use hyperrectangle::Hyperrectangle;
pub use nearest::nearest_weights;
pub use polygon::Polygon;
pub use polyhedron::Polyhedron;
pub use polytope::Polytope;
pub use spanning::spans_positively;
pub use zonotope::Zonotope;
