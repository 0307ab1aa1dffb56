//! Enclosures of the elementary functions at one float. The platform's functions promise no accuracy, so none
//! is used here but `sqrt`, which IEEE 754 requires to be rounded correctly.
//!
//! Each enclosure is a few units in the last place wide, also where the value is tiny. A NaN or an argument
//! outside the domain gives [`Interval::UNDEFINED`], and an infinity gives the limit. The functions of a whole
//! interval are [`Interval`]'s methods.
//!
//! The error bounds count in `u = 2^-53`, to first order. Each is then raised by at least one per cent, which covers
//! the terms in `u^2` and the rounding of the bound itself.
//!
//! ```
//! use reach_numeric::elementary;
//!
//! let (sine, _) = elementary::sin_cos(1e-200);
//! assert!(sine.lower() > 0.0 && sine.width() < 1e-215);
//! assert!(elementary::ln(-1.0).is_undefined());
//! ```
//!
//! [`Interval`]: crate::Interval
//! [`Interval::UNDEFINED`]: crate::Interval::UNDEFINED

mod arctangent;
mod circular;
mod exponential;
mod logarithm;
mod ranges;
mod root;
mod series;

pub use arctangent::atan;
pub use circular::{sin_cos, tan};
pub use exponential::{ROUNDED_EXP_ERROR, exp, rounded_exp, rounded_tanh, tanh};
pub use logarithm::ln;
pub use root::sqrt;

#[cfg(test)]
mod tests;
