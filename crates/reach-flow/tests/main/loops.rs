//! Closed loops around real networks, with noise, measurements, zonotopes, cuts and many axes.

use fastrand::Rng;
use ndarray::{Array1, array};
use reach_bounds::{Bounds, Cell, Encloser, Request};
use reach_dynamics::{Expr, NonlinearLoop, UnrolledLoop};
use reach_flow::Flow;
use reach_network::{Activation, Network};
use reach_testkit::uniform;

use crate::case::{Case, around, objectives, ode, pass, with_every_window};

const ACTIVATIONS: [Activation; 4] =
    [Activation::Relu, Activation::Tanh, Activation::Sigmoid, Activation::Silu];

/// A mass on a damper under the control, and a state that grows with its speed.
const EQUATIONS: &str = "x = v; v = u - v; y = 0.3 * y * v";
const SOLUTION: &str =
    "d = u * s + (v - u) * (1 - exp(-s)); x = x + d; v = u + (v - u) * exp(-s); y = y * exp(0.3 * d)";
const CENTER: [f64; 3] = [0.2, -0.1, 1.0];

/// Two hidden layers, with biases so small that many neurons switch.
pub(crate) fn controller(rng: &mut Rng, inputs: usize, activation: Activation) -> Network {
    let shapes = [(9, inputs, activation), (5, 9, activation), (1, 5, Activation::Identity)];
    let layers = shapes.map(|(rows, columns, activation)| {
        let weight = uniform(rng, (rows, columns)) * (1.5 / (columns as f64).sqrt());
        (weight, uniform(rng, rows) * 0.2, activation)
    });
    Network::sequential(layers).unwrap()
}

fn damper(rng: &mut Rng, activation: Activation) -> NonlinearLoop {
    NonlinearLoop::new(ode(EQUATIONS, 0.25).build().unwrap(), controller(rng, 3, activation)).unwrap()
}

fn parsed<const N: usize>(texts: [&str; N]) -> Vec<Expr> {
    texts.map(|text| Expr::parse(text).unwrap()).into()
}

/// With a nonlinear measurement, saturation, both kinds of noise, and nonlinear observations.
fn with_everything(rng: &mut Rng, activation: Activation, steps: usize) -> UnrolledLoop {
    let plant = ode(EQUATIONS, 0.25).parameter("p", 0.0, 2.0).build().unwrap();
    let system =
        NonlinearLoop::measured(plant, parsed(["sin(x) * p + t", "v / y"]), controller(rng, 2, activation))
            .and_then(|system| system.with_saturation(array![-0.1], array![0.15]))
            .and_then(|system| system.with_process_noise(array![-0.01, 0.02, 0.0], array![0.01, 0.03, 0.0]))
            .and_then(|system| system.with_sensor_noise(array![-0.03, 0.1], array![0.01, 0.1]));
    let observed = parsed(["x * y + p * cos(3 * t)", "sqrt(x^2 + v^2)"]);
    with_every_window(system.unwrap().unroll(steps).starting_at(1).with_observed(observed).unwrap())
}

#[test]
fn the_control_is_held_over_each_period() {
    let rng = &mut Rng::with_seed(1);
    for activation in ACTIVATIONS {
        let case = Case::new(with_every_window(damper(rng, activation).unroll(3)), SOLUTION);
        let [point, tiny, wide] =
            [0.0, 1e-6, 0.2].map(|radius| case.check(&around(&case.system, &CENTER, radius)));
        assert!(point.at_instants < 1e-11, "{activation}: {point:?}");
        assert!(
            tiny.at_instants < 3e-3 * tiny.width && wide.at_instants < 0.03 * wide.width,
            "{activation}: {tiny:?} {wide:?}"
        );
    }
}

#[test]
fn noise_measurements_and_observations_are_enclosed() {
    let rng = &mut Rng::with_seed(2);
    // From a point, one or two steps' noise gets products, and that of three steps does not.
    for (activation, steps) in ACTIVATIONS.into_iter().zip([3, 2, 3, 1]) {
        let case = Case::new(with_everything(rng, activation, steps), SOLUTION);
        for radius in [0.0, 0.05] {
            let slack = case.check(&around(&case.system, &[0.2, -0.1, 1.0, 0.8], radius));
            assert!(slack.at_instants < slack.width, "{activation}: {slack:?}");
        }
    }
}

#[test]
fn a_zonotope_and_its_cuts_are_enclosed() {
    let rng = &mut Rng::with_seed(3);
    // Up to 8 axes have products, and up to 16 lead.
    for (count, activation) in [2, 8, 9, 16, 19].into_iter().zip(ACTIVATIONS.into_iter().take(2).cycle()) {
        let generators = uniform(rng, (count, 3)) * (0.3 / count as f64);
        let system =
            damper(rng, activation).unroll(2).with_entry(CENTER.to_vec().into(), generators).unwrap();
        let mut case = Case::new(with_every_window(system), SOLUTION);
        let whole = around(&case.system, &vec![0.1; count], 0.9);
        let slack = case.check(&whole);
        assert!(slack.at_instants < 0.5 * slack.width, "{count} generators: {slack:?}");
        case.runs = 24;
        case.check(
            &whole
                .cut(uniform(rng, count).view(), 0.1)
                .unwrap()
                .cut(Array1::ones(count).view(), 0.5)
                .unwrap(),
        );
    }
}

#[test]
fn a_long_horizon_wraps_its_symbols() {
    let rng = &mut Rng::with_seed(4);
    for activation in [Activation::Relu, Activation::Tanh] {
        let plant = ode("x = v; v = 0.2 * u - x", 0.5).build().unwrap();
        let system = NonlinearLoop::new(plant, controller(rng, 2, activation)).unwrap().unroll(80);
        let swing = "a = 0.2 * u; x = a + (x - a) * cos(s) + v * sin(s); v = v * cos(s) - (x - a) * sin(s)";
        let case = Case { runs: 0, ..Case::new(system, swing) };
        let slack = case.check(&around(&case.system, &[0.5, 0.0], 0.005));
        assert!(slack.at_instants < 0.05 * slack.width, "{activation}: {slack:?}");
    }
}

#[test]
fn a_part_of_a_cell_may_use_its_memo() {
    let rng = &mut Rng::with_seed(5);
    let case = Case::new(with_every_window(damper(rng, Activation::Relu).unroll(3)), SOLUTION);
    let (whole, objectives) = (around(&case.system, &CENTER, 0.3), objectives(rng, &case.system));
    let memo = pass(&case.system, (&whole, 0, None), &objectives, &[]).take_memo();
    assert!(memo.is_some());
    let case = Case { memo, ..case };
    for part in whole.split(1, 0.0).unwrap() {
        case.check(&part);
    }
}

#[test]
fn bounds_and_hints_do_not_depend_on_the_cells_before() {
    let rng = &mut Rng::with_seed(6);
    let kinked = ode("x = v; v = u - abs(v) * v + w; y = x / y", 0.25).disturbance("w", -0.1, 0.1);
    let kinked = NonlinearLoop::new(kinked.build().unwrap(), controller(rng, 3, Activation::Relu)).unwrap();
    for system in [with_everything(rng, Activation::Tanh, 12), with_every_window(kinked.unroll(12))] {
        // Those with `y` around zero meet a pole, and the widest overflow.
        let starts = [(1.0, 0.1), (0.0, 0.1), (1.0, 0.0), (1.0, 1e300), (1.0, 1e-3), (0.3, 0.25), (0.0, 0.0)];
        let cells =
            starts.map(|(y, radius)| around(&system, &[0.2, -0.1, y, 0.8][..system.coordinates()], radius));
        let objectives = objectives(rng, &system);
        let all = Vec::from_iter(0..objectives.len() as u32);
        let outcome = |bounder: &mut dyn reach_bounds::Bounder, cell: &Cell| {
            let mut bounds = Bounds::default();
            bounds.begin(cell, all.len());
            bounder.bound(&Request::new(&objectives, &all), &mut bounds);
            let entry = |i: usize| (bounds.upper(i), bounds.suggestion(i), Vec::from_iter(bounds.planes(i)));
            format!("{:?} {:?}", bounds.hints(), Vec::from_iter((0..all.len()).map(entry)))
        };
        let flow = Flow::default();
        let alone = cells.each_ref().map(|cell| outcome(&mut *flow.prepare(&system), cell));
        let mut bounder = flow.prepare(&system);
        for i in (0..cells.len()).chain((0..20).map(|_| rng.usize(..cells.len()))) {
            assert!(outcome(&mut *bounder, &cells[i]) == alone[i], "from {:?}", starts[i]);
        }
    }
}
