//! The arithmetic that reach's proofs rest on: directed rounding, error bounds, elementary functions, exact numbers and linear programs.

pub mod rounding;
