//! Problem, matrix and result files, through the public interface.

mod destination;
mod fixtures;
mod folder;
mod matrices;
mod mutation;
mod problems;
mod results;
