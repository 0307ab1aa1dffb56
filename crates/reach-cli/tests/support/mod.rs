//! Running the binary, and judging its results without any of the code under test.

mod judge;
pub(crate) mod simulator;

use std::fs;
use std::path::Path;
use std::process::Command;

use reach_core::Polytope;
use serde_json::Value;

pub(crate) use self::judge::{judge_counterexample, judge_sets};

/// What a finished run left.
#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Run {
    pub(crate) fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub(crate) fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self
    }

    pub(crate) fn first_line(&self) -> &str {
        self.stdout.lines().next().unwrap_or_default()
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// The binary in `folder`, with arguments that are separated by spaces.
pub(crate) fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_reach"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

pub(crate) fn reach(folder: &Path, arguments: &str) -> Run {
    Run::of(&mut command(folder, arguments))
}

#[track_caller]
pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

#[track_caller]
pub(crate) fn numbers(value: &Value) -> Vec<f64> {
    list(value).iter().map(|number| number.as_f64().unwrap()).collect()
}

/// What the corpus knows of a problem's true sets, if anything.
pub(crate) fn reference(problem: &Path) -> Option<Value> {
    let name = problem.file_stem()?.display();
    let text = fs::read_to_string(problem.with_file_name(format!("reference/{name}.json"))).ok()?;
    Some(serde_json::from_str(&text).unwrap())
}

pub(crate) fn polytope(step: &Value) -> Polytope {
    let facets = list(&step["facets"]);
    let normals = simulator::stack(facets.iter().map(|facet| numbers(&facet["normal"])));
    Polytope::new(normals, facets.iter().map(|facet| facet["offset"].as_f64().unwrap()).collect()).unwrap()
}

/// One key of every facet, step after step.
pub(crate) fn of_facets<'a>(result: &'a Value, key: &str) -> Vec<&'a Value> {
    list(&result["steps"]).iter().flat_map(|step| list(&step["facets"])).map(|facet| &facet[key]).collect()
}
