//! The files of reach: models, problems, properties and results.

mod error;
mod file;
pub mod model;
mod text;

pub use error::{ErrorKind, FormatError};
