//! What every reader of files needs. `reach-formats` shares these; they are no part of the interface.

#![allow(missing_docs, clippy::missing_errors_doc, reason = "the module is hidden from the documentation")]

pub mod element;
pub mod file;
pub mod number;
pub mod text;
pub mod variable;
pub mod words;
