//! The verdicts on closed loops and on networks alone.

use std::fs;
use std::path::Path;

use crate::support::{judge_counterexample, reach};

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

fn rows(path: &Path) -> Vec<Vec<String>> {
    let text = fs::read_to_string(path).unwrap();
    let rows: Vec<_> = text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect();
    assert!(!rows.is_empty());
    rows
}
