use ndarray::{Array1, Array2, array};
use reach_analysis::{
    NonlinearProperty, NonlinearReachability, NonlinearVerification, SafetyReport, Witness,
};
use reach_bnb::Limits;
use reach_dynamics::{Condition, NonlinearLoop, NonlinearPlant, PlantBuilder};
use reach_flow::Flow;
use reach_network::{Activation, Network};
use reach_polytope::{ConvexSet, Hyperrectangle};

/// A search that is meant to end by itself shows by its status if it gets this far.
const MOST_NODES: u64 = 20_000;
pub(crate) const PERIOD: f64 = 0.25;

pub(crate) fn sets(system: &NonlinearLoop, initial: impl Into<ConvexSet>) -> NonlinearReachability<'_, Flow> {
    NonlinearReachability::new(system, initial).limits(Limits::default().nodes(MOST_NODES))
}

pub(crate) fn verify(
    system: &NonlinearLoop,
    initial: impl Into<ConvexSet>,
    property: NonlinearProperty,
    steps: usize,
) -> SafetyReport<NonlinearProperty> {
    let verification = NonlinearVerification::<Flow>::new(system, initial).properties([property]);
    verification.limits(Limits::default().nodes(MOST_NODES)).run(steps).unwrap()
}

pub(crate) fn when(conditions: &[&str]) -> Vec<Condition> {
    conditions.iter().map(|text| Condition::parse(text).unwrap()).collect()
}

pub(crate) fn between(lower: &[f64], upper: &[f64]) -> Hyperrectangle {
    Hyperrectangle::new(lower.to_vec().into(), upper.to_vec().into()).unwrap()
}

/// A plant with these derivatives, and a control `u`.
pub(crate) fn ode(equations: &[(&str, &str)]) -> PlantBuilder {
    let plant = NonlinearPlant::builder().states(equations.iter().map(|equation| equation.0)).controls(["u"]);
    equations.iter().fold(plant.sample_time(PERIOD), |plant, &(state, rate)| plant.derivative(state, rate))
}

pub(crate) fn map(equations: &[(&str, &str)]) -> PlantBuilder {
    let plant = NonlinearPlant::builder().states(equations.iter().map(|equation| equation.0)).controls(["u"]);
    equations.iter().fold(plant, |plant, &(state, next)| plant.next(state, next))
}

/// The loop in which `u` is zero.
pub(crate) fn idle(plant: PlantBuilder) -> NonlinearLoop {
    let plant = plant.build().unwrap();
    let zero = Network::sequential([(Array2::zeros((1, plant.states())), array![0.0], Activation::Identity)]);
    NonlinearLoop::new(plant, zero.unwrap()).unwrap()
}

/// An upright pendulum of uncertain `gravity`, under a controller that switches.
pub(crate) fn pendulum(wind: Option<f64>) -> NonlinearLoop {
    let plant = ode(&[("theta", "omega"), ("omega", "gravity * sin(theta) + u + wind")])
        .parameter("gravity", 1.9, 2.0);
    let plant = match wind {
        Some(wind) => plant.disturbance("wind", -wind, wind),
        None => plant.constant("wind", 0.0),
    };
    let hidden = (array![[4.0, 3.0], [-4.0, -3.0]], array![0.0, 0.0], Activation::Relu);
    let controller = Network::sequential([hidden, (array![[-1.0, 0.8]], array![0.0], Activation::Identity)]);
    NonlinearLoop::new(plant.build().unwrap(), controller.unwrap()).unwrap()
}

/// How many states [`swing`] gives for each period.
pub(crate) const PARTS: usize = 64;

/// The states of [`pendulum`] after each part of `steps` periods, from step 0 on, by the Runge-Kutta method.
/// `wind` is asked for each part, and `kick` for the process noise that ends each period.
pub(crate) fn swing(
    start: &[f64],
    gravity: f64,
    steps: usize,
    mut wind: impl FnMut(usize) -> f64,
    kick: impl Fn(usize) -> Array1<f64>,
) -> Vec<Array1<f64>> {
    let (mut states, mut control, h) = (vec![Array1::from(start.to_vec())], 0.0, PERIOD / PARTS as f64);
    for part in 0..steps * PARTS {
        let (x, wind) = (states[part].clone(), wind(part));
        if part % PARTS == 0 {
            let sum = 4.0 * x[0] + 3.0 * x[1];
            control = if sum > 0.0 { -sum } else { -0.8 * sum };
        }
        let rate = |x: Array1<f64>| array![x[1], gravity * x[0].sin() + control + wind];
        let k1 = rate(x.clone());
        let k2 = rate(&x + &k1 * (h / 2.0));
        let k3 = rate(&x + &k2 * (h / 2.0));
        let k4 = rate(&x + &k3 * h);
        let next = x + (k1 + (k2 + k3) * 2.0 + k4) * (h / 6.0);
        states.push(if (part + 1) % PARTS == 0 { next + kick(part / PARTS) } else { next });
    }
    states
}

/// The same, for a witness.
pub(crate) fn replay(witness: &Witness, steps: usize) -> Vec<Array1<f64>> {
    let wind = |part: usize| witness.disturbances().map_or(0.0, |held| held[[part / PARTS, 0]]);
    let kick =
        |step: usize| witness.process_noise().map_or(Array1::zeros(2), |noise| noise.row(step).to_owned());
    swing(&witness.state().to_vec(), witness.parameters().unwrap()[0], steps, wind, kick)
}
