use ndarray::{Array1, Array2, array};
use num_rational::BigRational;
use reach_analysis::{Answer, Assignment, Expression, Formula, Query};
use reach_bnb::Status;
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, Layer, Network};
use reach_testkit::uniform;

use crate::pieces::{evaluate, exact};

pub(crate) fn x(index: usize) -> Expression {
    Expression::input(index)
}

pub(crate) fn y(index: usize) -> Expression {
    Expression::output(index)
}

pub(crate) fn ratio(numerator: i64, denominator: i64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

pub(crate) fn each(size: usize, activation: Activation) -> Network {
    Network::sequential([(Array2::eye(size), Array1::zeros(size), activation)]).unwrap()
}

/// From the four inputs of [`cube`] to two outputs.
fn wide(hidden: Activation, last: Activation) -> Network {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut layer = |rows, columns, f| (uniform(&mut rng, (rows, columns)), uniform(&mut rng, rows), f);
    Network::sequential([layer(24, 4, hidden), layer(24, 24, hidden), layer(2, 24, last)]).unwrap()
}

fn cube() -> Formula {
    Formula::all((0..4).map(|i| x(i).between(-1.0, 1.0)))
}

fn ask(network: &Network, parts: impl IntoIterator<Item = Formula>) -> Answer {
    Query::<DeepPoly>::new(network, &Formula::all(parts)).run().unwrap()
}

pub(crate) fn sat(network: &Network, parts: impl IntoIterator<Item = Formula>) -> Assignment {
    match ask(network, parts) {
        Answer::Sat(assignment) => assignment,
        answer => panic!("{answer:?}"),
    }
}

fn refusal(parts: impl IntoIterator<Item = Formula>) -> String {
    Query::<DeepPoly>::new(&each(2, Activation::Relu), &Formula::all(parts)).run().unwrap_err().to_string()
}

#[test]
fn a_later_assertion_binds_every_branch_of_an_or() {
    let network = each(1, Activation::Identity);
    let either = || Formula::any([x(0).between(0.0, 1.0), x(0).between(4.0, 5.0)]);
    assert_eq!(ask(&network, [either(), y(0).between(2.0, 3.0)]), Answer::Unsat);
    assert!(sat(&network, [either(), y(0).at_least(3.0)]).input()[0] >= 4.0);
}

#[test]
fn a_boundary_is_reached_unless_it_is_strict() {
    let (network, tenth) = (each(1, Activation::Relu), || ratio(1, 10));
    let range = || x(0).between(-1.0, tenth());
    assert_eq!(sat(&network, [range(), y(0).at_least(tenth())]).exact_input(), [tenth()]);
    assert_eq!(ask(&network, [range(), y(0).greater_than(tenth())]), Answer::Unsat);
    assert_eq!(ask(&network, [range(), x(0).less_than(tenth()), y(0).at_least(tenth())]), Answer::Unsat);
    assert_eq!(ask(&network, [range(), y(0).less_than(0.0)]), Answer::Unsat);
    // The float 0.1 is a little more than a tenth.
    assert_eq!(ask(&network, [range(), y(0).at_least(0.1)]), Answer::Unsat);
}

#[test]
fn a_peak_between_floats_is_reached() {
    let network = Network::sequential([
        (array![[3.0], [-3.0]], array![-1.0, 1.0], Activation::Relu),
        (array![[-1.0, -1.0]], array![0.0], Activation::Identity),
    ]);
    assert_eq!(
        sat(&network.unwrap(), [x(0).between(0.0, 1.0), y(0).at_least(0.0)]).exact_input(),
        [ratio(1, 3)]
    );
}

#[test]
fn an_input_may_be_pinned_to_a_decimal() {
    for activation in [Activation::Relu, Activation::Tanh] {
        let network = each(2, activation);
        let inputs = || Formula::all([x(0).equal_to(ratio(1, 10)), x(1).between(0.0, 1.0)]);
        let assignment = sat(&network, [inputs(), (y(0) + y(1)).at_least(0.5)]);
        assert_eq!(assignment.exact_input()[0], ratio(1, 10));
        assert!(assignment.holds_in_f32());
        assert_eq!(ask(&network, [inputs(), y(0).at_least(0.1001)]), Answer::Unsat);
    }
}

#[test]
fn slanted_constraints_alone_can_bound_the_input() {
    let network = each(2, Activation::Sigmoid);
    let diamond = || Formula::all([(x(0) + x(1)).between(-1.0, 1.0), (x(0) - x(1)).between(-1.0, 1.0)]);
    // sigmoid(1/2) is 0.62246.
    let both = |least: f64| Formula::all([y(0).at_least(least), y(1).at_least(least)]);
    assert_eq!(ask(&network, [diamond(), both(0.6225)]), Answer::Unsat);
    assert!(sat(&network, [diamond(), both(0.6224)]).input().sum() <= 1.0);
    // sigmoid(1) is 0.73106.
    assert!(sat(&network, [diamond(), y(1).at_least(0.731)]).input()[1] > 0.999);
}

#[test]
fn an_input_may_be_held_to_a_plane() {
    let network = each(3, Activation::Tanh);
    let plane = (x(0) + x(1) + x(2)).equal_to(ratio(3, 10));
    let simplex = || Formula::all((0..3).map(|i| x(i).at_least(0.0)).chain([plane.clone()]));
    let assignment = sat(&network, [simplex(), y(0).at_least(0.2), y(1).at_least(0.05)]);
    assert_eq!(assignment.exact_input().iter().sum::<BigRational>(), ratio(3, 10));
    assert_eq!(ask(&network, [simplex(), y(0).at_least(0.2), y(1).at_least(0.11)]), Answer::Unsat);
}

#[test]
fn one_constraint_may_tie_hundreds_of_inputs() {
    let weights = Array2::from_shape_fn((1, 400), |(_, i)| (i % 2) as f64);
    let network = Network::sequential([(weights, array![0.0], Activation::Relu)]).unwrap();
    let total = || (0..400).map(x).fold(Expression::default(), |sum, x| sum + x);
    let cube = || Formula::all((0..400).map(|i| x(i).between(0.0, 1.0)));
    for budget in [total().less_than(ratio(1001, 10)), total().equal_to(ratio(1001, 10))] {
        let assignment = sat(&network, [cube(), budget.clone(), y(0).at_least(90.0)]);
        assert!(assignment.exact_input().iter().sum::<BigRational>() <= ratio(1001, 10));
        assert!(assignment.input().iter().all(|x| (0.0..=1.0).contains(x)) && assignment.output()[0] >= 90.0);
        assert_eq!(ask(&network, [cube(), budget, y(0).at_least(101.0)]), Answer::Unsat);
    }
}

#[test]
fn constraints_may_mix_inputs_and_outputs() {
    let (network, range) = (each(1, Activation::Tanh), || x(0).between(0.0, 1.0));
    // 1 - tanh(1) is 0.23841.
    assert_eq!(ask(&network, [range(), (x(0) - y(0)).at_least(0.2385)]), Answer::Unsat);
    assert!(sat(&network, [range(), (x(0) - y(0)).at_least(0.2383)]).input()[0] > 0.999);
}

#[test]
fn coefficients_that_no_float_equals_are_not_rounded_away() {
    // The nearest floats of the coefficients are equal, and would cancel.
    let network =
        Network::sequential([(array![[1e20], [1e20]], array![0.0, 0.0], Activation::Relu)]).unwrap();
    let difference = y(0) * (exact(1.0) + ratio(1, 10_i64.pow(18))) - y(1);
    let assignment = sat(&network, [x(0).between(0.0, 1.0), difference.clone().at_least(99.0)]);
    assert!(assignment.input()[0] >= 0.99);
    assert_eq!(ask(&network, [x(0).between(0.0, 1.0), difference.at_least(101.0)]), Answer::Unsat);
}

#[test]
fn empty_inputs_are_unsatisfiable_even_where_unbounded() {
    let network = each(2, Activation::Tanh);
    assert_eq!(ask(&network, [x(0).between(1.0, 0.0)]), Answer::Unsat);
    assert_eq!(ask(&network, [x(0).at_least(1.0), x(0).less_than(1.0)]), Answer::Unsat);
    assert_eq!(ask(&network, [x(0).less_than(x(1)), x(1).at_most(x(0))]), Answer::Unsat);
    assert_eq!(ask(&network, [Formula::any([])]), Answer::Unsat);
}

#[test]
fn a_formula_on_the_input_alone_is_satisfied_by_a_member() {
    let assignment =
        sat(&each(1, Activation::Tanh), [x(0).greater_than(1.0), x(0).less_than(1.0_f64.next_up())]);
    assert!(
        exact(1.0) < assignment.exact_input()[0] && assignment.exact_input()[0] < exact(1.0_f64.next_up())
    );
}

#[test]
fn assignments_prefer_single_precision_and_say_when_it_fails() {
    let network = Network::sequential([(array![[0.1]], array![1.0], Activation::Relu)]).unwrap();
    let assignment = sat(&network, [x(0).between(ratio(1, 10), ratio(3, 10)), y(0).at_least(1.029)]);
    assert_eq!(f64::from(assignment.input()[0] as f32), assignment.input()[0]);
    assert!(assignment.exact_input()[0] <= ratio(3, 10) && assignment.holds_in_f32());

    let assignment = sat(&network, [x(0).between(0.0, 1e-9), y(0).greater_than(1.0)]);
    assert!(evaluate(&network, assignment.exact_input().to_vec())[0] > exact(1.0));
    assert!(assignment.holds_in_f64() && !assignment.holds_in_f32());
}

#[test]
fn a_layer_with_rounded_coefficients_decides_only_beyond_its_error() {
    let layer = Layer::new(array![0.0]).reading(0, array![[1.0]]).with_relative_error(1e-6);
    let network = Network::new(1, [layer]).unwrap();
    let answer = |least: f64| ask(&network, [x(0).between(0.0, 1.0), y(0).at_least(least)]);
    assert!(matches!(answer(0.99999), Answer::Sat(_)));
    assert_eq!(answer(1.0 - 1e-7), Answer::Unknown(Status::PrecisionLimit));
    assert_eq!(answer(1.00001), Answer::Unsat);
}

#[test]
fn many_clauses_on_the_output_are_not_multiplied_out() {
    // The output must keep out of each tile of the unit square: 4^64 cases.
    let outside = |tile: i64| {
        let side = |axis, k| y(axis).between(ratio(k, 8), ratio(k + 1, 8));
        !Formula::all([side(0, tile / 8), side(1, tile % 8)])
    };
    let network = each(2, Activation::Relu);
    let square = || [x(0).between(-1.0, 1.0), x(1).between(-1.0, 1.0)];
    assert_eq!(ask(&network, (0..64).map(outside).chain(square())), Answer::Unsat);
    let assignment = sat(&network, (0..64).filter(|&tile| tile != 21).map(outside).chain(square()));
    assert_eq!(assignment.input().mapv(|x| (8.0 * x).floor()), array![2.0, 5.0]);
}

#[test]
fn many_clauses_on_the_input_are_not_multiplied_out() {
    let network = each(40, Activation::Relu);
    let sides = || (0..40).map(|i| Formula::any([x(i).between(-1.0, -0.5), x(i).between(0.5, 1.0)]));
    let sum = || (0..40).map(y).fold(Expression::default(), |sum, y| sum + y);
    assert_eq!(ask(&network, sides().chain([sum().at_least(40.1)])), Answer::Unsat);
    assert_eq!(ask(&network, sides().chain([y(7).between(0.1, 0.4)])), Answer::Unsat);
    let assignment = sat(&network, sides().chain([sum().between(11.0, 12.0)]));
    assert!(assignment.input().iter().all(|x| (0.5..=1.0).contains(&x.abs())));
    assert!((11.0..=12.0).contains(&assignment.input().mapv(|x| x.max(0.0)).sum()));
}

#[test]
fn a_contradiction_and_a_saturation_are_decided_on_a_network_of_many_pieces() {
    let network = wide(Activation::Relu, Activation::Clip(0.0, 0.5));
    for never in [
        Formula::all([y(0).less_than(y(1)), y(1).at_most(y(0))]),
        Formula::all([y(0).less_than(0.25), y(0).at_least(0.25)]),
        y(0).less_than(0.0),
        (y(0) + y(1)).greater_than(1.0),
    ] {
        assert_eq!(ask(&network, [cube(), never]), Answer::Unsat);
    }
}

#[test]
fn a_surface_that_no_float_is_proved_to_meet_ends() {
    let (network, surface) = (each(4, Activation::Tanh), (y(0) + y(1) + y(2)).equal_to(0.3));
    assert_eq!(ask(&network, [cube(), surface]), Answer::Unknown(Status::PrecisionLimit));
}

#[test]
fn faulty_formulas_are_refused_with_their_cause() {
    let square = || Formula::all([x(0).between(0.0, 1.0), x(1).between(0.0, 1.0)]);
    assert!(refusal([x(0).between(0.0, 1.0), x(1).at_least(x(0))]).contains("input 1 has no upper bound"));
    assert!(refusal([square(), y(2).at_least(0.0)]).contains("output 2"));
    assert!(refusal([square(), x(2).at_least(0.0)]).contains("input 2"));
    assert!(refusal([square(), y(0).at_least(f64::NAN)]).contains("NaN"));
    assert!(refusal([square(), !(y(0) * x(0)).at_least(0.0)]).contains("linear"));
    let huge = exact(f64::MAX) * exact(2.0);
    assert!(refusal([x(0).between(0.0, huge), x(1).equal_to(0.0)]).contains("past the range"));

    let clause = |i| Formula::any([x(0).at_most(f64::from(i)), x(1).at_most(f64::from(i))]);
    assert!(refusal((0..40).map(clause)).contains("no lower bound"));
    let nested = |depth| (0..depth).fold(square(), |inner, _| !Formula::all([inner, y(0).at_least(0.5)]));
    assert!(refusal([nested(1100)]).contains("1000 deep"));
    assert!(matches!(ask(&each(2, Activation::Relu), [square(), nested(990)]), Answer::Sat(_)));
}
