//! The verdicts for all time.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::support::{judge_counterexample, list, reach};
use crate::verdicts::rows;

pub(crate) fn verdicts_are_true(corpus: &Path) {
    let folder = corpus.join("forever");
    for row in rows(&folder.join("verdicts.csv")) {
        let (problem, is_unsafe) = (&row[0], row[1] == "unsafe");
        let result = reach(&folder, &format!("verify {problem} --output -")).exits(is_unsafe.into()).json();
        assert_eq!(result["verdict"], row[1], "{problem}");
        if is_unsafe {
            judge_counterexample(&folder.join(problem), &result);
        } else {
            invariants_return(&folder, &fs::read_to_string(folder.join(problem)).unwrap(), &result);
        }
    }
}

pub(crate) fn cartpole_stays_balanced(corpus: &Path) {
    let (folder, scratch) = (corpus.join("nonlinear"), tempfile::tempdir().unwrap());
    let text = fs::read_to_string(folder.join("cartpole.toml")).unwrap().replace("[8, 10]", "[8, inf]");
    fs::write(scratch.path().join("p.toml"), rooted(&text, &folder)).unwrap();
    let run = reach(scratch.path(), "verify p.toml").exits(0);
    assert!(run.stdout.contains("balanced: safe for all time"), "{run:?}");
}

/// Each invariant, as the initial set of an ordinary problem, is back in itself after its period.
fn invariants_return(folder: &Path, problem: &str, result: &Value) {
    let mut tables = problem.split("\n[").skip(1).map(|table| format!("\n[{table}")).collect::<Vec<_>>();
    tables.retain(|table| !table.starts_with("\n[[") && !table.starts_with("\n[initial]"));
    let (tables, scratch) = (rooted(&tables.concat(), folder), tempfile::tempdir().unwrap());
    assert!(!list(&result["invariants"]).is_empty());
    for invariant in list(&result["invariants"]) {
        let set = format!("normals = {}\noffsets = {}", invariant["normals"], invariant["offsets"]);
        let period = &invariant["period"];
        let text = format!(
            "steps = {period}\ntolerance = 1\n{tables}\n[initial]\n{set}\n[[require]]\nsteps = [{period}, {period}]\n{set}"
        );
        fs::write(scratch.path().join("p.toml"), text).unwrap();
        reach(scratch.path(), "verify p.toml").exits(0);
    }
}

/// The problem with paths that hold in any folder.
fn rooted(problem: &str, folder: &Path) -> String {
    problem.replace("path = \"", &format!("path = \"{}/", folder.canonicalize().unwrap().display()))
}
