//! Each answer that is documented as proved or exact, where rounding to nearest would make it false.

use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use proptest::prelude::*;
use reach_polytope::{Hull, Hyperrectangle, Polyhedron, Polytope, Zonotope};
use reach_testkit::{Exact, any_size, assert_at_most, seeded, uniform};

use crate::oracle::integers;

/// The triangle with these integer corners, whose facets are then exact. `None` if it is flat.
fn triangle(corners: &Array2<f64>) -> Option<Polytope> {
    let (mut normals, mut offsets) = (Array2::zeros((3, 2)), Array1::zeros(3));
    for k in 0..3 {
        let [from, to, opposite] = [0, 1, 2].map(|next| corners.row((k + next) % 3));
        let normal = array![to[1] - from[1], from[0] - to[0]];
        let depth = normal.dot(&(&from - &opposite));
        if depth == 0.0 {
            return None;
        }
        normals.row_mut(k).assign(&(normal * depth.signum()));
        offsets[k] = normals.row(k).dot(&from);
    }
    Some(Polytope::new(normals, offsets).unwrap())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_boxs_support_is_rounded_up(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (corner, direction) = (any_size(rng, 3), any_size(rng, 3));
        let support = Hyperrectangle::new(corner.clone(), corner.clone())?.support(direction.view())?;
        assert_at_most(Exact::dot(&direction, &Exact::all(&corner)), support);
    }

    #[test]
    fn a_zonotopes_box_and_support_are_rounded_outwards(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (center, generators, direction) = (any_size(rng, 1), any_size(rng, (3, 1)), any_size(rng, 1));
        let (middle, radius) = (Exact::from(center[0]), Exact::norm(&generators));
        let set = Zonotope::new(center, generators)?;
        let bounds = set.bounding_box()?;
        assert_at_most(middle.clone() + radius.clone(), bounds.upper()[0]);
        assert_at_most(radius.clone() - middle.clone(), -bounds.lower()[0]);
        let support = middle * direction[0].into() + radius * direction[0].abs().into();
        assert_at_most(support, set.support(direction.view())?);
    }

    /// The distance from the centre is rounded. For a flat zonotope, that alone would put a member outside.
    #[test]
    fn a_zonotope_contains_the_rounded_points_of_a_segment(seed: u64, share in -1.0..1.0_f64) {
        let rng = &mut Rng::with_seed(seed);
        let (center, generator) = (uniform(rng, 2) * 1e3, uniform(rng, (1, 2)));
        let point = &center + &generator.row(0) * share;
        prop_assert!(Zonotope::new(center, generator)?.contains(point.view())?);
    }

    /// The multipliers are right to 31 digits, which shows only in a bound of exactly zero. Here the
    /// triangle touches both axes, and the direction is level with a corner.
    #[test]
    fn a_polytopes_box_and_support_hold_where_they_are_zero(seed: u64) {
        let mut corners = integers(&mut Rng::with_seed(seed), (3, 2), 50);
        let rightmost = corners.column(0).fold(f64::MIN, |most, &x| most.max(x));
        let lowest = corners.column(1).fold(f64::MAX, |least, &y| least.min(y));
        corners -= &array![rightmost, lowest];
        let set = triangle(&corners);
        prop_assume!(set.is_some());
        let set = set.unwrap();
        let bounds = set.bounding_box()?;
        for corner in corners.outer_iter() {
            prop_assert!(bounds.contains(corner)?, "{bounds:?} misses {corner}");
            let level = array![corner[1], -corner[0]];
            assert_at_most(Exact::default(), set.support(level.view())?);
        }
    }

    /// The points lie on a line but for their rounding, so each is about as high as the others.
    #[test]
    fn a_hulls_facets_hold_points_that_differ_only_by_rounding(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let points = uniform(rng, (6, 1)).dot(&uniform(rng, (1, 2)));
        let hull = Hull::new(points.view())?;
        for (normal, &offset) in hull.normals().outer_iter().zip(hull.offsets()) {
            for point in points.outer_iter() {
                assert_at_most(Exact::dot(normal, &Exact::all(point)), offset);
            }
        }
    }
}

#[test]
fn a_point_that_is_outside_by_less_than_the_last_bit_is_not_contained() {
    let half_plane = Polyhedron::new(array![[1.0, 1.0]], array![1.0]).unwrap();
    assert_eq!([1e-20, 0.0].map(|y| half_plane.contains(array![1.0, y].view())), [Ok(false), Ok(true)]);
}
