//! Problem, matrix and result files, through the public interface.

mod destination;
mod fixtures;
mod folder;
mod in_memory;
#[cfg(feature = "mat")]
mod matlab;
mod matrices;
mod mutation;
mod nonlinear;
mod nonlinear_results;
mod notes;
mod problems;
mod results;
