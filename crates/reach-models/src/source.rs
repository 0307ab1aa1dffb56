//! What a reader is given.

use std::path::Path;

use crate::ModelOptions;
use crate::limits::Budget;

/// A file, with how to read it and what that may cost.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Source<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) path: &'a Path,
    pub(crate) options: &'a ModelOptions,
    pub(crate) budget: &'a Budget,
}
