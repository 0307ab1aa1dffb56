use approx::{assert_abs_diff_eq, assert_relative_eq};
use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, array, concatenate};
use proptest::prelude::*;
use reach_network::Activation::{Identity, Relu, Tanh};
use reach_network::{ClosedLoop, Layer, Network};
use reach_polytope::Zonotope;
use reach_templates::Adaptive;
use reach_testkit::{seeded, uniform};

use crate::{around, chain, cube, directions, random_plant};

fn axes(dim: usize) -> Array2<f64> {
    concatenate![Axis(0), Array2::eye(dim), -Array2::eye(dim)]
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_image_under_a_tall_matrix_is_tight(seed: u64, inputs in 1..4_usize, extra in 0..3_usize) {
        let rng = &mut Rng::with_seed(seed);
        let weight = uniform(rng, (inputs + extra, inputs));
        let normals = Adaptive::default().similarity(1.0).through_matrix(axes(inputs).view(), weight.view()).unwrap();
        assert_eq!(normals.nrows(), 2 * (inputs + extra));
        let image = Zonotope::new(Array1::zeros(inputs + extra), weight.reversed_axes()).unwrap();
        let outer = around(&image, normals.view());
        for probe in uniform(rng, (5, inputs + extra)).outer_iter() {
            assert_relative_eq!(outer.support(probe).unwrap(), image.support(probe).unwrap(), epsilon = 1e-10);
        }
    }

    #[test]
    fn splitting_the_linear_layers_changes_nothing(seed: u64, inner in 1..7_usize) {
        let rng = &mut Rng::with_seed(seed);
        let plant = random_plant(rng, 3, 2);
        let [c, first, second, last] = [(inner, 3), (6, inner), (4, 6), (2, 4)].map(|shape| uniform(rng, shape));
        let whole = chain([(first.dot(&c), Relu), (last.dot(&second), Tanh)]);
        let split = chain([(first, Identity), (Array2::eye(6), Relu), (second, Identity), (last, Identity), (Array2::eye(2), Tanh)]);
        let whole = ClosedLoop::new(plant.clone(), whole).unwrap();
        let split = ClosedLoop::measured(plant, c, Array1::ones(inner), split).unwrap();
        let [whole, split] = [whole, split].map(|system| directions(Adaptive::default(), &system, &cube(3), 3));
        assert_abs_diff_eq!(whole[2], split[2], epsilon = 1e-9);
    }
}

#[test]
fn a_fat_matrix_has_the_directions_of_its_pseudo_inverse() {
    // The pseudo-inverse is [[2, -1], [-1, 2], [1, 1]] / 3.
    let weight = array![[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]];
    let half = array![[2.0, -1.0], [-1.0, 2.0], [1.0, 1.0]] / array![[5.0], [5.0], [2.0]].sqrt();
    let normals = Adaptive::default().through_matrix(axes(3).view(), weight.view()).unwrap();
    assert_abs_diff_eq!(normals, concatenate![Axis(0), half, -&half], epsilon = 1e-15);
}

#[test]
fn a_rank_deficient_matrix_gets_the_normals_of_its_range() {
    let normals =
        Adaptive::default().through_matrix(axes(2).view(), array![[3.0, 6.0], [4.0, 8.0]].view()).unwrap();
    assert_abs_diff_eq!(normals, array![[0.6, 0.8], [-0.6, -0.8], [-0.8, 0.6], [0.8, -0.6]], epsilon = 1e-15);
}

#[test]
fn an_activation_adds_the_sides_on_which_it_is_bounded() {
    let simplex = array![[0.6, 0.8], [-0.8, 0.6], [0.6, -0.8]];
    for (activation, added) in [(Identity, 0), (Relu, 2), (Tanh, 4)] {
        let normals = Adaptive::default()
            .through_network(simplex.view(), &chain([(Array2::eye(2), activation)]))
            .unwrap();
        let sides = (-axes(2)).select(Axis(0), &(0..added).collect::<Vec<_>>());
        assert_abs_diff_eq!(normals, concatenate![Axis(0), simplex, sides], epsilon = 1e-15);
    }
}

#[test]
fn a_deep_residual_network_adds_directions_only_in_proportion_to_its_neurons() {
    let rng = &mut Rng::with_seed(3);
    let block = |index: usize| {
        let hidden =
            Layer::new(Array1::zeros(4)).reading(2 * index, uniform(rng, (4, 3))).with_activation(Relu);
        [
            hidden,
            Layer::new(Array1::zeros(3))
                .reading(2 * index, Array2::eye(3))
                .reading(2 * index + 1, uniform(rng, (3, 4))),
        ]
    };
    let network = Network::new(3, (0..30).flat_map(block)).unwrap();
    let normals = Adaptive::default().similarity(1.0).through_network(axes(3).view(), &network).unwrap();
    assert!((6 + 30 * 4..=6 + 30 * 6).contains(&normals.nrows()), "{}", normals.nrows());
}
