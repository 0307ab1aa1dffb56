//! The algorithms behind vertices, hulls and volumes. They are numerical, and no proof rests on them.

pub(crate) mod normalisation;
pub(crate) mod skeleton;
pub(crate) mod span;
pub(crate) mod volume;
