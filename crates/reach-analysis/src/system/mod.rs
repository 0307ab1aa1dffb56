//! All that the search knows of a system: how to simulate an input, and how to bound a cell.

mod linear;
mod nonlinear;
mod traits;

pub(crate) use linear::{LinearSystem, Propagation};
pub(crate) use nonlinear::{Enclosing, NonlinearSystem};
pub(crate) use traits::{Bounders, Layout, Parts, Simulation, System};
