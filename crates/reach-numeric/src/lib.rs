//! The arithmetic that reach's proofs rest on: directed rounding, error bounds, elementary functions, exact
//! numbers and linear programs. It knows nothing of sets or networks.
//!
//! # Contract
//!
//! Each `f64` stands for the real number that it is. Whatever is called a bound or an enclosure here holds for the
//! exact result, whatever the rounding. Overflow gives an infinity or a NaN, and never a false finite bound.
//!
//! The one assumption is IEEE 754 double arithmetic, rounding to nearest, with subnormal numbers, and with a correctly
//! rounded `sqrt` and `mul_add`. No rounding mode is changed, and there is no `unsafe` code.
//!
//! ```
//! use reach_numeric::{Expansion, Interval, rounding};
//!
//! // In plain floats, 1e16 + 1 - 1e16 is 0.
//! let (terms, ones) = ([1e16, 1.0, -1e16], [1.0; 3]);
//! assert!(rounding::dot_above(&terms, &ones) >= 1.0);
//! assert_eq!(Expansion::dot(&terms, &ones).upper(), 1.0);
//! assert!(terms.map(Interval::point).into_iter().sum::<Interval>().contains(1.0));
//! ```
//!
//! # A reading guide for an auditor
//!
//! Read in this order: each part uses only those above it. Every derivation stands beside its code, in terms of
//! the unit roundoff `u = 2^-53`.
//!
//! | Read | Its claim | What rests on it |
//! | --- | --- | --- |
//! | [`rounding`] | A sum of `n` products errs by less than `2 (n + 2) u` times their magnitudes, plus `2^-900` | Every propagator |
//! | [`directed`] | One sum, product or quotient is rounded to the stated side; the errors of the first two are exact | The number types below |
//! | [`Ball`] | Sums and products of balls hold those of their members | The interval and Lipschitz propagators |
//! | [`Expansion`] | A sum of products is exact but for underflow, which it counts | Containment in a set, and its support |
//! | [`Interval`], [`elementary`] | A result holds every exact value, or is undefined | Curved activations and nonlinear plants |
//! | [`Tracked`] | The radius covers the errors that occurred, and is zero only if there were none | Coefficients that are computed while a model is read |
//! | [`linear_program::Certificate`] | Weak duality, for any multipliers | A polytope's box, ranges and support |
//! | [`linear_program::BoxProgram`]: `push`, `certify` and its two calls | The same over the box from -1 to 1 | Maxima over a cut cell, and that one is empty |
//! | `rational`, with the feature of that name | Nothing is rounded. Its simplex method is exact, and is trusted | Exact verdicts, replays and vertices |
//!
//! You can skip [`wide`], [`vector`] and the pivoting of the floating-point simplex methods. They only propose
//! points and multipliers, so a fault there loosens a bound and cannot make it false.
//!
//! # Tests
//!
//! The tests stand beside each part, and compare it with exact arithmetic that shares no code with this crate.
//! Each allowance for rounding has a test that fails without it, or a comment that starts "Covered twice" and
//! says which other allowance has enough to spare.

mod ball;
pub mod directed;
pub mod elementary;
mod expansion;
mod interval;
pub mod linear_program;
#[cfg(feature = "rational")]
pub mod rational;
pub mod rounding;
mod tracked;
pub mod vector;
pub mod wide;

pub use ball::Ball;
pub use expansion::Expansion;
pub use interval::Interval;
pub use tracked::Tracked;
