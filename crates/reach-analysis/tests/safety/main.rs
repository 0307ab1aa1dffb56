//! Verdicts on closed loops, and answers to queries on a network alone.

mod enumeration;
mod pieces;
mod queries;
mod verdicts;
