//! Templates: the directions in which each step's reachable set gets a facet.

mod axes;
mod error;
mod template;

pub use axes::Axes;
pub use error::TemplateError;
pub use template::{Context, Template};
