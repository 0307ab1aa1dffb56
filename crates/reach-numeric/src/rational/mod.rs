//! Exact arithmetic on numbers of any length, and linear programs in it.
//!
//! Nothing here rounds, except [`up`], [`down`], [`nearest`] and [`Dyadic::rounded_up`], which say how. Exact
//! numbers can grow without limit, so whatever may take long draws on a [`Budget`].
//!
//! ```
//! use reach_numeric::rational::{down, exactly, up};
//!
//! let third = exactly(1.0) / exactly(3.0);
//! assert_eq!(down(&third).next_up(), up(&third));
//! ```

mod budget;
mod constraint;
mod dyadic;
mod repair;
mod rounding;
mod simplex;

pub use budget::{Budget, GaveUp, ResourceLimits};
pub use constraint::{Constraint, Indexed, common_denominator, variables_of};
pub use dyadic::Dyadic;
pub use repair::repair;
pub use rounding::{down, exactly, nearest, up};
pub use simplex::Simplex;
