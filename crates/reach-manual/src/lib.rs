//! Compiles every Rust snippet of the README and of `docs/` as a doctest: `cargo test -p reach-manual`.
//!
//! The build script finds the pages. A snippet runs unless it is marked `no_run`, as one that reads or writes
//! files must be. Write it as a whole function, since a Markdown viewer shows the lines that rustdoc would hide.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/pages.rs"));
