//! Poles, domains, escapes, overflow and stiffness leave the bounds infinite from there on, and the pass ends.

use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use ndarray::array;
use reach_bounds::{Bounds, Encloser, Objectives, Request};
use reach_dynamics::{Expr, Moment, NonlinearLoop, UnrolledLoop, Window};
use reach_flow::Flow;
use reach_network::Activation;
use reach_testkit::Numbers;

use crate::case::{Case, around, map, objectives, ode, pass, uncontrolled, with_every_window};
use crate::loops::controller;

/// For each window, whether a constant has a finite bound there. That says that every solution exists.
fn exists(system: &UnrolledLoop, center: &[f64], radius: f64) -> Vec<bool> {
    let mut constants = Objectives::with_shape(system.observed(), system.windows().len() - 1);
    let zero = ndarray::Array1::zeros(system.observed());
    (0..system.windows().len()).for_each(|window| constants.push(window, zero.view()).unwrap());
    let bounds = Flow::default().upper_bounds(system, &around(system, center, radius), &constants).unwrap();
    bounds.iter().map(|bound| bound.is_finite()).collect()
}

/// Each fails at `t = 1`, in the third period.
#[test]
fn a_solution_that_ends_has_no_bound_after_its_end() {
    for (equations, center) in [
        ("x = x^2", &[1.0][..]),
        ("x = x^5 / 4", &[1.0]),
        ("x = exp(x)", &[0.0]),
        ("x = -0.5 / x", &[1.0]),
        ("x = x * abs(x)", &[1.0]),
        ("x = 1 / (1 - t)", &[0.0]),
        ("x = -1; y = log(x)", &[1.0, 0.0]),
        ("x = -1; y = sqrt(x)", &[1.0, 0.0]),
        ("x = -1; y = x^2.5", &[1.0, 0.0]),
        ("x = -1; y = 0 * log(x)", &[1.0, 0.0]),
        ("x = -1; y = sqrt(x) - sqrt(x)", &[1.0, 0.0]),
        ("x = -1; y = max(5, sqrt(x))", &[1.0, 0.0]),
        ("x = -1; y = atan(1 / x)", &[1.0, 0.0]),
        ("x = -1; y = x / x", &[1.0, 0.0]),
        ("x = pi / 2; y = tan(x)", &[0.0, 0.0]),
    ] {
        let system = uncontrolled(ode(equations, 0.35)).unroll(4);
        for radius in [0.0, 1e-3] {
            assert_eq!(
                exists(&system, center, radius),
                [true, true, true, false, false],
                "{equations}, {radius}"
            );
        }
    }
}

#[test]
fn the_windows_before_an_escape_keep_their_bounds() {
    let at = |phase| Moment { step: 0, phase };
    let during = |from, to| Window::During { from: at(from), to: at(to) };
    let windows = vec![during(0.0, 0.4), Window::At(at(0.45)), during(0.3, 0.51), Window::At(at(0.9))];
    let system = uncontrolled(ode("x = x^2", 2.0)).unroll(1).with_windows(windows).unwrap();
    assert_eq!(exists(&system, &[1.0], 0.0), [true, true, false, false]);
}

#[test]
fn trouble_in_a_part_of_the_cell_or_under_some_disturbance_is_enough() {
    for function in ["1 / x", "log(x)", "sqrt(x)", "x^0.3", "x^-1.5", "tan(x + 1.57)", "x^x", "0 * log(x)"] {
        let in_a_map = uncontrolled(map(&format!("x = {function}"))).unroll(1);
        let at_rest = uncontrolled(ode(&format!("x = 0; y = {function}"), 0.1)).unroll(1);
        let disturbed = ode(&format!("y = {}", function.replace('x', "w")), 0.1).disturbance("w", -1e-9, 1.0);
        assert_eq!(exists(&in_a_map, &[0.5], 0.5 + 1e-9), [true, false], "{function}");
        assert_eq!(exists(&at_rest, &[0.5, 0.0], 0.5 + 1e-9), [true, false], "{function}");
        assert_eq!(exists(&uncontrolled(disturbed).unroll(1), &[0.0], 0.0), [true, false], "{function}");
    }
}

#[test]
fn an_undefined_measurement_passes_through_no_controller() {
    for activation in [Activation::Relu, Activation::Tanh, Activation::Sigmoid, Activation::Clip(0.0, 1.0)] {
        for (measurement, radius) in [("log(x)", 0.0), ("sqrt(x)", 2.0), ("1 / x", 2.0)] {
            let (plant, network) =
                (ode("x = 1", 0.1).build().unwrap(), controller(&mut Rng::with_seed(1), 1, activation));
            let system =
                NonlinearLoop::measured(plant, vec![Expr::parse(measurement).unwrap()], network).unwrap();
            let system = system.with_saturation(array![-1.0], array![1.0]).unwrap().unroll(1);
            assert_eq!(exists(&system, &[-1.0], radius), [true, false], "{measurement} into {activation}");
        }
    }
}

#[test]
fn an_undefined_observation_spoils_only_the_objectives_that_read_it() {
    let observed = vec![Expr::parse("sqrt(x)").unwrap()];
    let system =
        with_every_window(uncontrolled(ode("x = -1", 1.0)).unroll(1).with_observed(observed).unwrap());
    let mut objectives = Objectives::with_shape(2, system.windows().len() - 1);
    for window in 0..system.windows().len() {
        objectives.push(window, array![1.0, 0.0].view()).unwrap();
        objectives
            .push_least(window, array![[1.0, 0.0], [0.0, 1.0]].view(), array![-9.0, 0.0].view())
            .unwrap();
    }
    let bounds = Flow::default().upper_bounds(&system, &around(&system, &[0.5], 0.01), &objectives).unwrap();
    for (k, window) in system.windows().iter().enumerate() {
        let is_defined = window.end() < Moment { step: 0, phase: 0.49 };
        assert_eq!([0, 1].map(|i| bounds[2 * k + i].is_finite()), [true, is_defined], "{window:?}");
    }
}

#[test]
fn a_cell_that_fails_blames_the_axis_that_must_be_split() {
    let system = uncontrolled(ode("x = 1; y = 1 / (1 + y^2 - 1.9 * y)", 0.1)).unroll(1);
    let bounds = pass(
        &system,
        (&around(&system, &[0.0, 0.0], 5.0), 0, None),
        &objectives(&mut Rng::with_seed(1), &system),
        &[],
    );
    let blames = bounds.hints().axes();
    assert!(blames[1] > blames[0], "{blames:?}");
}

#[test]
fn a_stiff_plant_is_followed_until_that_takes_too_many_steps() {
    let case =
        Case::new(uncontrolled(ode("x = -300 * (x - 1)", 1.0)).unroll(1), "x = 1 + (x - 1) * exp(-300 * s)");
    assert!(case.check(&around(&case.system, &[2.0], 0.0)).at_instants < 1e-11);
    for rate in ["-1e9 * (x - 1)", "-1e30 * (x - 1)"] {
        let system = uncontrolled(ode(&format!("x = {rate}"), 1.0)).unroll(1);
        assert_eq!(exists(&system, &[2.0], 0.1), [true, false], "{rate}");
    }
}

#[test]
fn a_limit_stops_a_pass_inside_a_period() {
    let system = uncontrolled(ode("x = -1e4 * x", 1.0)).unroll(1);
    let mut objectives = Objectives::with_shape(1, 1);
    objectives.push(1, array![1.0].view()).unwrap();
    let (calls, mut bounds) = (AtomicUsize::new(0), Bounds::default());
    let must_stop = |_, _| calls.fetch_add(1, Ordering::Relaxed) >= 5;
    bounds.begin(&around(&system, &[1.0], 0.1), 1);
    Flow::default()
        .prepare(&system)
        .bound(&Request::new(&objectives, &[0]).with_limits(&must_stop), &mut bounds);
    assert_eq!((bounds.upper(0), calls.into_inner()), (f64::INFINITY, 6));
}

/// `x * y` is constant, so an objective along it has a known value however large or small the numbers are.
#[test]
fn numbers_of_any_size_give_true_bounds_or_none() {
    let (rng, mut finite) = (&mut Rng::with_seed(1), 0);
    let observed = vec![Expr::parse("x * y").unwrap()];
    let systems = [ode("x = x; y = -y", 0.5), map("x = 2 * x; y = y / 2")].map(|plant| {
        with_every_window(uncontrolled(plant).unroll(2).with_observed(observed.clone()).unwrap())
    });
    for (numbers, system) in Numbers::ALL.into_iter().cycle().take(240).zip((0..).map(|k| &systems[k / 120]))
    {
        let (lower, upper) = numbers.corners(rng, 2);
        let product = reach_testkit::Exact::from(lower[0]) * upper[1].into();
        let cell = reach_bounds::Cell::new(&reach_polytope::Hyperrectangle::new(lower, upper).unwrap());
        let (least, most) = Flow::default().boxes(system, &cell).unwrap();
        assert!(
            least
                .column(2)
                .iter()
                .zip(most.column(2))
                .all(|(&least, &most)| product >= least && product <= most)
        );
        finite += usize::from(most[[most.nrows() - 2, 2]].is_finite());
    }
    assert!(finite >= 200, "only {finite} cells have bounds");
}
