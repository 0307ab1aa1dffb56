//! The bounds are not only true but close.

use fastrand::Rng;
use ndarray::{Array1, array};
use reach_dynamics::NonlinearLoop;
use reach_flow::Flow;
use reach_network::Activation;

use crate::case::{Case, around, ode, uncontrolled};
use crate::loops::controller;

const ROTATION: &str = "x = x * cos(a) - y * sin(a); y = x * sin(a) + y * cos(a)";

/// A search halves a cell's two axes in two divisions, and asks for more accuracy as it does.
#[test]
fn slack_falls_with_the_square_of_the_radius() {
    let plant = ode("x = -y * (u + x^2 + y^2); y = x * (u + x^2 + y^2)", 0.3).build().unwrap();
    let system = NonlinearLoop::new(plant, controller(&mut Rng::with_seed(1), 2, Activation::Tanh)).unwrap();
    let mut case = Case::new(system.unroll(5), &format!("a = s * (u + x^2 + y^2); {ROTATION}"));
    for halvings in 0..12 {
        let radius = 0.05 / f64::from(1 << halvings);
        case.depth = 4 * halvings;
        let slack = case.check(&around(&case.system, &[0.8, 0.3], radius));
        assert!(slack.at_instants < 20.0 * radius * radius, "{radius}: {slack:?}");
    }
}

/// A box around each step's error would grow by a factor of 1.4 a period. Where the speed is the radius, even
/// the true effect of an error grows with time.
#[test]
fn a_point_stays_narrow_over_many_turns() {
    for (speed, most) in [("1", 1e-8), ("sqrt(x^2 + y^2)", 1e-3)] {
        let plant = ode(&format!("x = -y * {speed}; y = x * {speed}"), 0.8);
        let case = Case::new(uncontrolled(plant).unroll(400), &format!("a = s * {speed}; {ROTATION}"));
        let slack = case.check(&around(&case.system, &[0.6, 0.8], 0.0));
        assert!(slack.at_instants < most, "{slack:?}");
    }
}

#[test]
fn a_box_keeps_its_size_over_many_turns() {
    let case = Case::new(uncontrolled(ode("x = -y; y = x", 0.8)).unroll(200), &format!("a = s; {ROTATION}"));
    let slack = Case { runs: 16, ..case.clone() }.check(&around(&case.system, &[0.6, 0.8], 0.1));
    assert!(slack.at_instants < 0.1 * slack.width, "{slack:?}");
}

/// From rest, `x'' = w - x` with `|w| <= 1` reaches the integral of `|sin|`, which is 2 for each half turn. No
/// disturbance that is held over these periods comes near that.
#[test]
fn a_disturbance_is_bounded_by_its_worst_signal() {
    let plant = ode("x = v; v = w - x", 1.5 * std::f64::consts::PI).disturbance("w", -1.0, 1.0);
    let system = uncontrolled(plant).unroll(2);
    let (lower, upper) = Flow::default().boxes(&system, &around(&system, &[0.0, 0.0], 0.0)).unwrap();
    let reach: Array1<f64> = array![3.0, 6.0] - 1e-9;
    for bound in [upper.column(0).to_owned(), -&lower.column(0)] {
        assert!((0..2).all(|k| reach[k] < bound[k + 1] && bound[k + 1] < 1.1 * reach[k]), "{bound}");
    }
}
