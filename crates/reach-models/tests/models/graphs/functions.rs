//! The model's own functions, and operators of other domains.

use reach_models::FormatError;
use reach_models::Model;

use crate::onnx::{Graph, Message, named, node};
use crate::{assert_assumes, assert_says, evaluate, read};

/// A function from `a` to `b`, of one node.
fn function(name: &str, body: Message) -> Message {
    named(name).bytes(4, "a").bytes(5, "b").bytes(7, body)
}

fn read_call<const N: usize>(call: Message, functions: [Message; N]) -> Result<Model, FormatError> {
    let file = Graph::new(&[1]).with(call).model(18);
    read("model.onnx", functions.iter().fold(file, |file, function| file.bytes(25, function)))
}

#[test]
fn a_function_gets_the_attributes_of_its_call_or_its_defaults() {
    let body = node("b LeakyRelu a").bytes(5, named("alpha").bytes(21, "slope"));
    let leak = || function("Leak", body.clone()).bytes(11, named("slope").int(3, 4));
    let given = read_call(node("y Leak x").bytes(5, named("slope").int(3, 2)), [leak()]);
    assert_eq!(evaluate(&given.unwrap(), &[-3.0]), [-6.0]);
    assert_eq!(evaluate(&read_call(node("y Leak x"), [leak()]).unwrap(), &[-3.0]), [-12.0]);
    let outside = node("y LeakyRelu x").bytes(5, named("alpha").bytes(21, "slope"));
    assert_says(read_call(outside, []), "the node is not in a function");
}

#[test]
fn a_function_is_never_taken_for_the_operator_of_its_name() {
    let own = || function("Relu", node("b Neg a")).bytes(10, "own");
    assert_eq!(evaluate(&read_call(node("y Relu x").bytes(7, "own"), [own()]).unwrap(), &[2.0]), [-2.0]);
    assert_eq!(evaluate(&read_call(node("y Relu x"), [own()]).unwrap(), &[2.0]), [2.0]);
    assert_says(read_call(node("y Relu x").bytes(7, "own"), []), "the operator own.Relu is not supported");
    for name in ["Relu", "Softplus"] {
        let standard = function(name, node("b Neg a"));
        assert_says(read_call(node(&format!("y {name} x")), [standard]), "a runtime may take either");
    }
}

#[test]
fn a_call_finds_exactly_one_function() {
    let both = || [function("F", node("b Neg a")), function("F", node("b Relu a")).bytes(13, "second")];
    let call = |overload: &str| read_call(node("y F x").bytes(8, overload), both());
    assert_eq!(["", "second"].map(|overload| evaluate(&call(overload).unwrap(), &[2.0])), [[-2.0], [2.0]]);
    assert_says(call("third"), "no function `F` with the overload `third`");
    assert_says(read_call(node("y F x x"), both()), "the function has 1 input, but is run with 2");
    let twice = ["b Neg a", "b Relu a"].map(|line| function("F", node(line)));
    assert_says(read_call(node("y F x"), twice), "two functions are named `F`");
}

#[test]
fn a_function_has_its_own_opset() {
    let in_opset = |opset| {
        let import = Message::default().int(2, opset);
        read_call(node("y F x"), [function("F", node("b Dropout a")).bytes(9, import)])
    };
    assert_says(in_opset(6), "drops values at random");
    assert_assumes(&in_opset(99).unwrap(), "opset 99");
}
