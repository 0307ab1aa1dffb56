//! The inputs and outputs that were not chosen are named.

use reach_models::ModelOptions;

use crate::onnx::{Graph, INT64, Message, named};
use crate::{assert_says, read_with};

fn notes(file: &Message, options: ModelOptions) -> Vec<String> {
    read_with("model.onnx", file, &options).unwrap().assumptions().to_vec()
}

#[test]
fn the_other_inputs_are_named_also_when_an_option_chooses() {
    let file = Graph::new(&[1]).input("goal", &[1]).input("time", &[1]).node("y Relu x").model(18);
    let with = |input| ModelOptions::default().input(input);
    assert_eq!(notes(&file, ModelOptions::default()), ["the input is the first of `x`, `goal`, `time`"]);
    assert_eq!(
        notes(&file, with("x")),
        ["the input is `x`, as given; the model's inputs `goal`, `time` are left out"]
    );
    assert_eq!(
        notes(&file, with("time,x")),
        ["the input is `time,x`, as given; the model's input `goal` is left out"]
    );
    assert_eq!(notes(&file, with("x,goal,time")), [""; 0]);
    assert_says(read_with("model.onnx", &file, &with("x,x")), "`x` is chosen twice");
}

#[test]
fn the_other_outputs_are_named_also_when_an_option_chooses() {
    let one = Graph::new(&[1]).node("h Neg x").node("y Relu h");
    let two = Graph(one.clone().0.bytes(12, named("value"))).node("value Tanh h").model(18);
    let with = |output| ModelOptions::default().output(output);
    assert_eq!(notes(&two, ModelOptions::default()), ["the output is the first of `y`, `value`"]);
    assert_eq!(
        notes(&two, with("value")),
        ["the output is `value`, as given; the model's output `y` is left out"]
    );
    assert_eq!(
        notes(&one.model(18), with("h")),
        ["the output is `h`, as given; the model's output `y` is left out"]
    );
    assert_eq!(notes(&one.model(18), with("y")), [""; 0]);
}

#[test]
fn an_input_with_a_default_is_named_unless_the_version_lists_all_weights_so() {
    let file = Graph::new(&[1]).input("w", &[1]).constant("w", &[1], &[2.0]).node("y Mul x w").model(8);
    assert_eq!(notes(&file, ModelOptions::default()), ["each input that has a stored default keeps it: `w`"]);
    assert_eq!(notes(&file.int(1, 3), ModelOptions::default()), [""; 0]);
}

#[test]
fn an_input_of_integers_is_refused_if_it_is_chosen() {
    let file = Graph::new(&[1]).typed_input("step", &[1], INT64).node("y Relu x").model(18);
    assert_eq!(notes(&file, ModelOptions::default()), ["the input is the first of `x`, `step`"]);
    let options = ModelOptions::default().input("x,step");
    assert_says(read_with("model.onnx", &file, &options), "the input has the type int64");
}
