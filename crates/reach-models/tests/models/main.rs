//! Model files, through the public interface.

mod exporters;
mod external;
mod folding;
mod graphs;
mod keras;
mod limits;
mod mutation;
mod nnet;
mod onnx;
mod options;
mod pytorch;
mod state_dicts;

use std::path::{Path, PathBuf};

use ndarray::ArrayView1;
use reach_models::FormatError;
use reach_models::{Model, ModelOptions};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models/fixtures").join(name)
}

/// Reads `content` from a file of this name, in a folder of its own.
fn read_with(name: &str, content: impl AsRef<[u8]>, options: &ModelOptions) -> Result<Model, FormatError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    reach_models::read(folder.path().join(name), options)
}

fn read(name: &str, content: impl AsRef<[u8]>) -> Result<Model, FormatError> {
    read_with(name, content, &ModelOptions::default())
}

fn evaluate(model: &Model, x: &[f64]) -> Vec<f64> {
    model.network().evaluate(ArrayView1::from(x)).unwrap().to_vec()
}

#[track_caller]
fn assert_says(outcome: Result<Model, FormatError>, part: &str) {
    let error = outcome.expect_err(part).to_string();
    assert!(error.contains(part), "`{part}` is not in `{error}`");
}

#[track_caller]
fn assert_assumes(model: &Model, part: &str) {
    let assumptions = model.assumptions();
    assert!(assumptions.iter().any(|note| note.contains(part)), "`{part}` is not in {assumptions:?}");
}
