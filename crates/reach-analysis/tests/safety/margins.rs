//! Margins of zero, or below rounding, end within a count of cells; long horizons heed the limits.

use ndarray::{Array1, Array2, array};
use reach_analysis::{Answer, Expression, Formula, Property, Query, Reachability, Verdict, Verification};
use reach_bnb::{Limits, Status};
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, ClosedLoop, Layer, Network, Plant};
use reach_polytope::{Hyperrectangle, Polyhedron};
use reach_templates::Axes;
use reach_testkit::uniform;

use crate::queries::{ratio, x, y};
use crate::verdicts::{interval, line, segment};

fn within(nodes: u64) -> Limits {
    Limits::default().nodes(nodes).threads(1)
}

/// `relu(x_0 - x_1 + x_2 - ...)`, whose kink runs through the middle of a cube.
fn alternating(inputs: usize) -> (Array2<f64>, Array1<f64>, Activation) {
    (Array2::from_shape_fn((1, inputs), |(_, i)| (-1f64).powi(i as i32)), array![0.0], Activation::Relu)
}

fn cube(inputs: usize, corner: f64) -> Formula {
    Formula::all((0..inputs).map(|i| x(i).between(corner, corner + 1.0 + (i % 2) as f64)))
}

#[test]
fn a_margin_below_the_rounding_of_a_kink_is_proved() {
    for (inputs, corner, margin) in [(2, 1e6, 1e-10), (2, 1e12, 1e-5), (6, 1e6, 1e-10), (14, 1e9, 1e-7)] {
        let network =
            Network::sequential([alternating(inputs), (array![[1.0]], array![0.0], Activation::Identity)]);
        let formula = Formula::all([cube(inputs, corner), y(0).at_most(-margin)]);
        let answer = Query::<DeepPoly>::new(&network.unwrap(), &formula).limits(within(200)).run();
        assert_eq!(answer, Ok(Answer::Unsat), "{inputs} inputs near {corner}");
    }
}

#[test]
fn a_margin_below_rounding_ends_where_no_exact_stage_can_decide_it() {
    for inputs in [2, 6] {
        // The exact stages cannot pass a layer whose coefficients were rounded.
        let hidden =
            Layer::new(array![0.0]).reading(0, alternating(inputs).0).with_activation(Activation::Relu);
        let last = Layer::new(array![0.0]).reading(1, array![[1.0]]).with_relative_error(1e-16);
        let network = Network::new(inputs, [hidden, last]);
        let formula = Formula::all([cube(inputs, 1e6), y(0).at_most(-1e-10)]);
        let answer = Query::<DeepPoly>::new(&network.unwrap(), &formula).limits(within(2000)).run().unwrap();
        assert!(matches!(answer, Answer::Unsat | Answer::Unknown(Status::PrecisionLimit)), "{answer:?}");
    }
}

#[test]
fn a_tolerance_below_the_rounding_of_a_kink_ends() {
    let plant = Plant::new(Array2::zeros((2, 2)), array![[1.0], [0.0]]).unwrap();
    let system = ClosedLoop::new(plant, Network::sequential([alternating(2)]).unwrap()).unwrap();
    let initial = Hyperrectangle::new(array![1e6, 1e6], array![1e6 + 1.0, 1e6 + 2.0]).unwrap();
    let analysis = Reachability::<DeepPoly>::new(&system, &initial).template(Axes);
    let tube = analysis.tolerance(1e-11).limits(within(2000)).run(1).unwrap();
    assert_eq!(tube.status(), Status::PrecisionLimit);
    assert!(tube.gap() < 1e-7, "{}", tube.gap());
}

#[test]
fn a_touching_query_of_two_pieces_is_decided_however_many_inputs_it_has() {
    let mut rng = fastrand::Rng::with_seed(4);
    for inputs in [13, 20] {
        let row: Array2<f64> = uniform(&mut rng, (1, inputs));
        let both = ndarray::concatenate![ndarray::Axis(0), row, row];
        // Intervals cannot see that relu(s) - s is never negative.
        let hidden = Layer::new(array![0.0, 0.0]).reading(0, both);
        let hidden = hidden.with_activations([Activation::Relu, Activation::Identity]);
        let last = Layer::new(array![0.0]).reading(1, array![[1.0, -1.0]]);
        let network = Network::new(inputs, [hidden, last]).unwrap();
        let total = (0..inputs).fold(Expression::default(), |sum, i| sum + x(i) * ratio(1, 1 + i as i64));
        let corner = (0..inputs).map(|i| x(i).at_least(ratio(-1, 10))).chain([total.at_most(1.0)]);
        let formula = Formula::all(corner.chain([y(0).less_than(0.0)]));
        assert_eq!(Query::<DeepPoly>::new(&network, &formula).limits(within(600)).run(), Ok(Answer::Unsat));
    }
}

#[test]
fn a_noisy_violation_after_thousands_of_steps_is_proved_in_little_memory() {
    const STEPS: usize = 5000;
    let system = line(0.9, &[(0.01, 0.0, Activation::Tanh)]).with_process_noise(array![-0.01], array![0.01]);
    let (system, property) =
        (system.unwrap(), Property::avoid("low", interval(-1.0, 1.0)).during(STEPS..=STEPS));
    let verification = Verification::<DeepPoly>::new(&system, segment(0.0, 1.0)).properties([property]);
    let report = verification.limits(Limits::default().memory(1 << 20)).run(STEPS).unwrap();
    let counterexample = report.counterexample().unwrap();
    assert_eq!(
        (counterexample.step(), counterexample.is_rounded(), report.stats().nodes()),
        (STEPS, false, 0)
    );
}

#[test]
fn an_exact_stage_keeps_within_the_memory_limit() {
    // Only the linear pieces show that x + relu(-x) is never negative.
    let system = line(1.0, &[(-1.0, 0.0, Activation::Relu)]);
    let above_zero = Polyhedron::new(array![[-1.0]], array![0.0]).unwrap();
    let verdict = |bytes| {
        let property = Property::require("above zero", above_zero.clone()).during(1..=1);
        let verification = Verification::<DeepPoly>::new(&system, segment(-1.0, 1.0)).properties([property]);
        verification.limits(Limits::default().memory(bytes)).run(1).unwrap().verdict()
    };
    assert_eq!(verdict(1 << 20), Verdict::Safe);
    assert!(matches!(verdict(64), Verdict::Unknown(_)));
}
