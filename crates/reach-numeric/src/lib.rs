//! The arithmetic that reach's proofs rest on: directed rounding, error bounds, elementary functions, exact numbers and linear programs.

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
