//! Verdicts on a nonlinear loop.
//!
//! Each property becomes *targets*, the ways to violate it, and *cases*, the objectives whose bounds rule those
//! out. The search bounds the cases. Beside it the falsifier aims at the targets, and the encloser confirms what
//! that finds.

mod confirm;
mod falsify;
mod plan;
mod runs;
mod span;
mod stages;
mod start;
mod target;
mod tuning;
mod verification;
mod violations;

pub use verification::NonlinearVerification;
pub(super) use verification::run;
pub(crate) use violations::{Violation, Violations};
