//! The files of reach: models, problems, properties and results.

mod activation;
mod error;
mod file;
pub mod model;
mod text;
mod words;

pub use activation::parse as parse_activation;
pub use error::{ErrorKind, FormatError};
