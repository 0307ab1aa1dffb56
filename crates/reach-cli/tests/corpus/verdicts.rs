//! The verdicts on closed loops and on networks alone.

use std::fs;
use std::path::Path;

use crate::support::{judge_counterexample, reach};

pub(crate) const NONLINEAR: [&str; 20] = [
    "acc",
    "airplane",
    "attitude",
    "discrete-car",
    "discrete-pendulum",
    "discrete-tora",
    "double-pendulum-less-robust",
    "double-pendulum-more-robust",
    "nav-robust",
    "nav-standard",
    "pendulum-disturbed",
    "pendulum-uncertain-mass",
    "quad",
    "single-pendulum",
    "tora-reach-sigmoid",
    "tora-reach-sigmoid-centred",
    "tora-reach-tanh",
    "tora-remain",
    "unicycle",
    "unicycle-disturbed",
];
/// These are not decided within any limit that suits a test.
const NONLINEAR_LEFT_OUT: [&str; 2] = ["cartpole", "docking"];

pub(crate) fn verdicts_are_true(corpus: &Path) {
    let folder = corpus.join("safety");
    for row in rows(&folder.join("verdicts.csv")) {
        let (problem, verdict) = (&row[0], row[1].as_str());
        let code = i32::from(verdict == "unsafe");
        assert_eq!(
            reach(&folder, &format!("verify {problem}")).exits(code).first_line(),
            verdict,
            "{problem}"
        );
        if verdict == "unsafe" {
            let result = reach(&folder, &format!("verify {problem} --output -")).exits(code).json();
            judge_counterexample(&folder.join(problem), &result);
        }
    }
}

pub(crate) fn nonlinear_verdict_is_true(corpus: &Path, name: &str) {
    let (folder, problem) = (corpus.join("nonlinear"), format!("{name}.toml"));
    let row = rows(&folder.join("verdicts.csv")).into_iter().find(|row| row[0] == problem).unwrap();
    let verdict = row[1].trim_start_matches("likely-");
    // The limit only ends a search that would never.
    let run = reach(&folder, &format!("verify {problem} --time-limit 900"));
    assert_eq!(run.first_line(), verdict, "{run:?}");
    run.exits(i32::from(verdict == "unsafe"));
}

pub(crate) fn nonlinear_list_is_complete(corpus: &Path) {
    for row in rows(&corpus.join("nonlinear/verdicts.csv")) {
        let name = row[0].trim_end_matches(".toml");
        assert!(NONLINEAR.contains(&name) || NONLINEAR_LEFT_OUT.contains(&name), "{name}");
    }
}

/// For each of the first four properties and each verdict, the three that were quickest in 2021.
pub(crate) fn acas_xu_is_decided(corpus: &Path) {
    let folder = corpus.join("acasxu");
    let mut instances = rows(&folder.join("instances.csv"));
    instances.retain(|row| (1..=4).any(|number| row[1] == format!("prop_{number}.vnnlib")));
    let seconds = |row: &[String]| row[3].parse().unwrap_or(f64::INFINITY);
    instances.sort_by(|a, b| a[1..3].cmp(&b[1..3]).then(seconds(a).total_cmp(&seconds(b))));
    for row in instances.chunk_by(|a, b| a[1..3] == b[1..3]).flat_map(|group| group.iter().take(3)) {
        let run = reach(&folder, &format!("verify {} --network {} --timeout 116", row[1], row[0])).exits(0);
        assert_eq!(run.first_line(), row[2], "{row:?}");
    }
}

pub(crate) fn rows(path: &Path) -> Vec<Vec<String>> {
    let text = fs::read_to_string(path).unwrap();
    let rows: Vec<_> = text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect();
    assert!(!rows.is_empty());
    rows
}
