//! The binary on published controllers, judged by a simulator of the tests' own.

mod support;

use std::fs;
use std::path::Path;

use reach_testkit::CorpusTests;
use serde_json::Value;

use crate::support::{judge_counterexample, judge_sets, list, numbers, of_facets, reach};

const CONVERGING: [&str; 10] = [
    "double-integrator",
    "double-integrator-noisy",
    "double-integrator-wide",
    "double-integrator-zonotope",
    "four-state",
    "ground-robot",
    "quadrotor",
    "quadrotor-long",
    "quadrotor-wide",
    "space-station",
];

fn main() {
    let mut tests = CorpusTests::default();
    for name in CONVERGING {
        tests = tests
            .with(format!("{name}_converges_to_sound_and_tight_sets"), move |corpus| converges(corpus, name));
    }
    for name in ["docking", "drone-100x100"] {
        tests = tests
            .with(format!("{name}_is_sound_when_stopped_early"), move |corpus| stops_soundly(corpus, name));
    }
    tests
        .with("one_thread_and_two_give_the_same_sets", threads_agree)
        .with("three_model_formats_give_the_same_sets", formats_agree)
        .with("every_safety_verdict_is_the_true_one", verdicts_are_true)
        .with("quick_acas_xu_instances_get_their_verdicts", acas_xu_is_decided)
        .run();
}

fn converges(corpus: &Path, name: &str) {
    let folder = corpus.join("problems");
    let result = reach(&folder, &format!("run {name}.toml --output -")).exits(0).json();
    assert_eq!(result["status"], "converged");
    let path = folder.join(format!("{name}.toml"));
    let problem: Value = toml::from_str(&fs::read_to_string(&path).unwrap()).unwrap();
    assert_eq!(result["tolerance"], problem["tolerance"]);
    judge_sets(&path, &result);

    let reference = fs::read_to_string(folder.join(format!("reference/{name}.json")));
    let reference: Value = reference.map_or(Value::Null, |text| serde_json::from_str(&text).unwrap());
    if let Some(counts) = reference.get("adaptive_facets") {
        let found: Vec<_> =
            list(&result["steps"]).iter().map(|step| list(&step["facets"]).len() as f64).collect();
        assert_eq!(found, numbers(counts));
    }
}

fn stops_soundly(corpus: &Path, name: &str) {
    let folder = corpus.join("problems");
    for seconds in [0.0, 0.5] {
        let run = reach(&folder, &format!("run {name}.toml --time-limit {seconds} --output -"));
        let result = run.json();
        run.exits(if result["status"] == "converged" { 0 } else { 3 });
        judge_sets(&folder.join(format!("{name}.toml")), &result);
    }
}

fn threads_agree(corpus: &Path) {
    for name in ["double-integrator-wide", "ground-robot", "quadrotor-wide"] {
        let run =
            |threads| reach(corpus, &format!("run problems/{name}.toml --threads {threads} --output -"));
        let [one, two] = [1, 2].map(|threads| run(threads).exits(0).json());
        for key in ["normal", "offset"] {
            assert!(of_facets(&one, key) == of_facets(&two, key), "{name}: a facet's {key} differs");
        }
    }
}

fn formats_agree(corpus: &Path) {
    let original = reach(corpus, "run problems/double-integrator.toml --output -").exits(0).json();
    let problem = fs::read_to_string(corpus.join("problems/double-integrator.toml")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    for model in ["double_integrator.pth", "double_integrator_legacy.onnx", "double_integrator_dynamo.onnx"] {
        fs::copy(corpus.join("models").join(model), folder.path().join(model)).unwrap();
        let edited = problem.replace("controllers/double-integrator.safetensors", model);
        fs::write(folder.path().join("problem.toml"), edited).unwrap();
        let result = reach(folder.path(), "run problem.toml --output -").exits(0).json();
        assert_eq!(of_facets(&result, "normal"), of_facets(&original, "normal"), "{model}");
        for (found, expected) in of_facets(&result, "offset").into_iter().zip(of_facets(&original, "offset"))
        {
            let difference = found.as_f64().unwrap() - expected.as_f64().unwrap();
            assert!(difference.abs() <= original["tolerance"].as_f64().unwrap(), "{model}");
        }
    }
}

fn verdicts_are_true(corpus: &Path) {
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
fn acas_xu_is_decided(corpus: &Path) {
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
