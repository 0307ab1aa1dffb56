use approx::assert_relative_eq;
use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use num_traits::{Signed, ToPrimitive};
use proptest::prelude::*;
use reach_polytope::{ConvexSet, Hull, Hyperrectangle, Polyhedron, SetError, Zonotope};
use reach_testkit::{seeded, uniform};

use crate::oracle::{self, assert_same_points, exact, integers, signs};

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_zonotope_is_the_hull_of_its_signed_sums(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (dim, count) = (rng.usize(1..=4), rng.usize(0..=6));
        let set = Zonotope::new(Array1::from_elem(dim, 7.0), integers(rng, (count, dim), 2)).unwrap();
        let hull = Hull::new((signs(count).dot(&set.generators()) + 7.0).view()).unwrap();
        assert_same_points(set.vertices().unwrap().view(), hull.vertices(), 0.0);
        assert_relative_eq!(set.volume().unwrap(), hull.volume(), max_relative = 1e-12);
        assert_eq!(set.project(dim - 1, 0)?, hull.project(dim - 1, 0)?);
        for point in (integers(rng, (6, dim), 3) + 7.0).outer_iter().chain(hull.vertices().outer_iter()) {
            assert_eq!(set.contains(point), Ok(hull.distance(point).unwrap() < 1e-9));
        }
    }

    #[test]
    fn a_zonotope_has_the_facets_of_its_hull_and_is_halved_through_its_centre(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (dim, count) = (rng.usize(1..=4), rng.usize(0..=6));
        let set = Zonotope::new(Array1::from_elem(dim, 7.0), integers(rng, (count, dim), 2)).unwrap();
        let (hull, facets) = (Hull::new(set.vertices().unwrap().view()).unwrap(), set.to_polytope().unwrap());
        assert_eq!(facets.offsets().len(), hull.offsets().len());
        for vertex in hull.vertices().outer_iter() {
            assert!(oracle::contains(facets.as_polyhedron(), &oracle::point(vertex)));
        }
        assert!(facets.vertices().unwrap().outer_iter().all(|vertex| hull.distance(vertex).unwrap() < 1e-11));

        let cut = Polyhedron::new(Array2::ones((1, dim)), array![7.0 * dim as f64]).unwrap();
        let half = ConvexSet::from(&set).intersection(&cut).unwrap();
        assert_relative_eq!(2.0 * half.volume().unwrap(), hull.volume(), max_relative = 1e-11, epsilon = 1e-11);
        let beyond = Polyhedron::new(Array2::ones((1, dim)), array![-50.0]).unwrap();
        assert_eq!(set.intersection(&beyond), Err(SetError::Empty));
    }

    #[test]
    fn supports_are_rounded_up_through_heavy_cancellation(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let mut wild = |shape| uniform(rng, shape).mapv(|x: f64| x * 10.0_f64.powi(rng.i32(-12..=12)));
        let (generators, mut vectors): (Array2<f64>, _) = (wild((4, 3)), wild((2, 3)));
        vectors[[0, 2]] = -(vectors[[0, 0]] * vectors[[1, 0]] + vectors[[0, 1]] * vectors[[1, 1]]) / vectors[[1, 2]];
        let (center, direction) = (vectors.row(0), vectors.row(1));
        for generators in [Array2::zeros((0, 3)), generators] {
            let set = Zonotope::new(center.to_owned(), generators).unwrap();
            let truth = |direction| {
                let along = |vector| oracle::dot(direction, &oracle::point(vector));
                set.generators().outer_iter().fold(along(center), |sum, generator| sum + along(generator).abs())
            };
            let (bound, bounds) = (set.support(direction).unwrap(), set.bounding_box().unwrap());
            assert!(exact(bound) >= truth(direction));
            assert_relative_eq!(bound, truth(direction).to_f64().unwrap(), max_relative = 1e-15, epsilon = 0.0);
            assert!(exact(bounds.support(direction).unwrap()) >= truth(direction));
        }
    }
}

#[test]
fn underflow_and_overflow_never_lower_a_support() {
    let at = |x: f64| Hyperrectangle::new(array![x, x], array![x, x]).unwrap();
    assert_eq!(at(1e-200).support(array![1e-200, 0.0].view()), Ok(5e-324));
    assert_eq!(at(1e200).support(array![-1e200, 2e200].view()), Ok(f64::INFINITY));
    let huge = Zonotope::new(array![1e308], array![[1e308]]).unwrap();
    assert!(matches!(huge.bounding_box(), Err(SetError::Precision(_))));
}

#[test]
fn a_box_agrees_with_the_zonotope_of_its_radii() {
    let bounds = Hyperrectangle::new(array![0.0, 2.0, -1.0], array![1.0, 2.0, 3.0]).unwrap();
    let zonotope =
        ConvexSet::from(Zonotope::new(bounds.center(), Array2::from_diag(&array![0.5, 0.0, 2.0])).unwrap());
    assert_same_points(bounds.vertices().unwrap().view(), zonotope.vertices().unwrap().view(), 0.0);
    for (first, second) in [(0, 2), (2, 1), (1, 1), (2, 2)] {
        assert_eq!(bounds.project(first, second).unwrap(), zonotope.project(first, second).unwrap());
    }
    assert_eq!((bounds.volume(), zonotope.contains_set(&bounds)), (Ok(0.0), Ok(true)));
    let shifted = |by: f64| {
        Hyperrectangle::new(&bounds.lower() + &array![by, 0.0, 0.0], &bounds.upper() + &array![by, 0.0, 0.0])
            .unwrap()
    };
    assert_eq!(zonotope.contains_set(shifted(1e-9)), Ok(false));
    assert_eq!(
        bounds.intersection(&shifted(1.0)),
        Hyperrectangle::new(array![1.0, 2.0, -1.0], array![1.0, 2.0, 3.0])
    );
    assert_eq!(bounds.intersection(&shifted(1.5)), Err(SetError::Empty));
}
