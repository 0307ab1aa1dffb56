//! The files of reach: models, problems, properties and results.

mod activation;
mod destination;
mod error;
mod file;
mod matrix;
pub mod model;
pub mod problem;
pub mod result;
mod text;
pub mod vnnlib;
mod words;

pub use activation::parse as parse_activation;
pub use destination::Destination;
pub use error::{ErrorKind, FormatError};
