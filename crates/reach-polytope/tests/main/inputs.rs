use std::fmt::Debug;

use approx::{assert_relative_eq, assert_relative_ne};
use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use proptest::prelude::*;
use reach_polytope::{ConvexSet, Hull, Hyperrectangle, Polyhedron, Polytope, SetError, Zonotope};
use reach_testkit::seeded;

use crate::oracle;

fn message(result: Result<impl Debug, SetError>) -> String {
    result.unwrap_err().to_string()
}

fn interval(upper: f64) -> Hyperrectangle {
    Hyperrectangle::new(array![0.0], array![upper]).unwrap()
}

#[test]
fn errors_name_what_was_found_and_where() {
    let cases = [
        (message(Hyperrectangle::new(array![0.0, 2.0], array![1.0, 1.0])), "lower[1] is 2 and upper[1] is 1"),
        (
            message(Hyperrectangle::new(array![0.0], array![1.0, 1.0])),
            "lower has 1 entry, but upper has 2 entries",
        ),
        (message(Hyperrectangle::new(array![0.0], array![f64::INFINITY])), "upper[0] is inf"),
        (message(Polyhedron::from_bounds(array![f64::NAN], array![1.0])), "lower[0] is NaN"),
        (message(Zonotope::new(array![0.0], array![[1.0], [f64::NAN]])), "generators[1][0] is NaN"),
        (message(Polytope::new(array![[1.0]], array![])), "normals has 1 row, but offsets has 0 entries"),
        (message(Hull::new(Array2::zeros((0, 2)).view())), "there are no points"),
        (message(interval(1.0).project(0, 1)), "there is no coordinate 1"),
        (message(interval(1.0).support(array![1.0, 2.0].view())), "the direction has 2 entries"),
    ];
    for (found, wanted) in cases {
        assert!(found.contains(wanted), "{found}");
    }
}

#[test]
fn approximate_equality_needs_the_same_kind_and_shape() {
    assert_relative_eq!(ConvexSet::from(interval(0.1 + 0.2)), ConvexSet::from(interval(0.3)));
    assert_relative_ne!(interval(0.3), interval(0.31));
    assert_relative_ne!(
        ConvexSet::from(interval(1.0)),
        ConvexSet::from(Zonotope::new(array![0.0], array![[1.0]]).unwrap())
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn extreme_coefficients_give_an_error_or_a_box_that_encloses(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let sizes = [0.0, 1.0, 1.0, 1.0, 0.3, 3.0, 5e-324, 1e-300, 1e-160, 1e-20, 1e20, 1e160, f64::MAX];
        let mut size = || sizes[rng.usize(..sizes.len())];
        let normals = oracle::signs(2).mapv(|sign| sign * size());
        let faces = Polyhedron::new(normals.clone(), Array1::from_shape_simple_fn(4, size)).unwrap();
        let zonotope = Zonotope::new(normals.row(0).to_owned(), normals.clone()).unwrap();
        let polytope = Polytope::try_from(faces.clone());
        assert_ne!(polytope, Err(SetError::Empty), "the origin is a member");
        if let Ok(bounds) = polytope.clone().and_then(|set| set.bounding_box()) {
            assert!(oracle::vertices(&faces).iter().all(|vertex| oracle::contains(&(&bounds).into(), vertex)));
        }
        if let Ok(facets) = zonotope.to_polytope() {
            assert!(oracle::contains(facets.as_polyhedron(), &oracle::point(zonotope.center())));
        }
        for set in polytope.into_iter().map(ConvexSet::from).chain([zonotope.into()]) {
            assert!(set.center().iter().all(|x| x.is_finite()));
            assert!(set.volume().ok().is_none_or(|volume| volume >= 0.0));
            assert!(set.vertices().iter().flatten().all(|x| x.is_finite()));
            assert!(set.project(0, 1).ok().is_none_or(|shadow| shadow.vertices().iter().all(|x| x.is_finite())));
        }
        if let Ok(hull) = Hull::new(normals.view()) {
            assert!(normals.outer_iter().all(|point| oracle::contains(hull.as_polyhedron(), &oracle::point(point))));
        }
    }
}

#[cfg(feature = "serde")]
#[test]
fn saved_sets_come_back_equal_and_are_checked_again() {
    let zonotope = Zonotope::new(array![0.1], Array2::zeros((0, 1))).unwrap();
    let sets: Vec<ConvexSet> =
        vec![interval(0.1).into(), zonotope.into(), Polytope::from(&interval(0.3)).into()];
    let all = (
        sets,
        Polyhedron::new(Array2::zeros((0, 3)), array![]).unwrap(),
        Hull::new(oracle::signs(2).view()).unwrap(),
    );
    assert_eq!(all, serde_json::from_str(&serde_json::to_string(&all).unwrap()).unwrap());
    for (text, cause) in [
        (r#"{"box": {"lower": [1], "upper": [0]}}"#, "lower must not be above upper"),
        (r#"{"polytope": {"normals": [[1]], "offsets": [0]}}"#, "unbounded"),
        (r#"{"polytope": {"normals": [[1], [1, 2]], "offsets": [0, 0]}}"#, "normals[1] has 2 entries"),
    ] {
        assert!(serde_json::from_str::<ConvexSet>(text).unwrap_err().to_string().contains(cause));
    }
}
