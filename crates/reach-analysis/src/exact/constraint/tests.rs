use super::*;

fn ratio(numerator: i64, denominator: i64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

/// The half-space of floats for `x_0 + slope x_1 <= offset`, where `|x| <= size`.
fn relaxed_line(slope: &BigRational, offset: &BigRational, size: f64) -> (Array2<f64>, Array1<f64>) {
    let terms = [(Variable::Input(0), ratio(1, 1)), (Variable::Input(1), slope.clone())];
    relaxed([&Constraint::new(terms, offset.clone(), false)], 2, Variable::index, |_| size)
}

#[test]
fn a_relaxed_half_space_holds_the_boundary_of_the_exact_one() {
    let inexact = ratio(10_i64.pow(18) - 1, 10_i64.pow(18) + 1) / ratio(3, 1);
    for slope in [ratio(1, 2), -&inexact, inexact] {
        for offset in [ratio(0, 1), ratio(1, 3), ratio(-1, 3), ratio(1, 10)] {
            let (normals, offsets) = relaxed_line(&slope, &offset, 1e6);
            for second in [exactly(-1e6), exactly(1e6)] {
                let first = &offset - &slope * &second;
                let value = exactly(normals[[0, 0]]) * first + exactly(normals[[0, 1]]) * second;
                assert!(value <= exactly(offsets[0]), "{slope} {offset}");
            }
        }
    }
}

#[test]
fn a_rounded_coefficient_of_an_unbounded_variable_gives_no_half_space() {
    let inexact = ratio(10_i64.pow(18) - 1, 10_i64.pow(18) + 1);
    assert_eq!(relaxed_line(&inexact, &ratio(1, 1), f64::INFINITY).1.len(), 0);
    assert_eq!(relaxed_line(&ratio(1, 2), &ratio(1, 1), f64::INFINITY).1.len(), 1);
}
