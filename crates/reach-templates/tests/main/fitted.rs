//! The templates that follow the initial set.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use proptest::prelude::*;
use reach_network::{Activation, ClosedLoop, Plant};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, Zonotope};
use reach_templates::{Linearised, Pca};
use reach_testkit::{seeded, uniform};

use crate::{around, chain, cube, directions, linear_loop};

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn linearised_faces_are_exact_for_a_linear_loop(seed: u64, dim in 1..5_usize, count in 0..7_usize) {
        let rng = &mut Rng::with_seed(seed);
        let (map, generators) = (uniform(rng, (dim, dim)), uniform(rng, (count, dim)));
        let initial = Zonotope::new(Array1::zeros(dim), generators.clone()).unwrap();
        let steps = directions(Linearised::default(), &linear_loop(map.clone()), &initial.into(), 2);
        let image = Zonotope::new(Array1::zeros(dim), generators.dot(&map.dot(&map).t())).unwrap();
        let outer = around(&image, steps[1].view());
        for probe in uniform(rng, (5, dim)).outer_iter() {
            assert_abs_diff_eq!(outer.support(probe).unwrap(), image.support(probe).unwrap(), epsilon = 1e-8);
        }
    }
}

#[test]
fn linearised_faces_keep_the_volume_of_a_set_that_shrinks_to_1e_9() {
    // The eigenvalues are 1 and 0.1.
    let map = array![[0.55, 0.45], [0.45, 0.55]];
    let steps = directions(Linearised::default(), &linear_loop(map.clone()), &cube(2), 9);
    let power = (0..9).fold(Array2::eye(2), |power, _| map.dot(&power));
    let image = Zonotope::new(Array1::zeros(2), power).unwrap();
    assert_eq!(steps[8].nrows(), 4);
    assert_relative_eq!(around(&image, steps[8].view()).volume().unwrap(), 4e-9, max_relative = 1e-4);
}

#[test]
fn linearised_faces_follow_the_piece_that_the_centre_is_in() {
    // x' = (x0 - 3, x1 + relu(x0)) shears the triangle at the first step and not at the second.
    let plant =
        Plant::new(Array2::eye(2), array![[0.0], [1.0]]).unwrap().with_constant(array![-3.0, 0.0]).unwrap();
    let system = ClosedLoop::new(plant, chain([(array![[1.0, 0.0]], Activation::Relu)])).unwrap();
    let triangle =
        Polytope::new(array![[-1.0, 0.0], [0.0, -1.0], [1.0, 1.0], [1.0, 0.0]], array![-1.0, 0.0, 2.0, 9.0])
            .unwrap();
    let root = 0.5_f64.sqrt();
    for normals in directions(Linearised::default(), &system, &triangle.into(), 2) {
        assert_abs_diff_eq!(normals, array![[-1.0, 0.0], [root, -root], [0.0, 1.0]], epsilon = 1e-15);
    }
}

#[test]
fn a_singular_jacobian_gives_the_ends_and_the_sides_of_the_segment() {
    let steps =
        directions(Linearised::default(), &linear_loop(array![[3.0, 6.0], [4.0, 8.0]]), &cube(2), 400);
    assert_abs_diff_eq!(
        steps[399],
        array![[0.6, 0.8], [-0.6, -0.8], [-0.8, 0.6], [0.8, -0.6]],
        epsilon = 1e-14
    );
}

#[test]
fn principal_axes_lie_along_a_long_set_of_any_kind() {
    let system = linear_loop(array![[0.6, -0.8], [0.8, 0.6]]);
    let long = Hyperrectangle::new(array![0.0, 5.0], array![100.0, 5.1]).unwrap();
    let segment = Zonotope::new(array![1.0, 2.0], array![[1.0, 0.0]]).unwrap();
    for initial in [ConvexSet::from(Polytope::from(&long)), long.into(), segment.into()] {
        let normals = directions(Pca::default(), &system, &initial, 1).remove(0);
        let along = normals.dot(&array![0.6, 0.8]);
        assert_abs_diff_eq!(along, array![1.0, -1.0, 0.0, 0.0], epsilon = 2e-3);
    }
}

#[test]
fn principal_axes_follow_the_noise_and_depend_on_the_seed() {
    let system =
        linear_loop(Array2::eye(2)).with_process_noise(array![0.0, -50.0], array![0.0, 50.0]).unwrap();
    let [first, second] =
        [1, 2].map(|seed| directions(Pca::default().seed(seed), &system, &cube(2), 1).remove(0));
    assert_abs_diff_eq!(first.row(0), array![0.0, 1.0], epsilon = 1e-2);
    assert_ne!(first, second);
}
