use std::time::Duration;

use ndarray::{Array1, Array2, array};
use reach_analysis::{Property, SafetyReport, Verdict, Verification};
use reach_bnb::{Cancellation, Limits, Status};
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::{Hyperrectangle, Polyhedron, Zonotope};
use reach_testkit::uniform;

use crate::pieces::{evaluate, exact};

const FREE: f64 = f64::INFINITY;

/// `x' = a x + f(x)` on the line, where `f` is a chain of single neurons.
pub(crate) fn line(a: f64, neurons: &[(f64, f64, Activation)]) -> ClosedLoop {
    let controller = Network::sequential(neurons.iter().map(|&(w, b, f)| (array![[w]], array![b], f)));
    ClosedLoop::new(Plant::new(array![[a]], array![[1.0]]).unwrap(), controller.unwrap()).unwrap()
}

/// `x' = x + 1`.
fn walker() -> ClosedLoop {
    line(1.0, &[(0.0, 1.0, Activation::Relu)])
}

/// Folds the plane: `x' = x` and `y' = y + |x|`.
fn folder() -> ClosedLoop {
    let controller =
        Network::sequential([(array![[1.0, 0.0], [-1.0, 0.0]], Array1::zeros(2), Activation::Relu)]);
    let plant = Plant::new(Array2::eye(2), array![[0.0, 0.0], [1.0, 1.0]]).unwrap();
    ClosedLoop::new(plant, controller.unwrap()).unwrap()
}

pub(crate) fn interval(lower: f64, upper: f64) -> Polyhedron {
    Polyhedron::from_bounds(array![lower], array![upper]).unwrap()
}

pub(crate) fn segment(lower: f64, upper: f64) -> Hyperrectangle {
    Hyperrectangle::new(array![lower], array![upper]).unwrap()
}

fn verify(system: &ClosedLoop, initial: &Hyperrectangle, property: Property, steps: usize) -> SafetyReport {
    Verification::<DeepPoly>::new(system, initial).properties([property]).run(steps).unwrap()
}

#[test]
fn each_property_has_its_own_verdict_and_steps() {
    let wall = || Property::avoid("wall", interval(3.1, 3.2));
    let properties =
        [wall().during(0..=2), wall(), Property::require("goal", interval(4.0, 4.5)).during(4..=4)];
    let (system, initial) = (walker(), segment(0.0, 0.5));
    let report = Verification::<DeepPoly>::new(&system, &initial).properties(properties).run(4).unwrap();
    let verdicts: Vec<_> = report.properties().iter().map(|outcome| outcome.verdict()).collect();
    assert_eq!(verdicts, [Verdict::Safe, Verdict::Unsafe, Verdict::Safe]);
    assert_eq!(report.verdict(), Verdict::Unsafe);
    let counterexample = report.counterexample().unwrap();
    assert_eq!((counterexample.property(), counterexample.step()), ("wall", 3));
    assert_eq!(counterexample.states().row(0), counterexample.witness().state());
    assert!((3.1..=3.2).contains(&(counterexample.states()[[0, 0]] + 3.0)));
}

#[test]
fn an_obstacle_inside_the_convex_hull_can_be_safe() {
    let initial = Hyperrectangle::new(array![-1.0, 0.0], array![1.0, 0.1]).unwrap();
    let obstacle = |bottom| Polyhedron::from_bounds(array![-0.1, bottom], array![0.1, 0.9]).unwrap();
    assert_eq!(verify(&folder(), &initial, Property::avoid("o", obstacle(0.21)), 1).verdict(), Verdict::Safe);
    assert_eq!(
        verify(&folder(), &initial, Property::avoid("o", obstacle(0.19)), 1).verdict(),
        Verdict::Unsafe
    );
}

#[test]
fn touching_violates_an_avoid_and_not_a_require() {
    let (system, initial) = (walker(), segment(0.0, 0.5));
    let report = verify(&system, &initial, Property::avoid("edge", interval(2.5, FREE)), 2);
    assert_eq!(report.counterexample().unwrap().states(), array![[0.5], [1.5], [2.5]]);
    assert_eq!(
        verify(&system, &initial, Property::require("lane", interval(0.0, 2.5)), 2).verdict(),
        Verdict::Safe
    );
}

#[test]
fn a_saturated_limit_is_kept_under_a_controller_of_many_pieces() {
    // The first state moves by at most 1/8 in a step, and the second never changes.
    let mut rng = fastrand::Rng::with_seed(2);
    let mut layer = |rows, columns, f| (uniform(&mut rng, (rows, columns)) * 4.0, uniform(&mut rng, rows), f);
    let layers = [layer(24, 2, Activation::Tanh), layer(1, 24, Activation::Clip(-1.0, 1.0))];
    let plant = Plant::new(Array2::eye(2), array![[0.125], [0.0]]).unwrap();
    let system = ClosedLoop::new(plant, Network::sequential(layers).unwrap()).unwrap();
    let initial = Hyperrectangle::new(array![-1.0, -0.1], array![1.0, 0.1]).unwrap();
    let lane = Polyhedron::from_bounds(array![-1.5, -0.1], array![1.5, 0.1]).unwrap();
    assert_eq!(verify(&system, &initial, Property::require("lane", lane), 4).verdict(), Verdict::Safe);
}

#[test]
fn a_violation_that_only_rounding_makes_is_not_reported() {
    // 0.1 + 0.2 rounds up to this limit, which the exact sum stays below.
    let system = line(1.0, &[(0.0, 0.2, Activation::Identity)]);
    let report = verify(&system, &segment(0.0, 0.1), Property::avoid("sum", interval(0.1 + 0.2, FREE)), 1);
    assert_eq!(report.verdict(), Verdict::Safe);
}

#[test]
fn a_violation_that_rounding_hides_is_found() {
    let system = line(1.0, &[(0.0, 1e-30, Activation::Identity)]);
    let report = verify(&system, &segment(0.0, 1.0), Property::require("unit", interval(0.0, 1.0)), 1);
    assert_eq!(report.counterexample().unwrap().states()[[0, 0]], 1.0);
}

#[test]
fn a_wall_without_thickness_is_hit() {
    let system = line(3.0, &[(0.0, 0.0, Activation::Relu)]);
    let report = verify(&system, &segment(0.0, 0.5), Property::avoid("wall", interval(1.0, 1.0)), 1);
    let counterexample = report.counterexample().unwrap();
    assert_eq!(counterexample.states(), array![[1.0 / 3.0], [1.0]]);
    assert!(counterexample.is_rounded() && counterexample.witness().is_admissible());
}

#[test]
fn a_needle_is_found_on_a_plateau() {
    // A spike of width 2e-9 at 0.3, with no slope around it to follow.
    let controller = Network::sequential([
        (array![[1.0], [-1.0]], array![-0.3, 0.3], Activation::Relu),
        (array![[-1e9, -1e9]], array![1.0], Activation::Relu),
    ]);
    let system =
        ClosedLoop::new(Plant::new(array![[0.0]], array![[1.0]]).unwrap(), controller.unwrap()).unwrap();
    let property = Property::avoid("spike", interval(0.5, FREE)).during(1..=1);
    let report = verify(&system, &segment(0.0, 1.0), property, 1);
    let start = report.counterexample().unwrap().states()[[0, 0]];
    assert!(evaluate(&system.network(), [exact(start)])[0] >= exact(0.5));
}

#[test]
fn a_counterexample_carries_the_noise_that_makes_it() {
    let system = line(1.0, &[(1.0, 0.0, Activation::Relu)]);
    let system = system.with_process_noise(array![-0.25], array![0.25]).unwrap();
    let system = system.with_sensor_noise(array![0.0], array![0.125]).unwrap();
    // At most x' = 2 x + 0.375, so 1 becomes 5.125 in two steps.
    let limit = |limit| {
        verify(&system, &segment(0.0, 1.0), Property::avoid("far", interval(limit, FREE)).during(0..=2), 3)
    };
    assert_eq!(limit(5.126).verdict(), Verdict::Safe);
    let report = limit(5.125);
    let counterexample = report.counterexample().unwrap();
    assert_eq!(counterexample.states(), array![[1.0], [2.375], [5.125]]);
    assert_eq!(counterexample.witness().process_noise().unwrap(), array![[0.25], [0.25]]);
    assert_eq!(counterexample.witness().sensor_noise().unwrap(), array![[0.125], [0.125]]);
}

#[test]
fn a_zonotope_is_decided_on_its_own_shape() {
    let (system, diagonal) = (folder(), Zonotope::new(array![0.0, 0.0], array![[1.0, 1.0]]).unwrap());
    let verdict = |top| {
        let corner = Polyhedron::from_bounds(array![0.5, -FREE], array![FREE, top]).unwrap();
        let verification = Verification::<DeepPoly>::new(&system, &diagonal);
        verification.properties([Property::avoid("corner", corner)]).run(2).unwrap().verdict()
    };
    assert_eq!([verdict(0.499), verdict(0.5)], [Verdict::Safe, Verdict::Unsafe]);
}

#[test]
fn curved_controllers_are_decided_away_from_the_boundary_and_end_on_it() {
    let system = line(0.0, &[(1.0, 0.0, Activation::Tanh)]);
    let verdict = |limit| {
        verify(
            &system,
            &segment(-1.0, 0.0),
            Property::require("below", interval(-FREE, limit)).during(2..=2),
            3,
        )
        .verdict()
    };
    assert_eq!([verdict(-1e-9), verdict(1e-9)], [Verdict::Unsafe, Verdict::Safe]);
    assert!(matches!(verdict(0.0), Verdict::Safe | Verdict::Unknown(Status::PrecisionLimit)));
}

#[test]
fn overflowing_weights_never_give_safe() {
    for weight in [1e160, 1e300, f64::MAX] {
        for activation in [Activation::Relu, Activation::Identity, Activation::Silu, Activation::Elu(1.0)] {
            // The two large halves cancel exactly, but in floats to NaN; the state then stays put.
            let controller = Network::sequential([
                (array![[weight]], array![0.0], activation),
                (array![[weight], [weight]], array![0.0, 0.0], activation),
                (array![[1.0, -1.0]], array![0.0], Activation::Identity),
            ]);
            let plant = Plant::new(array![[1.0]], array![[1.0]]).unwrap();
            let cancelling = ClosedLoop::new(plant, controller.unwrap()).unwrap();
            for system in [cancelling, line(1.0, &[(weight, 0.0, activation); 3])] {
                for property in
                    [Property::avoid("p", interval(1.5, FREE)), Property::require("p", interval(0.0, 1.5))]
                {
                    let verdict = verify(&system, &segment(1.0, 2.0), property.during(1..=2), 2).verdict();
                    assert_ne!(verdict, Verdict::Safe, "{weight} {activation}");
                }
            }
        }
    }
}

#[test]
fn a_limit_gives_unknown_with_its_reason() {
    let cancellation = Cancellation::new();
    cancellation.cancel();
    let (system, initial) = (line(0.0, &[(3.0, 0.0, Activation::Silu)]), segment(-1.0, 0.0));
    for (limits, status, word) in [
        (Limits::default().time(Duration::ZERO), Status::TimeLimit, "time"),
        (Limits::default().nodes(1), Status::NodeLimit, "node"),
        (Limits::default().cancellation(cancellation), Status::Interrupted, "interrupted"),
    ] {
        // Swish is never below -0.27847.
        let floor = Property::require("floor", interval(-0.2785, FREE)).during(1..=2);
        let report =
            Verification::<DeepPoly>::new(&system, &initial).properties([floor]).limits(limits).run(2);
        let verdict = report.unwrap().verdict();
        assert_eq!(verdict, Verdict::Unknown(status));
        assert!(verdict.reason().unwrap().contains(word));
    }
}

#[test]
fn regions_that_are_everything_or_nothing_are_decided() {
    let (system, initial) = (line(0.5, &[(1.0, 0.0, Activation::Tanh)]), segment(0.0, 1.0));
    let nothing = || Polyhedron::new(array![[0.0]], array![-1.0]).unwrap();
    for (property, verdict) in [
        (Property::avoid("all", interval(-FREE, FREE)), Verdict::Unsafe),
        (Property::require("all", interval(-FREE, FREE)), Verdict::Safe),
        (Property::avoid("none", nothing()), Verdict::Safe),
        (Property::require("none", nothing()), Verdict::Unsafe),
    ] {
        assert_eq!(verify(&system, &initial, property.during(1..=1), 1).verdict(), verdict);
    }
}

#[test]
fn faulty_properties_are_refused_by_name() {
    let (system, initial) = (walker(), segment(0.0, 1.0));
    let refusal = |properties: Vec<Property>| {
        Verification::<DeepPoly>::new(&system, &initial)
            .properties(properties)
            .run(3)
            .unwrap_err()
            .to_string()
    };
    let wall = || Property::avoid("wall", interval(9.0, 9.5));
    let flat = Polyhedron::from_bounds(array![0.0, 0.0], array![1.0, 1.0]).unwrap();
    assert!(refusal(vec![]).contains("no property"));
    assert_eq!(
        refusal(vec![Property::avoid("flat", flat)]),
        "property `flat` has dimension 2, but the state has dimension 1"
    );
    assert_eq!(
        refusal(vec![wall().during(1..=4)]),
        "property `wall` lasts until step 4, but the horizon is 3"
    );
    let backwards = std::ops::RangeInclusive::new(2, 1);
    assert!(
        refusal(vec![wall().during(backwards)]).contains("`wall` starts at step 2, after its last step 1")
    );
}
