//! Gradients and Jacobians against finite differences and the matrix exponential.

use approx::assert_abs_diff_eq;
use ndarray::{Array1, array};
use reach_dynamics::{Moment, NonlinearLoop, Simulator};
use reach_network::{Activation, ClosedLoop, Network, Plant};

use crate::{affine, assert_near, declared, parsed};

/// A loop with every kind of input.
fn pendulum(is_continuous: bool) -> NonlinearLoop {
    let plant = declared(2).parameter("p", 0.0, 1.0).disturbance("w", -1.0, 1.0).sample_time(0.7);
    let (first, second) = ("y + w * x", "u - (1 + p) * sin(x) - abs(y) * cos(t) + w");
    let plant = match is_continuous {
        true => plant.derivative("x", first).derivative("y", second),
        false => plant.next("x", first).next("y", second),
    };
    let controller = Network::sequential([
        (array![[1.0, 0.5], [-0.3, 0.8]], array![0.1, 0.0], Activation::Tanh),
        (array![[-1.0, -0.7]], array![0.0], Activation::Identity),
    ]);
    let seen = parsed(&["sin(x) * p", "y + t"]);
    let system = NonlinearLoop::measured(plant.build().unwrap(), seen, controller.unwrap()).unwrap();
    let system = system.with_saturation(array![-1.0], array![1.0]).unwrap();
    let system = system.with_process_noise(-Array1::ones(2), Array1::ones(2)).unwrap();
    system.with_sensor_noise(-Array1::ones(2), Array1::ones(2)).unwrap()
}

#[test]
fn a_gradient_matches_finite_differences_in_every_input() {
    for (is_continuous, step, phase) in [(true, 4, 0.0), (true, 2, 0.6), (true, 0, 0.0), (false, 3, 0.0)] {
        let unrolled = pendulum(is_continuous).unroll(4).with_held_disturbances();
        let unrolled =
            unrolled.with_entry(array![0.5, 0.2], array![[1.0, 0.2], [0.0, 1.0], [0.3, 0.3]]).unwrap();
        let mut simulator = Simulator::new(&unrolled.with_observed(parsed(&["x * y * p + t"])).unwrap());
        let input: Vec<_> = (0..simulator.unrolled().inputs()).map(|i| (i as f64).cos() / 3.0).collect();
        let (moment, weights) = (Moment { step, phase }, [0.3, -1.0, 2.0]);
        let mut gradient = vec![f64::NAN; input.len()];
        simulator.run(&input, 4).unwrap();
        simulator.gradient(moment, &weights, &mut gradient);
        for axis in 0..input.len() {
            let mut moved = |by: f64| {
                let mut input = input.clone();
                input[axis] += by;
                simulator.run(&input, 4).unwrap();
                simulator.observe(moment).iter().zip(weights).map(|(y, weight)| y * weight).sum::<f64>()
            };
            assert_near(
                gradient[axis],
                (moved(1e-5) - moved(-1e-5)) / 2e-5,
                1e-6,
                (is_continuous, moment, axis),
            );
        }
    }
}

#[test]
fn the_jacobians_of_a_linear_plant_are_its_sampled_matrices_even_at_rest() {
    let plant = Plant::new(array![[0.0, 8.0], [-8.0, -0.3]], array![[0.0], [1.5]]).unwrap();
    let (sampled, c) = (plant.sampled(1.0).unwrap(), array![[1.0, 0.5]]);
    let system =
        ClosedLoop::measured(sampled.clone(), c.clone(), array![0.0], affine(array![[-2.0]])).unwrap();
    for (continuous, start) in [(None, 1.0), (Some((&plant, 1.0)), 1.0), (Some((&plant, 1.0)), 0.0)] {
        let mut simulator =
            Simulator::new(&NonlinearLoop::from_linear(&system, continuous).unwrap().unroll(2));
        simulator.run(&[start, 0.0], 2).unwrap();
        let found = simulator.jacobians(1);
        assert_abs_diff_eq!(found.plant_by_state, sampled.a(), epsilon = 1e-6);
        assert_abs_diff_eq!(found.plant_by_control, sampled.b(), epsilon = 1e-6);
        assert_abs_diff_eq!(found.closed_loop, &sampled.a() - 2.0 * sampled.b().dot(&c), epsilon = 1e-6);
        assert_eq!(found.measurement.as_ref(), Some(&c));
    }
}
