//! Expressions, plants and the simulator, against closed forms and finite differences.

mod derivatives;
mod faults;
mod loops;
mod mutation;
mod parsing;
mod peaks;
mod plants;
mod solutions;
mod tapes;

use ndarray::{Array1, Array2};
use reach_dynamics::{Expr, NonlinearLoop, NonlinearPlant, PlantBuilder, Tape};
use reach_network::{Activation, Network};

const STATES: [&str; 3] = ["x", "y", "z"];

fn parsed(texts: &[&str]) -> Vec<Expr> {
    texts.iter().map(|text| Expr::parse(text).unwrap()).collect()
}

/// The tape of `expr` in `x`, `y` and the time.
fn compiled(expr: &Expr) -> Tape {
    Tape::new(std::slice::from_ref(expr), &STATES[..2], &[]).unwrap()
}

/// The first `states` of `x`, `y` and `z`, and the control `u`.
fn declared(states: usize) -> PlantBuilder {
    NonlinearPlant::builder().states(STATES[..states].iter().copied()).controls(["u"])
}

fn affine(weight: Array2<f64>) -> Network {
    let bias = Array1::zeros(weight.nrows());
    Network::sequential([(weight, bias, Activation::Identity)]).unwrap()
}

/// The plant under a control that is always zero.
fn idle(plant: PlantBuilder) -> NonlinearLoop {
    let plant = plant.build().unwrap();
    let controller = affine(Array2::zeros((1, plant.states())));
    NonlinearLoop::new(plant, controller).unwrap()
}

fn ode(derivatives: &[&str], period: f64) -> NonlinearLoop {
    let plant = declared(derivatives.len()).sample_time(period);
    idle(STATES.iter().zip(derivatives).fold(plant, |plant, (&state, &text)| plant.derivative(state, text)))
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, tolerance: f64, what: impl std::fmt::Debug) {
    assert!((found - wanted).abs() <= tolerance * (1.0 + wanted.abs()), "{what:?}: {found} is not {wanted}");
}
