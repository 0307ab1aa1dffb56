//! Trajectories that end before their horizon.

use std::f64::consts::FRAC_PI_2;

use ndarray::array;
use reach_dynamics::{FaultKind, Moment, NonlinearLoop, Simulator};

use crate::{affine, assert_near, declared, idle, ode, parsed};

#[test]
fn a_fault_has_its_kind_its_expression_and_its_time() {
    use FaultKind::*;
    for (derivative, start, kind, expression, time) in [
        ("1 / x", 0.0, Pole, Some("1 / x"), 0.0),
        ("-1 / x", 1.1, Pole, Some("-1 / x"), 0.605),
        ("1 + 1 / (t - 0.7)", 0.0, Pole, Some("1 / (t - 0.7)"), 0.7),
        ("1 / (t - 1)", 0.0, Pole, Some("1 / (t - 1)"), 1.0),
        ("1 + 0 / x", -0.7, Pole, Some("0 / x"), 0.7),
        ("1 + 1e-40 / x^2", -0.7, Pole, Some("1e-40 / x^2"), 0.7),
        ("1 + 0 / abs(x)", -0.7, Pole, Some("0 / abs(x)"), 0.7),
        ("1 + 0 / (x^2 - 1e-12)", -0.7, Pole, Some("0 / (x^2 - 1e-12)"), 0.7 - 1e-6),
        ("sin(x) / x", -2.0, Pole, Some("sin(x) / x"), f64::NAN),
        ("tan(t)", 0.0, Pole, Some("tan(t)"), FRAC_PI_2),
        ("0 * tan(-t)", 0.0, Pole, Some("tan(-t)"), FRAC_PI_2),
        ("log(0.7 - t)", 0.0, Domain, Some("log(0.7 - t)"), 0.7),
        ("sqrt(0.7 - t)", 0.0, Domain, Some("sqrt(0.7 - t)"), 0.7),
        ("-1 + 0 * sqrt(x)", 0.7, Domain, Some("sqrt(x)"), 0.7),
        ("-1 + 0 * sqrt(x)", 0.0, Domain, Some("sqrt(x)"), 0.0),
        ("(0.7 - t)^2.5", 0.0, Domain, Some("(0.7 - t)^2.5"), 0.7),
        ("sqrt(x)", -1.0, Domain, Some("sqrt(x)"), 0.0),
        ("x^2", 1.25, Escape, None, 0.8),
        ("1 + x^2", 0.0, Escape, None, FRAC_PI_2),
        ("exp(x)", 0.0, Escape, None, 1.0),
        ("x^3", -1.0, Escape, None, 0.5),
        ("1000 * x", 1.0, Escape, None, f64::NAN),
        ("exp(x)", 1000.0, Escape, Some("exp(x)"), 0.0),
        ("-1e9 * (x - cos(t))", 0.5, Stiff, None, f64::NAN),
        ("-1e30 * (x - 1)", 0.5, Stiff, None, f64::NAN),
        ("1 / (2 + sin(1e9 * t))", 0.0, Stiff, None, f64::NAN),
        ("x / (0.7 - t)", 1.0, Pole, Some("x / (0.7 - t)"), f64::NAN),
        ("sin(1e9 * t)", 0.0, Stiff, None, f64::NAN),
    ] {
        for (steps, accuracy) in [(1, 1e-11), (7, 1e-11), (12, 1e-11), (7, 1e-6)] {
            let unrolled = ode(&[derivative], 3.0 / steps as f64).unroll(steps);
            let outcome = Simulator::new(&unrolled).with_accuracy(accuracy).run(&[start], steps);
            let fault = outcome.expect_err(&format!("{derivative} in {steps} steps"));
            let found = fault.expression().map(ToString::to_string);
            assert_eq!(
                (fault.kind(), found.as_deref()),
                (kind, expression),
                "{derivative}, {steps}: {fault}"
            );
            if !time.is_nan() {
                assert_near(fault.time(), time, 100.0 * accuracy, (derivative, steps));
            }
        }
    }
}

#[test]
fn the_run_before_a_fault_can_be_read_and_the_next_run_is_unharmed() {
    let plant = declared(2).definition("ratio", "0 / x").derivative("x", "-1").derivative("y", "2 + ratio");
    let mut simulator = Simulator::new(&idle(plant.sample_time(1.0)).unroll(4));
    let fault = simulator.run(&[2.5, 1.0], 4).unwrap_err();
    assert_eq!(
        fault.to_string(),
        "`0 / x` in plant.definitions.ratio reaches a pole at t = 2.5, in the state [0, 6]"
    );
    assert_eq!((simulator.completed(), simulator.reached()), (2, Some(fault.moment())));
    assert_eq!(simulator.observe(Moment { step: 2, phase: 0.25 }), [0.25, 5.5]);
    assert!(simulator.observe(Moment { step: 2, phase: 0.75 })[0].is_nan());
    assert!(simulator.observe(Moment::sample(3))[0].is_nan());
    simulator.run(&[5.0, 0.0], 4).unwrap();
    assert_eq!(simulator.state(4), [1.0, 8.0]);
}

#[test]
fn maps_and_measurements_have_faults_too() {
    let map = |text: &str| idle(declared(1).next("x", text));
    let plant = declared(1).next("x", "x - 1").build().unwrap();
    let measured = NonlinearLoop::measured(plant, parsed(&["log(x)"]), affine(array![[1.0]])).unwrap();
    for (system, step, text) in [
        (map("x - 1 + 0 / x"), 2, "`0 / x` in plant.next.x reaches a pole at t = 2, in the state [0]"),
        (map("x^100"), 1, "`x^100` in plant.next.x overflows at t = 1, in the state [1.26765e30]"),
        (measured, 2, "`log(x)` in measurement.expressions[0] leaves its domain at t = 2, in the state [0]"),
    ] {
        let fault = Simulator::new(&system.unroll(5)).run(&[2.0], 5).unwrap_err();
        assert_eq!((fault.moment(), &*fault.to_string()), (Moment::sample(step), text));
    }
}

#[test]
fn an_undefined_observation_does_not_end_the_run() {
    let unrolled = ode(&["-1"], 1.0).unroll(3).with_observed(parsed(&["x", "sqrt(x)"])).unwrap();
    let mut simulator = Simulator::new(&unrolled);
    simulator.run(&[1.5], 3).unwrap();
    assert_eq!(simulator.observation_fault(Moment::sample(1)), None);
    assert!(simulator.observe(Moment::sample(2))[2].is_nan());
    let fault = simulator.observation_fault(Moment::sample(2)).unwrap();
    assert_eq!((fault.kind(), fault.place().unwrap().index), (FaultKind::Domain, Some(1)));
}
