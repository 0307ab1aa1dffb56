//! The operations for those who build, print or draw thousands of polytopes.

use approx::assert_relative_eq;
use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, array, concatenate};
use num_traits::ToPrimitive;
use proptest::prelude::*;
use reach_polytope::{Polytope, SetError};
use reach_testkit::{seeded, uniform};

use crate::oracle::{self, both_signs, exact, rotation};

/// A box with slanted sides and `cuts` more facets, off the origin. Its sides are `angle` from parallel.
fn slanted(rng: &mut Rng, dim: usize, cuts: usize, angle: f64) -> Polytope {
    let sides = both_signs(&(rotation(rng, dim) * angle + uniform(rng, dim) * (1.0 - angle)));
    let normals = concatenate![Axis(0), sides, uniform(rng, (cuts, dim))];
    let center = uniform(rng, dim) * 10.0;
    let offsets = normals.dot(&center) + (uniform(rng, normals.nrows()) * 0.5 + 1.0);
    Polytope::with_member(normals, offsets, center.view()).unwrap()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn quick_ranges_enclose_the_exact_set_tightly(seed: u64, dim in 2..=3_usize, cuts in 0..3_usize, power in 0..4) {
        let rng = &mut Rng::with_seed(seed);
        let set = slanted(rng, dim, cuts, 1e-3_f64.powi(power));
        let (truth, axes) = (oracle::vertices(set.as_polyhedron()), Vec::from_iter(rng.usize(..dim)..dim));
        let size = oracle::rounded(&truth).fold(0.0, |most, x| x.abs().max(most));
        for (&axis, [lower, upper]) in axes.iter().zip(set.quick_ranges(&axes)?) {
            let values = || truth.iter().map(|vertex| &vertex[axis]);
            for slack in [values().min().unwrap() - exact(lower), exact(upper) - values().max().unwrap()] {
                prop_assert!(slack >= exact(0.0));
                // Sides that are a billionth from parallel promise nothing more.
                prop_assert!(power == 3 || slack.to_f64().unwrap() <= 1e-12 * 1e3_f64.powi(power) * size);
            }
        }
    }
}

#[test]
fn with_many_coordinates_the_quick_operations_agree_with_the_careful_ones() {
    for cuts in [0, 1, 30] {
        let set = slanted(&mut Rng::with_seed(1), 12, cuts, 1.0);
        let bounds = set.bounding_box().unwrap();
        for (axis, [lower, upper]) in [7, 2].into_iter().zip(set.quick_ranges(&[7, 2]).unwrap()) {
            assert_relative_eq!(lower, bounds.lower()[axis], epsilon = 1e-6);
            assert_relative_eq!(upper, bounds.upper()[axis], epsilon = 1e-6);
        }
        let (quick, careful) = (set.quick_projection(7, 2).unwrap(), set.project(7, 2).unwrap());
        assert_relative_eq!(quick.area(), careful.area(), max_relative = 1e-6);
    }
}

#[test]
fn the_ranges_of_a_box_are_rounded_outwards() {
    // The nearest float to a third is below it.
    let set = Polytope::new(array![[3.0], [-3.0]], array![1.0, 1.0]).unwrap();
    let [lower, upper] = set.quick_ranges(&[0]).unwrap()[0];
    assert!(exact(3.0) * exact(lower) <= exact(-1.0) && exact(3.0) * exact(upper) >= exact(1.0));
    assert!(set.quick_ranges(&[1]).is_err() && set.quick_projection(0, 1).is_err());
}

#[test]
fn a_point_that_is_outside_by_less_than_a_rounding_is_not_contained() {
    let set = Polytope::new(array![[1.0, 1.0], [-1.0, 0.0], [0.0, -1.0]], array![1.0, 0.0, 0.0]).unwrap();
    assert_eq!(set.contains(array![1.0, 1e-20].view()), Ok(false));
}

#[test]
fn other_offsets_share_the_normals_and_are_checked() {
    let (normals, origin) = (both_signs(&Array2::eye(2)), Array1::zeros(2));
    let square = Polytope::new(normals.clone(), Array1::ones(4)).unwrap();
    // The origin is in the first of these, and not in the second.
    for offsets in [array![2.0, 1.0, 0.0, 1.0], array![3.0, 1.0, -2.0, 1.0]] {
        let moved = square.with_offsets(offsets.clone(), origin.view()).unwrap();
        assert_eq!(moved.normals().as_ptr(), square.normals().as_ptr());
        assert_eq!(moved.bounding_box(), Polytope::new(normals.clone(), offsets).unwrap().bounding_box());
    }
    assert_eq!(square.with_offsets(array![1.0, 1.0, -2.0, 1.0], origin.view()), Err(SetError::Empty));
    for offsets in [array![1.0, 1.0, 1.0], array![1.0, 1.0, 1.0, f64::NAN]] {
        assert!(square.with_offsets(offsets, origin.view()).is_err());
    }
}

/// The multipliers have 31 digits, so what they leave over shows only beside a bound of zero.
#[test]
fn a_bound_of_zero_allows_for_the_residual_of_its_multipliers() {
    for (a, b) in (1..8).flat_map(|a| (1..8).map(move |b| (f64::from(a), f64::from(b)))) {
        // A triangle whose greatest `x` is 0, at `y = 1`.
        let set = Polytope::new(array![[a, 1.0], [1.0, -b], [-1.0, 0.0]], array![1.0, -b, 1.0]).unwrap();
        assert!(set.bounding_box().unwrap().upper()[0] >= 0.0, "{set:?}");
        assert!(set.support(array![1.0, 0.0].view()).unwrap() >= 0.0, "{set:?}");
        assert!(set.quick_ranges(&[0]).unwrap()[0][1] >= 0.0, "{set:?}");
    }
}

#[test]
fn sides_that_rounding_has_pushed_past_each_other_still_have_ranges() {
    let normals = array![[1.0, 1.0], [-1.0, -1.0], [-1.0, 0.0], [0.0, -1.0]];
    let set = Polytope::new(normals, array![0.3, -(0.1 + 0.2), 0.0, 0.0]).unwrap();
    assert_relative_eq!(set.bounding_box().unwrap().upper()[0], 0.3, epsilon = 1e-15);
    assert_relative_eq!(set.quick_ranges(&[0]).unwrap()[0][1], 0.3, epsilon = 1e-14);
}
