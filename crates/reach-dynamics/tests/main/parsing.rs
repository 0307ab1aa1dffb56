//! The grammar, its errors and its limits.

use reach_dynamics::{Condition, ErrorKind, Expr};

use crate::compiled;

#[test]
fn operators_bind_and_group_as_in_mathematics() {
    for (text, value) in [
        ("1 + 2 * 3", 7.0),
        ("8 - 3 - 2", 3.0),
        ("8 / 4 / 2", 1.0),
        ("-x^2", -4.0),
        ("(-x)^2", 4.0),
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2 ** 3 ** 2", 512.0),
        ("2^-x", 0.25),
        ("2^-x * y", 0.75),
        ("2^-x^2", 0.0625),
        ("x * -y", -6.0),
        ("--x - +y", -1.0),
        ("min(y, 5, x) + max(x, y)", 5.0),
        ("abs(x - y) * sqrt (x^2)", 2.0),
        ("1e1 + .5 + 2. + 25E-2\n\t+ t", 17.75),
        ("cos(pi) + exp(log(1)) + tanh(0) + atan(0) + tan(0) + sin(0)", 0.0),
    ] {
        assert_eq!(compiled(&text.parse().unwrap()).evaluate(&[2.0, 3.0, 5.0]), [value], "{text}");
    }
}

#[test]
fn printing_keeps_exactly_the_parentheses_that_matter() {
    let texts = "x - (y - 1); x + (y + 1); x / (y * 2); (x^y)^2; x^y^2; (-2)^x; -(x * y); -x * y; 2^-x; \
        2^(x * y); min(x, y, 1); 1e-7 * x + 1e300; θ_1 - -0.5";
    for text in texts.split("; ") {
        assert_eq!(Expr::parse(&format!("(({text}))")).unwrap().to_string(), text);
    }
}

#[test]
fn a_syntax_error_has_its_column_and_its_cause() {
    for (text, column, cause) in [
        ("", 1, "the text ends"),
        ("x +", 4, "the text ends"),
        ("x + * y", 5, "found `*`"),
        ("2x", 2, "a product needs `*`"),
        ("θ (", 1, "unknown function `θ`"),
        ("θ + $", 5, "`$` cannot be part"),
        ("x * (y + 1", 5, "never closed"),
        ("1 + sin(x", 5, "never closed"),
        ("x)", 2, "closes nothing"),
        ("sin()", 5, "found `)`"),
        ("sin(x, y)", 6, "`sin` takes one argument"),
        ("max(x)", 6, "`max` takes two or more"),
        ("(x, y)", 3, "a comma only"),
        ("1.2.3", 1, "`1.2.3` is not a number"),
        ("x + 1e999", 5, "too large"),
        ("1e-999", 1, "too small"),
        ("x[0]", 2, "call each state by its name"),
        ("x <= 1", 3, "a value is needed"),
        ("1 + sni(x)", 5, "did you mean `sin`?"),
        ("ln(x)", 1, "did you mean `log`?"),
        ("sinh(x)", 1, "there are sin, cos"),
    ] {
        let error = Expr::parse(text).unwrap_err();
        assert_eq!((error.text(), error.column()), (Some(text), Some(column)), "{error}");
        assert!(error.message().contains(cause), "{error}");
    }
}

#[test]
fn a_condition_has_one_comparison_that_is_not_strict() {
    for (text, column, cause) in [
        ("x < 1", 3, "write `<=` in place of `<`"),
        ("x > 1", 3, "write `>=` in place of `>`"),
        ("x == 1", 3, "for an equality, give both"),
        ("x + 1", 6, "needs `<=` or `>=`"),
        ("0 <= x <= 1", 8, "as two conditions"),
        ("(x <= 1)", 4, "inside parentheses"),
        ("x <=", 5, "the text ends"),
    ] {
        let error = Condition::parse(text).unwrap_err();
        assert!(error.column() == Some(column) && error.message().contains(cause), "{error}");
    }
    for (text, slack) in [("x - 1 <= y + 1", 3.0), ("x - 1 >= y + 1", -3.0)] {
        let condition: Condition = text.parse().unwrap();
        assert_eq!(condition.to_string(), text);
        assert_eq!(compiled(&condition.slack()).evaluate(&[2.0, 3.0, 0.0]), [slack]);
    }
}

#[test]
fn length_and_depth_are_refused_just_past_their_limits() {
    for (open, close) in [("(", ")"), ("sin(", ")"), ("-", ""), ("x^", "")] {
        let nested = |depth: usize| Expr::parse(&(open.repeat(depth) + "x" + &close.repeat(depth)));
        assert!(nested(Expr::MAX_DEPTH).is_ok());
        for depth in [Expr::MAX_DEPTH + 1, 15_000] {
            let error = nested(depth).unwrap_err();
            assert!(error.kind() == ErrorKind::Limit && error.to_string().len() < 300, "{error}");
        }
    }
    let longest = "x+".repeat(Expr::MAX_LENGTH / 2 - 1) + "10";
    assert_eq!(compiled(&longest.parse().unwrap()).evaluate(&[1.0, 0.0, 0.0]), [50_009.0]);
    assert_eq!(Expr::parse(&(longest + "0")).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn deep_and_shared_expressions_need_neither_stack_nor_exponential_time() {
    let deep = |last: f64| (1..100_000).fold(Expr::variable("x"), |sum, _| sum + 1.0) + last;
    let shared = |last: f64| (0..60).fold(Expr::variable("x") + last, |sum, _| &sum + &sum);
    let check = move || {
        for (make, value) in [(deep as fn(f64) -> Expr, 100_001.0), (shared, 2_f64.powi(61))] {
            let expr = make(1.0);
            assert!(expr == make(1.0) && expr != make(2.0));
            assert_eq!(expr.names(), ["x"]);
            assert_eq!(compiled(&expr).evaluate(&[1.0, 0.0, 0.0]), [value]);
            assert!(format!("{expr:?}").len() < 2000 && expr.to_string().len() < 1 << 21);
        }
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(check).unwrap().join().unwrap();
}
