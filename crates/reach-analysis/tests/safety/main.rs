//! Verdicts on closed loops, and answers to queries on a network alone.

mod admissible;
mod backward;
mod enumeration;
mod margins;
mod pieces;
mod queries;
mod verdicts;
