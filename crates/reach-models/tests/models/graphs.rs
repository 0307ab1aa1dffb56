//! How an ONNX graph is put together, and what differs between opsets.

mod fields;
mod functions;
mod nodes;
mod ports;
mod shapes;
mod types;

use reach_models::ModelOptions;

use crate::onnx::{Graph, named, node};
use crate::{assert_assumes, assert_says, evaluate, read, read_with};

#[test]
fn nodes_may_come_in_any_order_and_unneeded_ones_may_be_anything() {
    let graph = Graph::new(&[2]).node("y Relu h").node("unused Unknown h missing").node("h Neg x");
    assert_eq!(evaluate(&graph.read().unwrap(), &[1.0, -2.0]), [0.0, 2.0]);
}

#[test]
fn a_graph_that_defines_no_function_is_refused() {
    let graph = || Graph::new(&[2]);
    assert_says(graph().node("y Add x h").node("h Relu y").read(), "depends on itself");
    assert_says(graph().node("y Relu x").node("y Tanh x").read(), "two nodes compute `y`");
    assert_says(graph().node("y Add x h").read(), "`h` is neither an input");
    assert_says(graph().constant("y", &[1], &[1.0]).read(), "does not depend on the input");
    assert_says(graph().constant("w", &[2], &[1.0, f64::NAN]).node("y Mul x w").read(), "NaN");
    assert_says(graph().constant("w", &[2], &[1.0, 0.0]).node("y Div x w").read(), "a divisor is zero");
    assert_says(graph().constant("w", &[2], &[1.0]).node("y Mul x w").read(), "asks for 2 values");
}

#[test]
fn inputs_are_chosen_by_name_and_can_be_joined() {
    let file =
        Graph::new(&[1, 2]).input("goal", &[1, 1]).node("y Sub x goal").node("own Relu goal").model(13);
    assert_says(read("model.onnx", &file), "depends on the input `goal`, which was not chosen");
    let chosen = |input, output| {
        read_with("model.onnx", &file, &ModelOptions::default().input(input).output(output)).unwrap()
    };
    assert_eq!(evaluate(&chosen("goal, x", "y"), &[1.0, 4.0, 8.0]), [3.0, 7.0]);
    assert_eq!(evaluate(&chosen("goal", "own"), &[-1.0]), [0.0]);
}

#[test]
fn the_first_axis_is_a_batch_only_if_its_rows_are_treated_alike_and_apart() {
    let graph = || Graph::new(&[2, 2]).constant("w", &[2, 2], &[1.0, 2.0, 3.0, 4.0]).node("h Relu x");
    let batch = graph().node("y MatMul h w").read().unwrap();
    assert_eq!((batch.input_shape(), batch.output_shape()), (Some(&[1, 2][..]), Some(&[1, 2][..])));
    assert_eq!(evaluate(&batch, &[1.0, 1.0]), [4.0, 6.0]);
    let kept = read_with(
        "model.onnx",
        graph().node("y MatMul h w").model(18),
        &ModelOptions::default().keep_batch(true),
    );
    assert_eq!(evaluate(&kept.unwrap(), &[1.0, 1.0, 0.0, 1.0]), [4.0, 6.0, 3.0, 4.0]);
    for line in ["y MatMul w h", "y Mul h w", "y Add h w", "y Transpose h"] {
        let whole = graph().node(line).read().unwrap();
        assert_eq!(whole.network().inputs(), 4, "{line}");
        assert_assumes(&whole, "not a batch");
    }
}

#[test]
fn opset_6_broadcasts_along_the_named_axis() {
    let attributes = [named("broadcast").int(3, 1), named("axis").int(3, 1)];
    let graph = Graph::new(&[1, 2, 2]).constant("b", &[2], &[1.0, 2.0]).node_with("y Add x b", attributes);
    assert_eq!(evaluate(&read("model.onnx", graph.model(6)).unwrap(), &[0.0; 4]), [1.0, 1.0, 2.0, 2.0]);
    assert_says(read("model.onnx", graph.model(5)), "opset 6 or later");
}

#[test]
fn gemm_flattens_an_image_until_opset_29_lets_leading_axes_stay() {
    let graph = |weights: &[f64]| {
        Graph::new(&[1, 2, 2]).constant("w", &[weights.len() as i64, 1], weights).node("y Gemm x w")
    };
    let x = [1.0, 2.0, 3.0, 4.0];
    assert_eq!(evaluate(&read("model.onnx", graph(&[1.0; 4]).model(6)).unwrap(), &x), [10.0]);
    assert_eq!(evaluate(&read("model.onnx", graph(&[1.0; 2]).model(29)).unwrap(), &x), [3.0, 7.0]);
}

#[test]
fn a_negative_pad_cuts_before_the_rest_wraps() {
    let graph = Graph::new(&[4]).constant("pads", &[2], &[-1.0, 2.0]);
    let model = graph.node_with("y Pad x pads", [named("mode").bytes(4, "wrap")]).read().unwrap();
    assert_eq!(evaluate(&model, &[0.0, 1.0, 2.0, 3.0]), [1.0, 2.0, 3.0, 1.0, 2.0]);
}

#[test]
fn a_model_in_training_mode_is_refused() {
    let graph = || Graph::new(&[1, 1]).constant("c", &[1], &[1.0]);
    let training = [named("training_mode").int(3, 1)];
    assert_says(graph().node_with("y BatchNormalization x c c c c", training).read(), "model.eval()");
    assert_says(graph().node("y Dropout x c c").read(), "model.eval()");
    // Early opsets train unless `is_test` is set, and later ones where the statistics are outputs.
    for line in ["y Dropout x", "y BatchNormalization x c c c c"] {
        assert_says(read("model.onnx", graph().node(line).model(6)), "model.eval()");
        read("model.onnx", graph().node_with(line, [named("is_test").int(3, 1)]).model(6)).unwrap();
    }
    let with_statistics = node("y BatchNormalization x c c c c").bytes(2, "mean").bytes(2, "variance");
    assert_says(read("model.onnx", graph().with(with_statistics).model(9)), "model.eval()");
}
