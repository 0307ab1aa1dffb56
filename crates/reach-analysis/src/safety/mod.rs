//! Verdicts on whether a closed loop keeps out of some regions and inside others.

mod counterexample;
mod endless;
mod initial;
mod invariant;
mod nonlinear;
mod nonlinear_property;
mod property;
mod report;
mod verification;

pub use endless::EndlessVerification;
pub use invariant::Invariant;
pub use nonlinear::NonlinearVerification;
pub(crate) use nonlinear::{Violation, Violations};
pub use nonlinear_property::{NonlinearProperty, Region};
pub use property::{Property, PropertyKind};
pub use report::{Counterexample, PropertyReport, SafetyReport, Verdict};
pub use verification::Verification;
