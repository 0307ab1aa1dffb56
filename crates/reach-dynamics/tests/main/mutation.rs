//! Seeded mutations of valid texts. None panics, and what parses is printed and read back alike.

use fastrand::Rng;
use reach_dynamics::{Condition, DynamicsError, Expr, Tape};

const SEEDS: [&str; 6] = [
    "3 * y^2 * x + 2 * pi * y - t / 12",
    "sqrt(x^2 + y**2) <= 0.2 + 2e-3 * abs(-x)",
    "-min(x, 2^-y, max(1, .5)) / (1 - tanh(x * y))",
    "exp(-(x - 1.)^2) * log(y) >= atan(tan(t))",
    "((x))^-(-2)^y - -0",
    "sin(cos(x - (y - (t - 1e10))))",
];
const PIECES: &str =
    "( ) , + - * / ^ ** <= >= < = . e E 0 1 9 1e308 5e-324 x y t pi _ min( sqrt( θ ≤ \0 \n 𝑥 İ";

fn mutated(rng: &mut Rng) -> String {
    let seed = |rng: &mut Rng| SEEDS[rng.usize(..SEEDS.len())].chars().collect::<Vec<_>>();
    let (mut text, pieces) = (seed(rng), PIECES.split(' ').collect::<Vec<_>>());
    for _ in 0..rng.usize(1..4) {
        let start = rng.usize(..=text.len());
        let end = (start + rng.usize(..3)).min(text.len());
        let replacement = match rng.u8(..8) {
            0 => Vec::new(),
            1 => seed(rng),
            2 => text[start..end].repeat(rng.usize(..200)),
            _ => pieces[rng.usize(..pieces.len())].chars().collect(),
        };
        text.splice(start..end, replacement);
    }
    text.into_iter().collect()
}

fn check_error(error: &DynamicsError, text: &str) {
    assert_eq!(error.text(), Some(text));
    assert!(text.get(error.span().unwrap()).is_some() && error.to_string().contains("column"), "{text}");
}

/// Whether the text parses.
fn check(text: &str) -> bool {
    let both = match (Expr::parse(text), Condition::parse(text)) {
        (Ok(expr), Err(_)) => [Expr::parse(&expr.to_string()).unwrap(), expr],
        (Err(_), Ok(condition)) => {
            [Condition::parse(&condition.to_string()).unwrap().slack(), condition.slack()]
        }
        (Err(first), Err(second)) => {
            [first, second].iter().for_each(|error| check_error(error, text));
            return false;
        }
        (Ok(_), Ok(_)) => panic!("{text} is both a value and a condition"),
    };
    assert_eq!(both[0], both[1], "{text}");
    match both.map(|expr| Tape::new(&[expr], &["x", "y"], &[])) {
        [Ok(printed), Ok(original)] => {
            let bits = |tape: &Tape| tape.evaluate(&[0.7, 1.3, 0.1])[0].to_bits();
            assert!(printed == original && bits(&printed) == bits(&original), "{text}");
        }
        [Err(_), Err(unknown_name)] => check_error(&unknown_name, text),
        _ => panic!("only one spelling of {text} compiles"),
    }
    true
}

#[test]
fn a_mutated_text_is_refused_with_a_column_or_survives_printing() {
    let mut rng = Rng::with_seed(12);
    let parsed = (0..20_000).filter(|_| check(&mutated(&mut rng))).count();
    assert!((1000..19_000).contains(&parsed), "{parsed} texts parsed");
}
