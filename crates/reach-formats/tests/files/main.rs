//! Problem, matrix and result files, through the public interface.

mod destination;
mod fixtures;
mod folder;
#[cfg(feature = "mat")]
mod matlab;
mod matrices;
mod mutation;
mod notes;
mod problems;
mod results;
