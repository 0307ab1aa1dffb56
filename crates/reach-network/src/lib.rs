//! Neural networks, and the closed loop `x' = A x + B f(x) + e` around one.
//!
//! A [`Network`] is a list of [`Layer`]s, each of which may read any earlier value, so skip and
//! residual connections need no rewriting. A [`ClosedLoop`] joins a [`Plant`] to a controller, and
//! [`Unrolled`] repeats it over a horizon.
//!
//! # Contract
//!
//! Every type stands for a function on the real numbers, whose coefficients are the stored `f64`s.
//! No transform here multiplies coefficients together, so each is exact. The one exception is
//! [`Plant::sampled`], which says so.
//!
//! With the `serde` feature, networks, plants and loops can be saved. Reading one checks what its
//! constructors check.
//!
//! ```
//! use ndarray::array;
//! use reach_network::{Activation, ClosedLoop, Network, Plant};
//!
//! let controller = Network::sequential([
//!     (array![[1.0, 1.0], [-1.0, -1.0]], array![0.0, 0.0], Activation::Relu),
//!     (array![[-0.5, 0.5]], array![0.0], Activation::Identity),
//! ])?;
//! let plant = Plant::new(array![[1.0, 1.0], [0.0, 1.0]], array![[0.5], [1.0]])?;
//! let system = ClosedLoop::new(plant, controller)?;
//!
//! let x = array![2.0, 0.0];
//! assert_eq!(system.step(x.view())?, array![1.5, -1.0]);
//! assert_eq!(system.network().to_sequential().evaluate(x.view())?, array![1.5, -1.0]);
//! # Ok::<(), reach_network::NetworkError>(())
//! ```

mod activation;
mod closed_loop;
mod error;
mod gradient;
mod layer;
mod network;
mod plant;
#[cfg(feature = "serde")]
mod saved;
mod scalar;
mod sequential;
mod simulator;
mod unrolled;

pub use activation::Activation;
pub use closed_loop::ClosedLoop;
pub use error::NetworkError;
pub use layer::Layer;
pub use network::Network;
pub use plant::Plant;
pub use scalar::Scalar;
pub use simulator::Simulator;
pub use unrolled::Unrolled;
