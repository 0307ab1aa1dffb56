//! Expressions compiled to flat programs.

mod affine;
mod exact;
mod node;
mod program;
mod writer;

pub use node::Node;
pub use program::Tape;
pub(crate) use writer::TapeWriter;
