//! Maps, against their own formulas in exact arithmetic.

use fastrand::Rng;
use ndarray::Array1;
use proptest::prelude::*;
use reach_dynamics::NonlinearLoop;
use reach_network::Activation;
use reach_testkit::{seeded, uniform};

use crate::case::{Case, around, map, uncontrolled, with_every_window};
use crate::loops::controller;

/// A sum of products of up to three `variables`, whose coefficients add up to less than 1.
fn polynomial(rng: &mut Rng, variables: &[String]) -> String {
    let terms = rng.usize(1..6);
    let term = |_| {
        let coefficient = format!("{:?}", (2.0 * rng.f64() - 1.0) / terms as f64);
        (0..rng.usize(..4))
            .fold(coefficient, |product, _| format!("{product} * {}", rng.choice(variables).unwrap()))
    };
    Vec::from_iter((0..terms).map(term)).join(" + ")
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn polynomial_maps_are_enclosed(seed: u64, radius in prop::sample::select(&[0.0, 1e-14, 1e-5, 0.02, 0.3][..])) {
        let rng = &mut Rng::with_seed(seed);
        let states = rng.choice([1, 2, 3, 4, 9, 18]).unwrap();
        let mut variables = Vec::from_iter((0..states).map(|j| format!("x{j}")));
        variables.extend(["u", "p", "w", "t", "(x0 - p)"].map(String::from));
        let equations = Vec::from_iter((0..states).map(|j| format!("x{j} = {}", polynomial(rng, &variables))));
        let plant = map(&equations.join(";")).sample_time(0.1).parameter("p", -1.0, 1.0);
        let plant = plant.disturbance("w", 0.3, if rng.bool() { 0.3 } else { 0.3 + radius }).build().unwrap();
        let mut system = NonlinearLoop::new(plant, controller(rng, states, Activation::Relu)).unwrap();
        if rng.bool() {
            let noise = Array1::from_elem(states, radius / 8.0);
            system = system.with_process_noise(-&noise, 2.0 * noise).unwrap();
        }
        let case = Case { runs: 3, ..Case::new(with_every_window(system.unroll(3)), "") };
        let slack = case.check(&around(&case.system, &(uniform(rng, states + 1) * 0.6).to_vec(), radius));
        prop_assert!(slack.at_instants <= 1e-12 + 4.0 * slack.width, "{slack:?}");
    }
}

#[test]
fn every_function_is_enclosed_in_a_map() {
    let equations = "x = sin(x) * cos(y) + tan(y / 3) - atan(x * y) + max(x, y); \
                     y = tanh(x) + exp(-y^2) / sqrt(1 + x^2) + log(2 + abs(x))^1.5 - min(x, 0.3) + (2 + y^2)^(x / 9)";
    let case = Case::new(with_every_window(uncontrolled(map(equations)).unroll(1)), "");
    for radius in [0.0, 1e-9, 1e-3, 0.3, 1.5] {
        let slack = case.check(&around(&case.system, &[0.3, 0.3], radius));
        assert!(slack.at_instants < 1e-13 + 2.0 * slack.width, "{radius}: {slack:?}");
    }
}

/// Each pair of constants rounds to one interval.
#[test]
fn constants_that_round_alike_stay_apart() {
    for difference in ["sin(x + 1 + 1e-20) - sin(x + 1 + 3e-20)", "x^(pi + 1e-20) - x^(pi + 3e-20)"] {
        let case = Case::new(uncontrolled(map(&format!("x = 1e20 * ({difference})"))).unroll(1), "");
        case.check(&around(&case.system, &[2.0], 0.0));
    }
}
