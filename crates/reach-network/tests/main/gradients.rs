use approx::assert_abs_diff_eq;
use fastrand::Rng;
use ndarray::{Array1, array};
use reach_network::{Activation, Network, Simulator, Unrolled};
use reach_testkit::uniform;

#[test]
fn the_gradient_is_the_slope_of_the_trajectory_through_an_entry_and_noise() {
    let rng = &mut Rng::with_seed(1);
    let layers = [
        (uniform(rng, (4, 3)), uniform(rng, 4), Activation::Tanh),
        (uniform(rng, (2, 4)), uniform(rng, 2), Activation::Silu),
    ];
    let unrolled = Unrolled::new(Network::sequential(layers).unwrap(), 4).unwrap();
    let unrolled = unrolled.with_entry(uniform(rng, 2), uniform(rng, (3, 2))).unwrap();
    let (input, weights): (Array1<f64>, _) = (uniform(rng, unrolled.inputs()), array![1.0, -2.0]);
    let mut simulator = Simulator::new(&unrolled);
    simulator.run(&input.to_vec(), 3);
    let gradient = unrolled.gradient(&simulator, &input.to_vec(), 3, weights.clone());
    for axis in 0..input.len() {
        let value = |shift: f64| {
            let mut moved = input.clone();
            moved[axis] += shift;
            unrolled.trajectory(moved.view()).unwrap()[3].dot(&weights)
        };
        assert_abs_diff_eq!(gradient[axis], (value(1e-6) - value(-1e-6)) / 2e-6, epsilon = 1e-8);
    }
}
