//! The [`Propagator`] trait, which bounds a network's outputs over a set of inputs, and two plain
//! propagators: [`Interval`] and [`Lipschitz`].
//!
//! To use a propagator on its own, call [`Propagator::output_box`] or [`Propagator::upper_bounds`].
//! To write one, implement [`Propagator`] and [`Bounder`]; [`rounding`] and [`Band`] hold the proofs
//! that it needs, and a [`Frame`] maximises its linear bounds over a [`Cell`].
//!
//! # Contract
//!
//! Every bound holds for the real-number network whose coefficients are the stored `f64`s, whatever
//! the rounding. Where a number overflows, the bound is infinite.
//!
//! ```
//! use ndarray::array;
//! use reach_bounds::{Interval, Propagator};
//! use reach_network::{Activation, Network};
//! use reach_polytope::Hyperrectangle;
//!
//! let network = Network::sequential([(array![[1.0, -2.0]], array![0.5], Activation::Relu)])?;
//! let inputs = Hyperrectangle::new(array![0.0, 0.0], array![1.0, 1.0])?;
//! let (lower, upper) = Interval::default().output_box(&network, &inputs)?;
//! assert!(lower[0] <= 0.0 && (1.5..1.5001).contains(&upper[0]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod band;
mod bounds;
mod cell;
mod clipped_square;
mod curve;
mod error;
mod frame;
mod hints;
mod interval;
mod lipschitz;
mod memo;
mod objectives;
mod packed;
mod propagator;
mod sigmoidal;
mod sweep;

#[cfg(feature = "serde")]
mod saved;

pub use band::Band;
pub use bounds::Bounds;
pub use cell::Cell;
pub use error::BoundError;
pub use frame::Frame;
pub use hints::{Hints, Kink};
pub use interval::Interval;
pub use lipschitz::Lipschitz;
pub use memo::Memo;
pub use objectives::{Objective, Objectives};
pub use propagator::{Bounder, Encloser, Propagator, Request};
pub use reach_numeric::rounding;
