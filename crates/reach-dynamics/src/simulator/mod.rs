//! Simulation of a loop in floating point, and what can be read from a run.

mod adjoint;
mod derivatives;
mod observer;
mod peak;
mod run;
mod trajectory;

pub use derivatives::StepJacobians;
pub use peak::Peak;
pub use run::Simulator;
