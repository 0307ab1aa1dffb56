//! Every field of the file is used, or known to have no effect, or refused or named.

use crate::onnx::{Graph, INT8, INT64, Message, named, node, raw, tensor};
use crate::{assert_assumes, assert_says, evaluate, read};

/// A field number that no message of ONNX has.
const UNKNOWN: u64 = 99;

fn scaled_by(weight: Message) -> Graph {
    Graph::new(&[2]).stored(weight).node("y Mul x w")
}

fn weight() -> Message {
    tensor("w", &[2]).bytes(9, raw(&[2.0, 3.0]))
}

#[test]
fn an_unknown_field_is_refused_unless_the_file_is_of_a_later_version() {
    let attribute = named("alpha").int(3, 2).int(UNKNOWN, 1);
    for (message, file) in [
        ("Model", scaled_by(weight()).model(18).int(UNKNOWN, 1)),
        ("Graph", Graph(scaled_by(weight()).0.int(UNKNOWN, 1)).model(18)),
        ("Tensor", scaled_by(weight().int(UNKNOWN, 1)).model(18)),
        ("Node", Graph::new(&[2]).with(node("y Relu x").int(UNKNOWN, 1)).model(18)),
        ("Attribute", Graph::new(&[2]).node_with("y LeakyRelu x", [attribute]).model(18)),
        ("Function", scaled_by(weight()).model(18).bytes(25, named("Unused").int(UNKNOWN, 1))),
    ] {
        assert_says(read("model.onnx", &file), &format!("does not define the fields `{message}.99`"));
        let later = read("model.onnx", file.int(1, 40)).unwrap();
        assert_assumes(&later, &format!("the unknown fields `{message}.99` of IR version 40"));
    }
}

#[test]
fn documentation_and_metadata_need_no_note() {
    let graph =
        Graph::new(&[2]).stored(weight().bytes(12, "gains")).with(node("y Mul x w").bytes(6, "scales"));
    let file = graph.model(18).bytes(2, "a producer").bytes(14, named("key").bytes(2, "value"));
    let model = read("model.onnx", file).unwrap();
    assert_eq!(evaluate(&model, &[1.0, 1.0]), [2.0, 3.0]);
    assert_eq!(model.assumptions(), [""; 0]);
}

#[test]
fn a_tensor_has_all_its_values_in_one_place() {
    assert_says(scaled_by(weight().bytes(10, raw(&[4.0, 5.0]))).read(), "each of `raw_data`, `double_data`");
    assert_says(scaled_by(weight().int(14, 1)).read(), "each of `external_data`, `raw_data`");
    assert_says(scaled_by(weight().int(14, 2)).read(), "`data_location` 2");
    assert_says(scaled_by(weight().bytes(3, Message::default().int(1, 0).int(2, 2))).read(), "`segment`");
    // The values are in the field of another type.
    assert_says(scaled_by(tensor("w", &[2]).int(7, 1).int(7, 2)).read(), "but 0 values");
    assert_says(scaled_by(tensor("w", &[1]).int(2, INT8).int(5, 300)).read(), "int8, but holds 300");
    assert_says(scaled_by(weight().int(2, 17)).read(), "the data type 17 is not supported");
}

#[test]
fn a_sparse_tensor_is_zero_but_at_its_indices() {
    let read = |shape: &[i64], indices: &[i64]| {
        let indices = indices.iter().fold(tensor("", shape).int(2, INT64), |all, &index| all.int(7, index));
        let sparse = Message::default().bytes(1, weight()).bytes(2, indices).int(3, 2).int(3, 2);
        Graph(Graph::new(&[1]).0.bytes(15, sparse)).node("y Mul x w").read()
    };
    for model in [read(&[2], &[1, 2]), read(&[2, 2], &[0, 1, 1, 0])] {
        assert_eq!(evaluate(&model.unwrap(), &[1.0]), [0.0, 2.0, 3.0, 0.0]);
    }
    for indices in [[1, 1], [2, 1], [1, 4], [-1, 1]] {
        assert_says(read(&[2], &indices), "in rising order and within the shape");
    }
}

#[test]
fn a_name_has_one_definition() {
    assert_says(scaled_by(weight()).stored(weight()).read(), "`w` names both a stored tensor and a stored");
    assert_says(scaled_by(weight()).node("w Neg x").read(), "a stored tensor and the output of a node");
    assert_says(scaled_by(weight()).node("x Neg w").read(), "an input and the output of a node");
}

#[test]
fn the_opset_must_be_stated_and_a_later_one_is_named() {
    let graph = scaled_by(weight());
    assert_says(read("model.onnx", Message::default().int(1, 8).bytes(7, &graph.0)), "names no opset");
    assert_assumes(&read("model.onnx", graph.model(99)).unwrap(), "opset 99");
    let file = graph.model(18).bytes(8, named("ai.onnx.ml").int(2, 40));
    assert_assumes(&read("model.onnx", file).unwrap(), "ai.onnx.ml 40");
}
