//! Every attribute, input and output of a node is accounted for.

use reach_models::ONNX_OPERATORS;

use crate::assert_says;
use crate::onnx::{Graph, Message, named, node};

fn ints(name: &str, values: &[i64]) -> Message {
    values.iter().fold(named(name), |attribute, &value| attribute.int(8, value))
}

fn node_of(operator: &str, inputs: &str) -> Message {
    node(&format!("y {operator}{inputs}")).bytes(7, if operator == "Scaler" { "ai.onnx.ml" } else { "" })
}

#[test]
fn no_operator_passes_over_an_unknown_attribute() {
    for operator in ONNX_OPERATORS {
        let graph = Graph::new(&[1]).with(node_of(operator, " x").bytes(5, named("gain").int(3, 2)));
        assert_says(graph.read(), &format!("the attribute `gain` is not supported on {operator}"));
    }
}

#[test]
fn no_operator_passes_over_a_further_input() {
    let takes_any_number = ["Concat", "Max", "Mean", "Min", "SequenceConstruct", "Sum"];
    for operator in ONNX_OPERATORS.iter().filter(|operator| !takes_any_number.contains(operator)) {
        let graph = Graph::new(&[1]).with(node_of(operator, &" x".repeat(6)));
        assert_says(graph.read(), &format!("has 6 inputs, but {operator} is supported with at most"));
    }
    assert_says(Graph::new(&[1]).node("y Relu x x").read(), "at most 1");
    assert_says(Graph::new(&[1]).node("y Add x x x").read(), "at most 2");
}

#[test]
fn an_attribute_of_another_operator_or_opset_is_refused() {
    let read = |line, name| Graph::new(&[1]).node_with(line, [named(name).int(3, 0)]).read();
    assert_says(read("y Relu x", "alpha"), "`alpha` is not supported on Relu");
    assert_says(read("y Add x x", "axis"), "`axis` is not supported on Add");
}

#[test]
fn an_attribute_has_one_value_of_its_type() {
    let graph = || Graph::new(&[1, 1]);
    let leak = |alpha| graph().node_with("y LeakyRelu x", [alpha]).read();
    assert_says(leak(named("alpha").bytes(4, "0.5")), "`alpha` must be a float");
    assert_says(leak(named("alpha").int(3, 2).int(8, 3)), "`alpha` must be a float");
    assert_says(leak(named("alpha").int(3, 2).int(20, 1)), "`alpha` must be a float");
    assert_says(graph().node_with("y Transpose x", [named("perm").int(3, 0)]).read(), "a list of integers");
    assert_says(graph().node_with("y ReduceSum x", [named("keepdims").int(3, 2)]).read(), "0 or 1");
    let twice = [2, 3].map(|slope| named("alpha").int(3, slope));
    assert_says(graph().node_with("y LeakyRelu x", twice).read(), "`alpha` is given twice");
    let values = [named("value_int").int(3, 1), ints("value_ints", &[2])];
    assert_says(graph().node_with("c Constant", values).node("y Mul x c").read(), "must have one value");
}

#[test]
fn a_setting_is_not_given_in_two_ways() {
    let graph = || Graph::new(&[1, 1, 4]).constant("c", &[], &[1.0]).integers("axes", &[0]);
    let both = "is given both as an attribute and as an input";
    assert_says(graph().node_with("y Clip x c", [named("min").int(3, 0)]).read(), both);
    assert_says(graph().node_with("y ReduceSum x axes", [ints("axes", &[2])]).read(), both);
    let padded = [ints("kernel_shape", &[2]), ints("pads", &[1, 1]), named("auto_pad").bytes(4, "VALID")];
    assert_says(graph().node_with("y MaxPool x", padded).read(), "both `auto_pad` and `pads`");
    let graph = graph().constant("w", &[1, 1, 1], &[1.0]);
    assert_says(graph.node_with("y Conv x w", [ints("kernel_shape", &[2])]).read(), "`kernel_shape` differs");
}

#[test]
fn an_optional_input_that_cannot_be_computed_is_not_taken_as_left_out() {
    let graph = || Graph::new(&[1, 1]).constant("w", &[1, 1], &[1.0]).node("s Sin x").node("c Greater x w");
    for line in ["y Clip x s", "y Gemm x w s"] {
        assert_says(graph().node(line).read(), "the operator Sin is not supported");
    }
    assert_says(graph().node("y Gemm x w c").read(), "only supported as the condition of a Where");
}

#[test]
fn an_output_that_is_not_computed_is_refused_where_it_is_needed() {
    let graph = Graph::new(&[1]).with(node("h Dropout x").bytes(2, "mask")).node("y Where mask h x");
    assert_says(graph.read(), "further output `mask` is not supported");
}

#[test]
fn what_runtimes_disagree_on_is_refused() {
    let graph = || Graph::new(&[1, 1, 5]).integers("last", &[-1]).integers("end", &[i64::MAX]);
    assert_says(graph().node("y Slice x last end last last").read(), "runtimes differ on a slice");
    let pool = [
        ints("kernel_shape", &[2]),
        ints("strides", &[2]),
        named("ceil_mode").int(3, 1),
        named("auto_pad").bytes(4, "VALID"),
    ];
    assert_says(graph().node_with("y MaxPool x", pool).read(), "runtimes differ on `ceil_mode`");
    let scatter = Graph::new(&[2]).integers("places", &[0, 0]).node("y ScatterElements x places x");
    assert_says(scatter.read(), "two updates go to one place");
}
