//! Options that contradict a file or have no effect on it.

use reach_models::FormatError;
use reach_models::parse_activation;
use reach_models::{Model, ModelOptions};

use crate::nnet::NNET;
use crate::onnx::Graph;
use crate::{assert_assumes, assert_says, fixture, read_with, state_dicts};

/// `given` is `activation` and `output_activation`, with `-` for one that is left out.
fn options(given: &str) -> ModelOptions {
    let (hidden, last) = given.split_once(' ').unwrap();
    let parsed = |name| (name != "-").then(|| parse_activation(name).unwrap());
    let options = parsed(hidden).into_iter().fold(ModelOptions::default(), ModelOptions::activation);
    parsed(last).into_iter().fold(options, ModelOptions::output_activation)
}

/// An ONNX graph of two values, which go through `steps` in turn.
fn graph(steps: &str, given: &str) -> Result<Model, FormatError> {
    let mut graph = Graph::new(&[1, 2])
        .constant("w", &[2, 2], &[0.1, 0.7, -0.3, 0.9])
        .constant("low", &[], &[-5.0])
        .constant("high", &[], &[5.0]);
    let mut value = "x".to_owned();
    for (place, step) in steps.split(' ').enumerate() {
        let (operator, operands) = match step {
            "Dense" => ("MatMul", " w"),
            "Scale" => ("Mul", " high"),
            "Skip" => ("Add", " x"),
            "Clip" => ("Clip", " low high"),
            activation => (activation, ""),
        };
        graph = graph.node(&format!("v{place} {operator} {value}{operands}"));
        value = format!("v{place}");
    }
    read_with("model.onnx", graph.node(&format!("y Identity {value}")).model(18), &options(given))
}

#[test]
fn an_option_that_agrees_with_a_graph_changes_nothing() {
    for (steps, given) in [
        ("Dense Tanh Dense Tanh Dense", "tanh identity"),
        ("Dense Relu Dense Tanh", "relu tanh"),
        ("Dense Relu Dense Tanh Scale", "relu tanh"),
        ("Dense Relu Dense Tanh Scale Clip", "relu -"),
        ("Scale Clip Dense Tanh Dense", "tanh identity"),
        ("Dense Relu Skip Dense Relu Dense Skip", "relu identity"),
        ("Dense Clip Dense", "clip(-5,5) -"),
        ("Dense Dense", "identity identity"),
        ("Dense Tanh", "- tanh"),
    ] {
        let checked = graph(steps, given).unwrap_or_else(|error| panic!("{steps}: {error}"));
        assert_eq!(checked.network(), graph(steps, "- -").unwrap().network());
    }
}

#[test]
fn an_option_must_agree_with_every_activation_that_it_speaks_of() {
    for (steps, given, stored) in [
        ("Dense Relu Dense Tanh Dense", "relu -", "relu and tanh before its last layer"),
        ("Dense Relu Dense Tanh Dense", "tanh -", "relu and tanh before its last layer"),
        ("Dense Relu Dense Clip Dense", "relu -", "relu and clip(-5, 5) before its last layer"),
        ("Dense Relu Dense Tanh", "tanh -", "relu before its last layer"),
        ("Dense Relu Dense", "identity -", "relu before its last layer"),
        ("Dense Dense", "tanh -", "identity before its last layer"),
        ("Dense Relu Dense Tanh Scale", "relu identity", "tanh after its last layer"),
        ("Dense Relu Dense Tanh Skip", "- tanh", "identity after its last layer"),
        ("Dense", "- tanh", "identity after its last layer"),
    ] {
        assert_says(graph(steps, given), &format!("but the file stores {stored}"));
    }
    // Its hidden layers have poslin and tansig.
    assert_says(reach_models::read(fixture("v6.mat"), &options("tanh -")), "stores relu and tanh");
}

#[test]
fn an_activation_for_no_hidden_layer_is_an_error() {
    let one_layer = state_dicts::file(&[("0.weight", &[1, 2], 0.5)]);
    let clamped = "1,1,1,1\n1,1\n0\n-1\n1\n0,0\n1,1\n2\n0\n";
    for outcome in [
        graph("Dense", "tanh -"),
        graph("Dense Sigmoid", "tanh -"),
        read_with("model.safetensors", &one_layer, &options("relu -")),
        read_with("model.nnet", clamped, &options("tanh -")),
    ] {
        assert_says(outcome, "has no effect, since the model has no hidden layer");
    }
    let model = read_with("model.safetensors", &one_layer, &options("- tanh")).unwrap();
    assert_assumes(&model, "tanh after its only layer (as given)");
}

#[test]
fn a_name_is_an_error_where_the_file_has_none() {
    let named =
        [("input", ModelOptions::default().input("x")), ("output", ModelOptions::default().output("y"))];
    for (option, named) in named {
        assert_says(read_with("model.nnet", NNET, &named), &format!("leave {option} out"));
        assert_says(reach_models::read(fixture("v6.mat"), &named), &format!("leave {option} out"));
    }
}
