//! Verdicts for all time, by induction on an [`Invariant`](super::Invariant).
//!
//! Simulations propose the set and its steps, and prove nothing. Each fact that a verdict rests on is the verdict of
//! an ordinary verification over a finite horizon. `proof` and `visit` put those together.

mod candidate;
mod claim;
mod finite;
mod goal;
mod motion;
mod proof;
mod proposal;
mod runs;
mod search;
mod tuning;
mod verification;
mod visit;

pub use verification::EndlessVerification;
