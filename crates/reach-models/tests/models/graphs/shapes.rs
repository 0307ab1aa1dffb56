//! Nodes that feed only a shape need not be affine.

use crate::onnx::{Graph, node};
use crate::{assert_says, evaluate};

/// `y` is `x`, broadcast to the shape of `h`.
fn shaped_like_h(graph: Graph) -> Graph {
    graph.constant("column", &[2, 1], &[1.0, 2.0]).node("shape Shape h").node("y Expand x shape")
}

#[test]
fn a_node_that_is_not_affine_still_has_a_shape() {
    for line in ["s Exp x", "s Softplus x", "s Mul x x", "s Div x x", "s Pow x x", "s Floor x", "s Sqrt x"] {
        let graph = shaped_like_h(Graph::new(&[1]).node(line).node("h Add s column"));
        assert_eq!(evaluate(&graph.read().unwrap(), &[3.0]), [3.0, 3.0], "{line}");
    }
}

#[test]
fn its_entries_are_refused_at_the_first_such_node() {
    let graph = || Graph::new(&[1]).node("s Sin x").node("h Cos s").node("shape Shape h");
    for line in ["y Add x h", "y Identity h", "y Mul h x", "y Where h x x", "y Max x h", "y CastLike h x"] {
        assert_says(
            graph().node(line).read(),
            "the Sin node with output `s`: the operator Sin is not supported",
        );
    }
}

#[test]
fn a_shape_that_depends_on_entries_or_on_an_unknown_operator_is_refused() {
    let read = |last| shaped_like_h(Graph::new(&[1]).node("s Exp x").with(last)).read();
    assert_says(read(node("h ConstantOfShape s")), "depends on the input");
    assert_says(read(node("h Tile x s")), "depends on the input");
    assert_says(read(node("h NonZero x")), "the operator NonZero is not supported");
    assert_says(read(node("h Sin x").bytes(7, "own")), "the operator own.Sin is not supported");
}

#[test]
fn a_policy_that_draws_its_action_is_refused_with_advice() {
    let graph = Graph::new(&[1]).node("noise RandomNormalLike x").node("y Add x noise");
    assert_says(graph.read(), "export the deterministic action");
}
