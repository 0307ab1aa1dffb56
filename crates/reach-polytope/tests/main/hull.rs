use approx::{assert_abs_diff_eq, assert_relative_eq};
use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, array, concatenate};
use proptest::prelude::*;
use reach_polytope::{Hull, Polygon, Polytope, nearest_weights};
use reach_testkit::{seeded, uniform};

use crate::oracle::{self, absolute_determinant, assert_same_points, integers, length, rotation, signs};

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn a_sheared_grid_has_only_its_corners_for_vertices(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let dim = rng.usize(1..=5);
        let shear = integers(rng, (dim, dim), 9) + Array2::<f64>::eye(dim) * 0.5;
        let points = concatenate![Axis(0), integers(rng, (60, dim), 1), signs(dim)].dot(&shear);
        let hull = Hull::new(points.view()).unwrap();
        assert_same_points(hull.vertices(), signs(dim).dot(&shear).view(), 0.0);
        assert_eq!(hull.normals().nrows(), 2 * dim);
        assert_relative_eq!(hull.volume(), absolute_determinant((shear * 2.0).view()), max_relative = 1e-11);
    }

    #[test]
    fn facets_enclose_every_point_exactly_and_nothing_more(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (dim, rank, count) = (rng.usize(1..=4), rng.usize(0..=4), rng.usize(1..=12));
        let points = integers(rng, (count, rank), 9).dot(&integers(rng, (rank, dim), 9)) + uniform(rng, dim).round();
        let hull = Hull::new(points.view()).unwrap();
        assert!(hull.affine_dim() <= rank);
        assert!(points.outer_iter().all(|point| oracle::contains(hull.as_polyhedron(), &oracle::point(point))));
        let faces = Polytope::try_from(hull.as_polyhedron().clone()).unwrap();
        for direction in uniform(rng, (5, dim)).outer_iter() {
            let most = points.dot(&direction).fold(f64::MIN, |most, &x| most.max(x));
            assert_abs_diff_eq!(faces.support(direction).unwrap(), most, epsilon = 1e-7);
        }
        assert_relative_eq!(faces.volume().unwrap(), hull.volume(), max_relative = 1e-8, epsilon = 1e-3);
    }

    #[test]
    fn the_monotone_chain_agrees_with_the_general_hull(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let count = rng.usize(1..=20);
        let points = integers(rng, (count, 2), 3);
        let (polygon, hull) = (Polygon::new(points.view()).unwrap(), Hull::new(points.view()).unwrap());
        assert_same_points(hull.vertices(), polygon.vertices(), 0.0);
        assert_abs_diff_eq!(hull.volume(), polygon.area(), epsilon = 1e-12);
        assert_eq!(hull.project(0, 1), Ok(polygon));
    }

    #[test]
    fn the_nearest_point_of_a_rotated_box_is_the_clamped_one(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let dim = rng.usize(1..=6);
        let radii = Array1::from_shape_simple_fn(dim, || [0.0, 1e-9, 1e-4, 1.0, 1.0][rng.usize(..5)]);
        let (axes, center) = (rotation(rng, dim), uniform(rng, dim));
        let target = uniform(rng, dim) * (&radii + 0.1_f64.powi(rng.i32(0..=10)));
        let clamped = Array1::from_shape_fn(dim, |k| target[k].clamp(-radii[k], radii[k]));
        let corners = (signs(dim) * radii).dot(&axes) + &center;
        let moved = target.dot(&axes) + center;
        let (rows, weights): (Vec<_>, Vec<_>) = nearest_weights(corners.view(), moved.view()).unwrap().into_iter().unzip();
        assert!(rows.len() <= dim + 1 && weights.iter().all(|&weight| weight >= 0.0));
        assert_abs_diff_eq!(weights.iter().sum::<f64>(), 1.0, epsilon = 1e-14);
        let nearest = Array1::from(weights).dot(&corners.select(Axis(0), &rows));
        assert_abs_diff_eq!(length(nearest - moved), length(target - clamped), epsilon = 1e-12);
    }
}

#[test]
fn points_that_are_flat_but_for_rounding_make_a_flat_hull() {
    let points = signs(2).dot(&array![[0.1, 0.2, 0.3], [0.3, 0.7, -0.1]]) + array![10.1, 20.2, 30.3];
    let hull = Hull::new(points.view()).unwrap();
    assert_eq!((hull.affine_dim(), hull.volume(), hull.vertices().nrows()), (2, 0.0, 4));
}

#[test]
fn distance_is_to_the_nearest_edge_or_vertex_and_zero_inside() {
    let hull = Hull::new(signs(2).view()).unwrap();
    for (target, distance) in [([3.0, 0.5], 2.0), ([4.0, 5.0], 5.0), ([0.25, 0.5], 0.0)] {
        assert_abs_diff_eq!(hull.distance(ndarray::aview1(&target)).unwrap(), distance, epsilon = 1e-15);
    }
}
