//! Linear programs, and the checks that turn their answers into bounds.
//!
//! No solver is trusted. Each proposes multipliers `y >= 0` for the rows `A x <= b`, and a bound comes from
//! weak duality, which holds for any such `y`: with the residual `r = c - y A`,
//!
//! ```text
//! c x  =  y A x + r x  <=  y b + |r|_1 max |x_i|.
//! ```
//!
//! | Variables | Solver | Check |
//! | --- | --- | --- |
//! | Free | [`maximize`], in 31 digits over [`HalfSpace`]s or in `f64` over [`UnitHalfSpace`]s | [`Certificate`] |
//! | Between -1 and 1 | [`BoxProgram::maximize`] | Its own, with `max |x_i| <= 1` |

mod basis;
mod certificate;
mod dual_simplex;
mod half_space;
mod row;
mod unit_box;

pub use basis::Solution;
pub use certificate::Certificate;
pub use dual_simplex::{Outcome, maximize, maximize_with};
pub use half_space::{HalfSpace, UnitHalfSpace};
pub use row::{Row, Scalar, Tolerances};
pub use unit_box::BoxProgram;
