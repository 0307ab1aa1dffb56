//! Compiling shares and simplifies, but only where that is exact.

use reach_dynamics::{Expr, Function, Node, Tape};

use crate::{assert_near, compiled, declared};

fn tape(text: &str) -> Tape {
    compiled(&text.parse().unwrap())
}

#[test]
fn equal_subexpressions_are_one_node_and_powers_are_spelt_out() {
    use Node::*;
    let (x, y) = (Variable(0), Variable(1));
    assert_eq!(tape("x * y * (y * x)").nodes(), [x, y, Multiply(0, 1), Square(2)]);
    assert_eq!(tape("x^(12 / 2)").nodes(), [x, Square(0), Multiply(0, 1), Square(2)]);
    assert_eq!(tape("x^-2").nodes(), [x, Constant(1.0), Divide(1, 0), Square(2)]);
    assert_eq!(tape("(1 * x + 0)^0.5").nodes(), [x, Apply(Function::Sqrt, 0)]);
    assert_eq!(tape("x^1.5").nodes(), [x, Constant(1.5), Power(0, 1)]);
    for exponent in -20..=20 {
        let value = tape(&format!("x^{exponent}")).evaluate(&[-2.0, 0.0, 0.0]);
        assert_eq!(value, [(-2.0_f64).powi(exponent)]);
    }
    assert_eq!(tape("x^1e300").evaluate(&[-1.0, 0.0, 0.0]), [1.0]);
}

#[test]
fn constants_are_folded_only_if_nothing_is_rounded() {
    for (text, value) in
        [("0.5 + 0.25", 0.75), ("3 / 4 - 1", -0.25), ("1.5^2", 2.25), ("min(abs(-2), 3)", 2.0)]
    {
        assert_eq!(tape(text).nodes(), [Node::Constant(value)], "{text}");
    }
    let rounded = "0.1 + 0.2; 1 - 1e-20; 0.1 * 3; 1 / 3; 0.1^2; 2 * pi; sqrt(2); 1e308 + 1e308; 1e200 * 1e200; \
        1e-200 * 1e-200; 3e-160 * 1e-160; 1e-300 / 1e300; 1 / 0; 0 / 0";
    for text in rounded.split("; ") {
        assert!(tape(text).nodes().len() > 1, "{text}");
    }
}

#[test]
fn what_is_undefined_is_never_simplified_away() {
    let texts = "0 * log(x); log(x)^0; log(x) - log(x); min(1, sqrt(x)); max(sqrt(x), 1); 0 / y; y / y; \
        atan(1 / y); 1^log(x); x^1.5; y^-0.5; exp(log(y)); y^-1";
    for text in texts.split("; ") {
        assert!(tape(text).evaluate(&[-1.0, 0.0, 0.0])[0].is_nan(), "{text}");
    }
    assert_eq!(tape("y^1.5 + sqrt(y) + y^0").evaluate(&[-1.0, 0.0, 0.0]), [1.0]);
}

#[test]
fn every_operation_has_the_derivative_of_its_finite_differences() {
    let texts = "x + y; x - y; x * y; x / y; -x; x^2; x^y; sin(x * t); cos(x); tan(x); exp(x); log(x); sqrt(x); \
        tanh(x); atan(x); abs(x - y); min(x, y); max(x, y)";
    let point = [0.7, 1.3, 0.4];
    for text in texts.split("; ") {
        let tape = tape(text);
        for axis in 0..3 {
            let moved = |by: f64| {
                let mut point = point;
                point[axis] += by;
                tape.evaluate(&point)[0]
            };
            assert_near(tape.jacobian(&point)[[0, axis]], (moved(1e-6) - moved(-1e-6)) / 2e-6, 1e-8, text);
        }
    }
}

#[test]
fn an_expression_is_affine_only_with_exact_coefficients_of_the_states() {
    let plant = declared(2).constant("k", 1.4).parameter("p", 0.0, 1.0).next("x", "u").next("y", 0.0);
    let plant = plant.build().unwrap();
    let affine = |text: &str| plant.affine(&Expr::parse(text).unwrap());
    assert_eq!(affine("x - (10 + k * y)"), Some((vec![1.0, -1.4], -10.0)));
    assert_eq!(affine("-(x + x - 1) / 4"), Some((vec![-0.5, 0.0], 0.25)));
    for text in
        ["x / 3", "0.1 * x + 0.2 * x", "x + 0.1 + 0.2", "x * y", "x + p", "t", "pi", "0 * log(x)", "u"]
    {
        assert_eq!(affine(text), None, "{text}");
    }
}
