//! The zero-order hold against closed forms.

use approx::assert_relative_eq;
use fastrand::Rng;
use ndarray::array;
use proptest::prelude::*;
use reach_network::Plant;
use reach_testkit::{seeded, uniform};

#[test]
fn a_falling_body_is_sampled_as_kinematics_says() {
    let plant = Plant::new(array![[0.0, 1.0], [0.0, 0.0]], array![[0.0], [1.0]]).unwrap();
    let held = plant.with_constant(array![0.0, -10.0]).unwrap().sampled(3.0).unwrap();
    assert_relative_eq!(held.a(), array![[1.0, 3.0], [0.0, 1.0]]);
    assert_relative_eq!(held.b(), array![[4.5], [3.0]]);
    assert_relative_eq!(held.e(), array![-45.0, -30.0]);
}

#[test]
fn an_oscillator_is_sampled_as_a_rotation() {
    let plant = Plant::new(array![[0.0, 1.0], [-1.0, 0.0]], array![[0.0], [1.0]]).unwrap();
    for period in [1e-9, 0.1, 1.0, 100.0] {
        let (held, (sin, cos)) = (plant.sampled(period).unwrap(), f64::sin_cos(period));
        assert_relative_eq!(held.a(), array![[cos, sin], [-sin, cos]], epsilon = 1e-13);
        assert_relative_eq!(held.b(), array![[1.0 - cos], [sin]], epsilon = 1e-13);
    }
}

#[test]
fn a_stiff_plant_keeps_its_slow_mode() {
    let held =
        Plant::new(array![[-1e12, 0.0], [0.0, -1e-3]], array![[1e12], [1e9]]).unwrap().sampled(1.0).unwrap();
    assert_relative_eq!(held.a(), array![[0.0, 0.0], [0.0, (-1e-3_f64).exp()]], max_relative = 1e-14);
    assert_relative_eq!(held.b(), array![[1.0], [-1e12 * (-1e-3_f64).exp_m1()]], max_relative = 1e-13);
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn a_sample_is_where_a_fine_integration_ends(seed: u64, period in 0.01..3.0) {
        let mut rng = Rng::with_seed(seed);
        let plant = Plant::new(uniform(&mut rng, (3, 3)), uniform(&mut rng, (3, 2)))?
            .with_constant(uniform(&mut rng, 3))?;
        let (mut x, u, held) = (uniform(&mut rng, 3), uniform(&mut rng, 2), plant.sampled(period)?);
        let image =
            |plant: &Plant, x: &ndarray::Array1<f64>| plant.a().dot(x) + plant.b().dot(&u) + plant.e();
        let (expected, h) = (image(&held, &x), period / 400.0);
        for _ in 0..400 {
            // For a linear equation, this is the classical Runge-Kutta step.
            x = [4.0, 3.0, 2.0, 1.0]
                .iter()
                .fold(x.clone(), |guess, order| &x + h / order * image(&plant, &guess));
        }
        assert_relative_eq!(x, expected, epsilon = 1e-7, max_relative = 1e-7);
    }
}
