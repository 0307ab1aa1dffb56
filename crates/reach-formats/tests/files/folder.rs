//! A scratch folder with a controller in it.

use std::fs;
use std::path::{Path, PathBuf};

use ndarray::array;
use reach_formats::FormatError;
use reach_formats::model::write_safetensors;
use reach_formats::problem::{AnyProblem, Problem};
use reach_formats::result::ResultFile;
use reach_network::{Activation, Network};
use tempfile::TempDir;

pub(crate) const PROBLEM: &str = r#"steps = 6
tolerance = 0.01

[plant]
a = [[1.0, 0.25], [-0.5, 1.0]]
b = [[0.5], [1.0]]

[controller]
path = "controller.safetensors"

[initial]
lower = [2.5, -0.25]
upper = [3.0, 0.25]
"#;

/// Every key of a nonlinear problem. No table of names is in alphabetical order.
pub(crate) const NONLINEAR: &str = r#"steps = 10
tolerance = 0.01

[plant]
states = ["theta", "omega"]
controls = ["torque"]
sample_time = 0.3

[plant.constants]
length = 0.5
g = 1
G = 2

[plant.parameters]
mass = [0.9, 1.1]
drag = [0, 0.25]

[plant.disturbances]
wind = [-0.01, 0.01]
gust = [0, 0.02]

[plant.definitions]
inertia = "mass * length^2"
force = "torque + wind + gust"

[plant.derivatives]
omega = "g * sin(theta) / length + force / inertia - drag * omega"
theta = "omega"

[measurement]
expressions = ["theta", "G * omega"]

[controller]
path = "controller.safetensors"
saturation = { lower = [-2], upper = [3] }

[initial]
lower = [0.1, 0]
upper = [0.2, 0.1]

[noise]
process = { lower = [0, -0.001], upper = [0, 0.001] }
sensor = { lower = [-0.002, 0], upper = [0.002, 0] }

[[visit]]
steps = [2, 10]
lower = [-0.1, -inf]
upper = [0.1, inf]

[[require]]
name = "energy"
times = [0.45, 3]
conditions = ["inertia * omega^2 <= 4", "theta >= -pi"]

[[avoid]]
conditions = "theta >= 2 + t"
"#;

pub(crate) const RESULTS: [&str; 5] = ["run.json", "stopped.json", "safe.json", "refined.json", "noise.json"];

pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let controller = Network::sequential([
            (array![[1.0, 1.0], [-1.0, -1.0]], array![0.0, 0.0], Activation::Relu),
            (array![[-0.5, 0.5]], array![0.0], Activation::Identity),
        ]);
        folder.write("controller.safetensors", write_safetensors(&controller.unwrap()).unwrap());
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub(crate) fn problem(&self, content: impl AsRef<[u8]>) -> Result<Problem, FormatError> {
        Problem::read(self.write("problem.toml", content))
    }

    pub(crate) fn any_problem(&self, content: impl AsRef<[u8]>) -> Result<AnyProblem, FormatError> {
        AnyProblem::read(self.write("problem.toml", content))
    }

    pub(crate) fn result(&self, content: impl AsRef<[u8]>) -> Result<ResultFile, FormatError> {
        ResultFile::read(self.write("result.json", content))
    }

    /// The standard problem, with one piece of its text replaced.
    pub(crate) fn edited(&self, from: &str, to: &str) -> Result<Problem, FormatError> {
        assert!(PROBLEM.contains(from));
        self.problem(PROBLEM.replacen(from, to, 1))
    }

    /// The standard problem, with more tables after it.
    pub(crate) fn extended(&self, tables: &str) -> Result<Problem, FormatError> {
        self.problem(format!("{PROBLEM}{tables}"))
    }
}

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1").join(name)
}

pub(crate) fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// A version 1 `.npy` file.
pub(crate) fn npy(description: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!(
        "{:<117}\n",
        format!("{{'descr': '{description}', 'fortran_order': {order}, 'shape': {shape}, }}")
    );
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[track_caller]
pub(crate) fn assert_fails<T>(outcome: Result<T, FormatError>, expected: &str) {
    let Err(error) = outcome else { panic!("accepted, where the error should say: {expected}") };
    assert!(error.to_string().contains(expected), "`{error}` does not say `{expected}`");
}

#[track_caller]
pub(crate) fn assert_notes(notes: &[String], expected: &str) {
    assert!(notes.iter().any(|note| note.contains(expected)), "`{expected}` is not in {notes:#?}");
}
