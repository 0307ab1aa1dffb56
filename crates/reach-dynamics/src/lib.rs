//! Nonlinear plants, and the closed loop around one.
//!
//! An [`Expr`] is parsed from text or built with ordinary operators. A [`NonlinearPlant`] gives each
//! state an equation, and a [`NonlinearLoop`] joins it to a controller. An [`UnrolledLoop`] is that
//! loop over a horizon, with its expressions compiled to [`Tape`]s. A [`Simulator`] runs it, and gives
//! its state at any moment, its gradients and its Jacobians.
//!
//! # Contract
//!
//! Every type stands for a function on the real numbers. A literal is its `f64`, and `pi` is the real
//! number. Nothing is folded or reassociated unless that is exact, and nothing that can be undefined
//! is simplified away. This crate computes no bounds.
//!
//! ```
//! use ndarray::array;
//! use reach_dynamics::{NonlinearLoop, NonlinearPlant, Simulator};
//! use reach_network::{Activation, Network};
//!
//! let plant = NonlinearPlant::builder()
//!     .states(["theta", "omega"])
//!     .controls(["torque"])
//!     .constant("length", 0.5)
//!     .derivative("theta", "omega")
//!     .derivative("omega", "sin(theta) / length + torque")
//!     .sample_time(0.05)
//!     .build()?;
//! let controller = Network::sequential([(array![[-6.0, -4.0]], array![0.0], Activation::Identity)])?;
//! let system = NonlinearLoop::new(plant, controller)?;
//!
//! let mut simulator = Simulator::new(&system.unroll(100));
//! simulator.run(&[1.0, 0.0], 100)?;
//! assert!(simulator.state(100)[0].abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod closed_loop;
mod error;
mod expr;
mod fault;
mod plant;
mod simulator;
mod spelling;
mod tape;
mod taylor;
mod unrolled;
mod window;

pub use closed_loop::NonlinearLoop;
pub use error::{DynamicsError, ErrorKind, Place};
pub use expr::{Condition, Expr, Function, IntoExpr, Relation};
pub use fault::{Fault, FaultKind};
pub use plant::{NonlinearPlant, PlantBuilder, Uncertain};
pub use simulator::{Peak, Simulator, StepJacobians};
pub use tape::{Node, Tape};
pub use unrolled::UnrolledLoop;
pub use window::{Moment, Window};
