//! Small inputs that are easy to get wrong, each with its right answer. They lie in `inputs`.

mod limits;
mod reading;
#[allow(dead_code, unused_imports, reason = "the judges serve the other test programs")]
#[path = "../support/mod.rs"]
mod support;

use std::path::{Path, PathBuf};

fn folder(case: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/faults/inputs").join(case)
}

fn reach(case: &str, arguments: &str) -> support::Run {
    support::reach(&folder(case), arguments)
}
