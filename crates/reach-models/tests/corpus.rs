//! The corpus's models, against the outputs that their own frameworks give.

use std::path::Path;

use ndarray::Array1;
use reach_bounds::Propagator;
use reach_deeppoly::DeepPoly;
use reach_models::{Model, ModelOptions};
use reach_network::Activation;
use reach_polytope::Hyperrectangle;
use reach_testkit::CorpusTests;
use serde::Deserialize;

#[derive(Deserialize)]
struct Entry {
    file: String,
    format: String,
    activations: Vec<String>,
    samples: Vec<Sample>,
}

#[derive(Deserialize)]
struct Sample {
    x: Vec<f64>,
    y: Vec<f64>,
}

fn main() {
    CorpusTests::default()
        .with("every_model_gives_its_expected_outputs", every_model_gives_its_expected_outputs)
        .with("deeppoly_encloses_every_sample", deeppoly_encloses_every_sample)
        .with("the_double_integrator_is_one_network_in_every_format", the_double_integrator_is_one_network)
        .with("every_model_has_its_expected_activations", every_model_has_its_expected_activations)
        .with("acas_xu_is_seven_exact_layers_in_a_chain", acas_xu_is_seven_exact_layers_in_a_chain)
        .run()
}

fn read(path: &Path) -> Model {
    reach_models::read(path, &ModelOptions::default()).unwrap_or_else(|error| panic!("{error}"))
}

fn entries(corpus: &Path) -> impl Iterator<Item = (Entry, Model)> {
    let text = std::fs::read_to_string(corpus.join("models/expected.json")).unwrap();
    let entries: Vec<Entry> = serde_json::from_str(&text).unwrap();
    assert!(!entries.is_empty());
    entries.into_iter().map(|entry| {
        let model = read(&corpus.join("models").join(&entry.file));
        (entry, model)
    })
}

fn every_model_gives_its_expected_outputs(corpus: &Path) {
    for (entry, model) in entries(corpus) {
        // Only ONNX's expected outputs were computed in single precision.
        let tolerance = if entry.format == "onnx" { 1e-4 } else { 1e-9 };
        for Sample { x, y } in entry.samples {
            let found = model.network().evaluate(Array1::from(x).view()).unwrap();
            let is_close = |(found, y): (&f64, &f64)| (found - y).abs() <= tolerance * y.abs().max(1.0);
            assert!(
                found.len() == y.len() && found.iter().zip(&y).all(is_close),
                "{}: {found} for {y:?}",
                entry.file
            );
        }
    }
}

fn deeppoly_encloses_every_sample(corpus: &Path) {
    for (entry, model) in entries(corpus) {
        for Sample { x, y } in entry.samples {
            let x = Array1::from(x);
            let inputs = Hyperrectangle::new(&x - 1e-3, &x + 1e-3).unwrap();
            let (lower, upper) = DeepPoly::default().output_box(model.network(), &inputs).unwrap();
            let own = model.network().evaluate(x.view()).unwrap();
            for (i, y) in y.into_iter().enumerate() {
                // An output that is flat over the box leaves no room for the framework's own rounding.
                let (lower, upper, rounding) = (lower[i], upper[i], 1e-6 * y.abs().max(1.0));
                let is_enclosed =
                    (lower..=upper).contains(&own[i]) && (lower - rounding..=upper + rounding).contains(&y);
                assert!(is_enclosed, "{}: {y} is outside [{lower}, {upper}]", entry.file);
                assert!(upper - lower < y.abs().max(1.0), "{}: [{lower}, {upper}] is loose", entry.file);
            }
        }
    }
}

/// Equal networks have equal sets.
fn the_double_integrator_is_one_network(corpus: &Path) {
    let network = |end: &str| read(&corpus.join(format!("models/double_integrator{end}"))).into_network();
    for end in [".safetensors", "_legacy.onnx", "_dynamo.onnx", "_float64.onnx"] {
        assert_eq!(network(end), network(".pth"), "{end}");
    }
}

fn every_model_has_its_expected_activations(corpus: &Path) {
    for (entry, model) in entries(corpus) {
        // The list leaves out the clamp on the inputs of an .nnet file.
        let is_listed = |found: &Activation| match found {
            Activation::Clip(..) => entry.format != "nnet",
            _ => *found != Activation::Identity,
        };
        let found = model.network().layers().iter().map(|layer| layer.activations()[0]).filter(is_listed);
        let names: Vec<_> =
            found.map(|found| found.to_string().split('(').next().unwrap().to_owned()).collect();
        assert_eq!(names, entry.activations, "{}", entry.file);
    }
}

fn acas_xu_is_seven_exact_layers_in_a_chain(corpus: &Path) {
    let paths = std::fs::read_dir(corpus.join("acasxu")).unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths.filter(|path| path.extension().is_some_and(|end| end == "onnx")).collect();
    assert_eq!(paths.len(), 45);
    for path in paths {
        let network = read(&path).into_network();
        let layers: Vec<_> =
            network.layers().iter().map(|layer| (layer.width(), layer.relative_error())).collect();
        assert_eq!(layers, [50, 50, 50, 50, 50, 50, 5].map(|width| (width, 0.0)), "{}", path.display());
        assert!(network.is_sequential());
    }
}
