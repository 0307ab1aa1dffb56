//! The shapes that reachable sets have: thin, far from the origin, and with many facets.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, array, concatenate, s};
use proptest::prelude::*;
use reach_polytope::{Hull, Hyperrectangle, Polyhedron, Polytope, SetError, Zonotope, spans_positively};
use reach_testkit::{seeded, uniform};

use crate::oracle::{both_signs, rotation, signs};

/// A rotated box with widths from 2 down to 2e-9, and the normals of its faces.
fn thin(rng: &mut Rng) -> (Zonotope, Array2<f64>) {
    let (axes, radii) = (rotation(rng, 6), array![[1.0], [0.5], [1e-3], [1e-6], [1e-9], [1e-9]]);
    (Zonotope::new(uniform(rng, 6) * 5.0, &axes * &radii).unwrap(), both_signs(&axes))
}

fn around(set: &Zonotope, normals: Array2<f64>) -> Polytope {
    let offsets = normals.outer_iter().map(|normal| set.support(normal).unwrap()).collect();
    Polytope::with_member(normals, offsets, set.center()).unwrap()
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn a_thin_parallelotope_keeps_its_volume_under_400_nearly_coincident_facets(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (truth, faces) = thin(rng);
        let tilted = Array2::from_shape_fn((408, 6), |(row, axis)| {
            faces[[row % 12, axis]] + if row < 12 { 0.0 } else { (rng.f64() - 0.5) * 0.1_f64.powi(row as i32 % 17) }
        });
        let set = around(&truth, tilted);
        assert_relative_eq!(set.volume().unwrap() / (64.0 * 0.5e-27), 1.0, max_relative = 1e-4);
        assert_abs_diff_eq!(set.bounding_box().unwrap(), truth.bounding_box().unwrap(), epsilon = 1e-12);
        assert_relative_eq!(set.project(0, 3).unwrap().area(), truth.project(0, 3).unwrap().area(), max_relative = 1e-9);
        assert_eq!(set.contains(set.inner_point()), Ok(true));
        let lean = set.without_redundancy().unwrap();
        assert!(lean.offsets().len() < 200);
        assert_relative_eq!(lean.volume().unwrap() / set.volume().unwrap(), 1.0, max_relative = 1e-9);
    }

    #[test]
    fn the_hull_of_a_thin_parallelotope_has_its_volume(seed: u64) {
        let (truth, _) = thin(&mut Rng::with_seed(seed));
        let hull = Hull::new((signs(6).dot(&truth.generators()) + truth.center()).view()).unwrap();
        assert_eq!(hull.vertices().nrows(), 64);
        assert_relative_eq!(truth.to_polytope().unwrap().volume().unwrap() / (64.0 * 0.5e-27), 1.0, max_relative = 1e-4);
        assert_relative_eq!(hull.volume() / (64.0 * 0.5e-27), 1.0, max_relative = 1e-4);
        assert_relative_eq!(truth.volume().unwrap() / (64.0 * 0.5e-27), 1.0, max_relative = 1e-4);
    }
}

#[test]
fn a_cut_splits_the_volume_of_a_round_polytope() {
    let rng = &mut Rng::with_seed(1);
    let set = Polytope::new(both_signs(&uniform(rng, (30, 6))), Array1::ones(60)).unwrap();
    let half = set.intersection(&Polyhedron::new(uniform(rng, (1, 6)), array![0.0]).unwrap()).unwrap();
    assert_relative_eq!(2.0 * half.volume().unwrap(), set.volume().unwrap(), max_relative = 1e-11);
}

#[test]
fn a_small_triangle_is_measured_at_any_scale_and_far_from_the_origin() {
    for (corner, side) in [(1e12, 0.5), (0.0, 1e-100), (0.0, 1e100), (-3.0, 2.0_f64.powi(-40))] {
        let offsets = array![-corner, -corner, 2.0 * corner + side];
        let set = Polytope::new(array![[-1.0, 0.0], [0.0, -1.0], [1.0, 1.0]], offsets).unwrap();
        assert_eq!(set.vertices().unwrap().nrows(), 3);
        assert_relative_eq!(set.volume().unwrap() / (side * side), 0.5, max_relative = 1e-9);
        assert_relative_eq!(set.project(0, 1).unwrap().area() / (side * side), 0.5, max_relative = 1e-9);
        assert_eq!(set.bounding_box().unwrap().upper(), Array1::from_elem(2, corner + side));
    }
}

#[test]
fn a_box_of_270_dimensions_can_be_cut_and_projected() {
    let bounds = Hyperrectangle::new(Array1::zeros(270), Array1::ones(270)).unwrap();
    let cube = Polytope::try_from(Polyhedron::from(&bounds)).unwrap();
    assert_eq!((cube.bounding_box(), cube.volume()), (Ok(bounds.clone()), Ok(1.0)));
    assert_eq!(cube.project(7, 200).unwrap(), bounds.project(7, 200).unwrap());
    assert!(matches!(cube.vertices(), Err(SetError::TooLarge(_))));

    let corner = cube.intersection(&Polyhedron::new(Array2::ones((1, 270)), array![0.5]).unwrap()).unwrap();
    assert_eq!(corner.bounding_box().unwrap().upper(), Array1::from_elem(270, 0.5));
    assert_eq!(corner.project(7, 200).unwrap().vertices(), array![[0.0, 0.0], [0.5, 0.0], [0.0, 0.5]]);
}

#[test]
fn a_dense_simplex_of_40_dimensions_spans_only_with_all_its_normals() {
    let axes = rotation(&mut Rng::with_seed(2), 40);
    let normals = concatenate![Axis(0), axes, -axes.sum_axis(Axis(0)).insert_axis(Axis(0))];
    assert!(spans_positively(normals.view()));
    assert!(!spans_positively(normals.slice(s![1.., ..])));
    assert!(!spans_positively(both_signs(&axes.slice(s![1.., ..]).to_owned()).view()));
}
