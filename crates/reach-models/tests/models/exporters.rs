//! Files that the frameworks wrote, against the frameworks' outputs. The scripts in `export` make them.

use reach_models::parse_activation;
use reach_models::{FloatType, Format, ModelOptions};
use serde::Deserialize;

use crate::{assert_assumes, assert_says, evaluate, fixture, read};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    file: String,
    output: Option<String>,
    activation: Option<String>,
    error: Option<String>,
    #[serde(default)]
    samples: Vec<Sample>,
}

#[derive(Deserialize)]
struct Sample {
    x: Vec<f64>,
    y: Vec<f64>,
}

#[test]
fn pytorch_files_give_its_outputs() {
    check("pytorch.json");
}

#[test]
fn keras_files_give_its_outputs() {
    check("keras.json");
}

#[test]
fn matlab_files_give_the_outputs_of_their_matrices() {
    check("matlab.json");
}

#[test]
fn onnx_operators_give_the_outputs_of_onnx_runtime() {
    check("operators.json");
}

#[test]
fn the_docs_list_the_onnx_operators() {
    let docs = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/onnx.md")).unwrap();
    let table =
        docs.lines().skip_while(|&line| line != "| Kind | Operators |").take_while(|line| !line.is_empty());
    let mut listed: Vec<_> = table.flat_map(|line| line.split('`').skip(1).step_by(2)).collect();
    listed.sort_unstable();
    assert_eq!(listed, reach_models::ONNX_OPERATORS);
}

#[test]
fn the_content_tells_the_format_whatever_the_name() {
    for (file, format, float_type) in [
        ("half.pt", Format::Pytorch, FloatType::F16),
        ("bfloat.pt", Format::Pytorch, FloatType::Bf16),
        ("unzipped.pth", Format::Pytorch, FloatType::F32),
        ("sorted_keys.safetensors", Format::Safetensors, FloatType::F32),
        ("double.onnx", Format::Onnx, FloatType::F64),
        ("keras3.keras", Format::Keras, FloatType::F32),
        ("keras2.h5", Format::Keras, FloatType::F32),
        ("v73.mat", Format::Mat, FloatType::F64),
    ] {
        let model = read("model.nnet", std::fs::read(fixture(file)).unwrap()).unwrap();
        assert_eq!((model.format(), model.float_type()), (format, float_type), "{file}");
    }
}

#[test]
fn a_file_that_is_no_model_is_told_apart() {
    assert_says(read("model.onnx", ""), "the file is empty");
    assert_says(read("model.onnx", "version https://git-lfs.github.com/spec/v1\n"), "git lfs pull");
    assert_says(read("model.onnx.gz", b"\x1f\x8b\x08\0"), "gunzip");
    assert_says(read("model.txt", "weights"), "not a model in a known format");
    assert_says(read("model.pth", b"\x80\x04}."), "`torch.save` did not write this file");
}

#[test]
fn what_a_file_leaves_open_is_reported() {
    for (file, note) in [
        ("plain.pth", "the file stores no activations: relu"),
        ("checkpoint.pt", "the controller is `actor`"),
        ("batch_norm.pth", "epsilon 1e-5"),
        ("dynamo.onnx", "the output is the first of `action`, `probabilities`"),
        ("script.onnx", "each dynamic axis of `x` has length 1"),
        ("fixed_batch.onnx", "is a batch"),
        ("keras3_chain.weights.h5", "the file holds only weights"),
        ("numbered.mat", "a column for each neuron"),
    ] {
        assert_assumes(&reach_models::read(fixture(file), &ModelOptions::default()).unwrap(), note);
    }
}

#[test]
fn an_option_never_overrides_the_file() {
    let silu = ModelOptions::default().activation(parse_activation("silu").unwrap());
    for file in ["double.onnx", "whole.pt", "v6.mat"] {
        assert_says(
            reach_models::read(fixture(file), &silu),
            "activation is given as silu, but the file stores",
        );
    }
    let named = ModelOptions::default().input("state");
    assert_says(reach_models::read(fixture("plain.pth"), &named), "leave input out");
    assert_says(reach_models::read(fixture("double.onnx"), &named), "no input `state`; its inputs are `x`");
}

fn check(list: &str) {
    let entries: Vec<Entry> = serde_json::from_slice(&std::fs::read(fixture(list)).unwrap()).unwrap();
    assert!(!entries.is_empty());
    for Entry { file, output, activation, error, samples } in entries {
        let mut options = output.iter().fold(ModelOptions::default(), |options, name| options.output(name));
        if let Some(name) = activation {
            options = options.activation(parse_activation(&name).unwrap());
        }
        let outcome = reach_models::read(fixture(&file), &options);
        if let Some(error) = error {
            assert_says(outcome, &error);
            continue;
        }
        let model = outcome.unwrap_or_else(|error| panic!("{error}"));
        assert!(!samples.is_empty());
        for Sample { x, y } in samples {
            let found = evaluate(&model, &x);
            let expected = approx::relative_eq!(found[..], y[..], epsilon = 1e-5, max_relative = 1e-5);
            assert!(expected, "{file} {output:?}: {found:?} for {y:?}");
        }
    }
}
