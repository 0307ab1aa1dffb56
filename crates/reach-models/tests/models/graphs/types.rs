//! Types and casts. `export/from_onnx.py` has the casts that can be compared with ONNX Runtime.

use crate::onnx::{BOOL, DOUBLE, FLOAT, Graph, INT8, INT64};
use crate::{assert_assumes, assert_says, evaluate};

/// `y` is `x` times `c`, whatever its type.
fn times_c(graph: Graph) -> Graph {
    graph.cast("factor", "c", DOUBLE).node("y Mul x factor")
}

#[test]
fn a_cast_like_another_tensor_takes_its_type() {
    let cast_like = |data_type| {
        let graph = Graph::new(&[1]).constant("v", &[3], &[0.1, -2.5, 0.0]).cast("like", "v", data_type);
        evaluate(&times_c(graph.node("c CastLike v like")).read().unwrap(), &[1.0])
    };
    assert_eq!(cast_like(BOOL), [1.0, 1.0, 0.0]);
    assert_eq!(cast_like(INT64), [0.0, -2.0, 0.0]);
    assert_eq!(cast_like(FLOAT), [f64::from(0.1f32), -2.5, 0.0]);
    assert_eq!(cast_like(DOUBLE), [0.1, -2.5, 0.0]);
}

#[test]
fn a_cast_of_the_input_is_named_if_it_rounds_and_refused_if_it_jumps() {
    let through = |data_type| Graph::new(&[1]).cast("h", "x", data_type).cast("y", "h", DOUBLE).read();
    assert_eq!(through(DOUBLE).unwrap().assumptions(), [""; 0]);
    let narrowed = through(FLOAT).unwrap();
    assert_assumes(&narrowed, "from float64 to float32 is read without its rounding");
    assert_eq!(narrowed.assumptions().len(), 1);
    assert_says(through(INT64), "a cast to integers depends on the input");
    assert_says(through(BOOL), "a cast to booleans depends on the input");
    assert_says(through(17), "the data type 17 is not supported");
}

#[test]
fn a_result_outside_its_type_is_refused() {
    let graph = || Graph::new(&[1]).constant("v", &[], &[100.0]).constant("large", &[], &[300.0]);
    let sum = graph().cast("small", "v", INT8).node("c Add small small");
    assert_says(times_c(sum).read(), "200 is not a value of its type int8");
    assert_says(times_c(graph().cast("c", "large", INT8)).read(), "300 is cast to int8");
    assert_says(graph().integers("n", &[2]).node("y Mul x n").read(), "the types float64 and int64");
}

#[test]
fn an_integer_that_a_float_cannot_hold_is_only_a_limit() {
    let graph = || Graph::new(&[2]).integers("a", &[i64::MAX]).integers("b", &[i64::MAX - 1]);
    for line in ["c Sub a b", "c Equal a b", "c Mod a b", "c Div a b"] {
        assert_says(times_c(graph().node(line)).read(), "an integer of 2^53 or more");
    }
    let rest = graph().integers("one", &[1]).node("y Slice x one a").read();
    assert_eq!(evaluate(&rest.unwrap(), &[3.0, 4.0]), [4.0]);
}

#[test]
fn a_jump_that_rounding_decides_is_refused() {
    // In float32 the product rounds to 7, though it is less.
    assert!(0.7f32 * 10.0 == 7.0 && f64::from(0.7f32) * 10.0 < 7.0);
    let graph = Graph::new(&[1]).constant("a", &[], &[0.7]).constant("b", &[], &[10.0]);
    let product = graph.cast("a32", "a", FLOAT).cast("b32", "b", FLOAT).node("p Mul a32 b32");
    for graph in [product.clone().node("c Floor p"), product.cast("c", "p", INT64)] {
        assert_says(times_c(graph).read(), "6 in exact arithmetic, but 7 in float32");
    }
}
