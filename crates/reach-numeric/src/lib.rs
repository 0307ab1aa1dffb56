//! The arithmetic that reach's proofs rest on: directed rounding, error bounds, elementary functions, exact numbers and linear programs.

pub mod elementary;
mod interval;
pub mod rounding;

pub use interval::Interval;
