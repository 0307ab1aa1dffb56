//! A scratch folder with an easy and a hard problem in it.

use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use ndarray::{Array2, array};
use reach_core::{Activation, Network};
use reach_formats::model::write_safetensors;
use reach_testkit::uniform;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Run, reach};

/// The control is `-0.5 (p + v)` above the line `p + v = 0`, and half of that below it.
pub(crate) const EASY: &str = r#"steps = 4
tolerance = 0.001

[plant]
a = [[1, 1], [0, 1]]
b = [[0.5], [1]]
states = ["position", "velocity"]

[controller]
path = "easy.safetensors"

[initial]
lower = [-1, -0.5]
upper = [2, 0.5]
"#;

pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        let controller = Network::sequential([
            (array![[1.0, 1.0], [-1.0, -1.0]], array![0.0, 0.0], Activation::Relu),
            (array![[-0.5, 0.25]], array![0.0], Activation::Identity),
        ]);
        scratch.write("easy.safetensors", write_safetensors(&controller.unwrap()).unwrap());
        scratch.write("easy.toml", EASY);
        scratch
    }

    /// Adds `hard.toml`, with far more linear pieces than any search will finish.
    pub(crate) fn with_hard_problem(self) -> Self {
        const STATES: usize = 12;
        let mut rng = Rng::with_seed(3);
        let shapes =
            [(64, STATES, Activation::Relu), (64, 64, Activation::Relu), (STATES, 64, Activation::Identity)];
        let layers = shapes.map(|(rows, columns, activation)| {
            (uniform(&mut rng, (rows, columns)) * 0.3, uniform(&mut rng, rows) * 0.1, activation)
        });
        self.write("hard.safetensors", write_safetensors(&Network::sequential(layers).unwrap()).unwrap());
        let identity: Vec<_> = Array2::<f64>::eye(STATES).outer_iter().map(|row| row.to_vec()).collect();
        let (lower, upper) = ([-1.0; STATES], [1.0; STATES]);
        let problem = format!(
            "steps = 4\ntolerance = 1e-6\nplant = {{ a = {identity:?}, b = {identity:?} }}\ncontroller.path = 'hard.safetensors'\n\
             template.kind = 'box'\ninitial = {{ lower = {lower:?}, upper = {upper:?} }}\n\
             [[require]]\nlower = {:?}\nupper = {:?}\n",
            [-20.0; STATES], [20.0; STATES]
        );
        self.write("hard.toml", problem);
        self
    }

    /// A folder whose `p.toml` is `problem` under a controller of two inputs that always gives zero, so that
    /// the plant's own closed form is the oracle.
    pub(crate) fn uncontrolled(problem: &str) -> Self {
        let scratch = Self::new();
        let zero = Network::sequential([(array![[0.0, 0.0]], array![0.0], Activation::Identity)]);
        scratch.write("zero.safetensors", write_safetensors(&zero.unwrap()).unwrap());
        scratch.write("p.toml", format!("controller.path = 'zero.safetensors'\n{problem}"));
        scratch
    }

    pub(crate) fn folder(&self) -> &Path {
        self.0.path()
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub(crate) fn reach(&self, arguments: &str) -> Run {
        reach(self.folder(), arguments)
    }

    /// Asserts that the command ends as bad input, with no answer and a message that says `expected`.
    #[track_caller]
    pub(crate) fn refuses(&self, arguments: &str, expected: &str) {
        let run = self.reach(arguments).exits(2);
        assert!(run.stdout.is_empty() && run.stderr.contains(expected), "`reach {arguments}` gave {run:?}");
    }
}
