//! The reachable sets of each problem.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::support::{judge_sets, list, numbers, of_facets, reach, reference};

pub(crate) fn converges(corpus: &Path, name: &str) {
    let folder = corpus.join("problems");
    let result = reach(&folder, &format!("run {name}.toml --output -")).exits(0).json();
    assert_eq!(result["status"], "converged");
    let path = folder.join(format!("{name}.toml"));
    let problem: Value = toml::from_str(&fs::read_to_string(&path).unwrap()).unwrap();
    assert_eq!(result["tolerance"], problem["tolerance"]);
    judge_sets(&path, &result);

    if let Some(counts) = reference(&path).unwrap_or_default().get("adaptive_facets") {
        let found: Vec<_> =
            list(&result["steps"]).iter().map(|step| list(&step["facets"]).len() as f64).collect();
        assert_eq!(found, numbers(counts));
    }
}

pub(crate) fn stops_soundly(corpus: &Path, name: &str) {
    let folder = corpus.join("problems");
    for limit in ["--time-limit 0", "--node-limit 100"] {
        let run = reach(&folder, &format!("run {name}.toml {limit} --output -"));
        let result = run.json();
        run.exits(if result["status"] == "converged" { 0 } else { 3 });
        judge_sets(&folder.join(format!("{name}.toml")), &result);
    }
}

/// The robot magnifies any change ten million times, so halving boxes never comes near its kinks.
pub(crate) fn noisy_robot_converges(corpus: &Path) {
    let (folder, model) = (tempfile::tempdir().unwrap(), "ground-robot.safetensors");
    fs::copy(corpus.join("problems/controllers").join(model), folder.path().join(model)).unwrap();
    let problem = fs::read_to_string(corpus.join("problems/ground-robot.toml")).unwrap();
    let noise = "[noise]\nprocess = { lower = [-0.01, -0.01], upper = [0.01, 0.01] }";
    let path = folder.path().join("noisy.toml");
    fs::write(&path, format!("{}\n{noise}", problem.replace("controllers/", ""))).unwrap();
    judge_sets(&path, &reach(folder.path(), "run noisy.toml --node-limit 3000 --output -").exits(0).json());
}

pub(crate) fn threads_agree(corpus: &Path) {
    for name in ["double-integrator-wide", "ground-robot", "quadrotor-wide"] {
        let run =
            |threads| reach(corpus, &format!("run problems/{name}.toml --threads {threads} --output -"));
        let [one, two] = [1, 2].map(|threads| run(threads).exits(0).json());
        for key in ["normal", "offset"] {
            assert!(of_facets(&one, key) == of_facets(&two, key), "{name}: a facet's {key} differs");
        }
    }
}

pub(crate) fn formats_agree(corpus: &Path) {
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
