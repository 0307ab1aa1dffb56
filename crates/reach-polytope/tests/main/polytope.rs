use approx::{assert_abs_diff_eq, assert_relative_eq};
use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, array, concatenate};
use num_traits::ToPrimitive;
use proptest::prelude::*;
use reach_polytope::{
    ConvexSet, Hull, Hyperrectangle, Polygon, Polyhedron, Polytope, SetError, spans_positively,
};
use reach_testkit::{seeded, uniform};

use crate::oracle::{self, assert_same_points, both_signs, exact, integers, signs};

/// A simplex with cuts. Small integers make it often flat, empty or crowded at a vertex.
fn degenerate(rng: &mut Rng) -> Polyhedron {
    let dim = rng.usize(1..=4);
    let cuts = integers(rng, (5, dim), 1);
    let normals = concatenate![Axis(0), cuts, -Array2::eye(dim), Array2::ones((1, dim))];
    let offsets =
        Array1::from_shape_simple_fn(dim + 6, || [-1.0, 0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 3.0][rng.usize(..8)]);
    Polyhedron::new(normals, offsets).unwrap()
}

/// A polytope with nearly parallel facets, rows of any length, and a centre far from the origin.
fn ill_conditioned(rng: &mut Rng) -> Polyhedron {
    let dim = rng.usize(2..=3);
    let mut power = |least: i32, most: i32| 10.0_f64.powi(rng.i32(least..=most));
    let (angle, far) = (power(-15, 0), power(0, 6));
    let lengths = Array2::from_shape_simple_fn((2 * dim + 2, 1), || power(-12, 12));
    let rows = uniform(rng, (dim + 1, dim)) * angle + uniform(rng, dim);
    let normals = both_signs(&rows) * &lengths;
    let offsets = normals.dot(&(uniform(rng, dim) * far)) + &lengths.column(0) * (1e-8 + angle);
    Polyhedron::new(normals, offsets).unwrap()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn degenerate_polytopes_agree_with_exact_enumeration(seed: u64) {
        let faces = degenerate(&mut Rng::with_seed(seed));
        let truth = oracle::vertices(&faces);
        assert_eq!(faces.is_empty(), truth.is_empty());
        if truth.is_empty() {
            assert_eq!(Polytope::try_from(faces), Err(SetError::Empty));
            return Ok(());
        }
        let (set, corners) = (Polytope::try_from(faces).unwrap(), oracle::rounded(&truth));
        assert_same_points(set.vertices().unwrap().view(), corners.view(), 1e-14);
        assert_abs_diff_eq!(set.volume().unwrap(), Hull::new(corners.view()).unwrap().volume(), epsilon = 1e-12);
        let last = set.dim() - 1;
        let shadow = Polygon::new(corners.select(Axis(1), &[0, last]).view()).unwrap();
        assert_abs_diff_eq!(set.project(0, last).unwrap().area(), shadow.area(), epsilon = 1e-13);

        let lean = set.without_redundancy().unwrap();
        assert_eq!(oracle::vertices(lean.as_polyhedron()), truth);
        for dropped in 0..lean.offsets().len() {
            let mut offsets = lean.offsets().to_owned();
            offsets[dropped] += 1.0;
            assert_ne!(oracle::vertices(&Polyhedron::new(lean.normals().to_owned(), offsets).unwrap()), truth);
        }
    }

    #[test]
    fn boxes_and_supports_enclose_the_exact_set_tightly(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let faces = ill_conditioned(rng);
        let (truth, set) = (oracle::vertices(&faces), Polytope::try_from(faces).unwrap());
        let bounds = set.bounding_box().unwrap();
        let size = oracle::rounded(&truth).fold(0.0, |most, x| x.abs().max(most));
        for direction in concatenate![Axis(0), both_signs(&Array2::eye(set.dim())), uniform(rng, (2, set.dim()))].outer_iter() {
            let most = truth.iter().map(|vertex| oracle::dot(direction, vertex)).max().unwrap();
            let bound = exact(set.support(direction).unwrap());
            assert!(exact(bounds.support(direction).unwrap()) >= most);
            let slack = (bound - most).to_f64().unwrap() / size;
            assert!((0.0..=1e-12).contains(&slack), "{slack:e}");
        }
        assert_eq!(set.contains(set.inner_point()), Ok(true));
    }

    #[test]
    fn containment_is_exact_within_rounding_of_a_vertex(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let set = Polytope::try_from(ill_conditioned(rng)).unwrap();
        let vertex = set.extreme_point(uniform(rng, set.dim()).view()).unwrap();
        for _ in 0..10 {
            let point = vertex.mapv(|x| [x.next_down(), x, x.next_up()][rng.usize(..3)]);
            assert_eq!(set.contains(point.view()), Ok(oracle::contains(set.as_polyhedron(), &oracle::point(point.view()))));
        }
    }

    #[test]
    fn normals_span_just_if_their_cone_holds_only_the_origin(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (dim, count) = (rng.usize(1..=3), rng.usize(0..=7));
        let normals = integers(rng, (count, dim), 2);
        let cone = Polyhedron::new(normals.clone(), Array1::zeros(count)).unwrap();
        let cube = Polyhedron::from_bounds(-Array1::ones(dim), Array1::ones(dim)).unwrap();
        let spans = oracle::vertices(&cone.intersection(&cube).unwrap()).len() == 1;
        assert_eq!(spans_positively(normals.view()), spans);
        assert_eq!(cone.is_bounded(), spans);
        assert_eq!(Polytope::new(normals, Array1::ones(count)).err(), (!spans).then_some(SetError::Unbounded));
    }

    #[test]
    fn a_point_or_a_slice_given_by_rounded_offsets_is_not_empty(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let dim = rng.usize(2..=6);
        let point = uniform(rng, dim) * 100.0;
        let normals = both_signs(&uniform(rng, (dim + 3, dim)));
        let mut offsets = normals.dot(&point);
        let single = Polytope::new(normals.clone(), offsets.clone()).unwrap();
        assert_abs_diff_eq!(single.inner_point(), point, epsilon = 1e-10);
        assert_abs_diff_eq!(single.bounding_box().unwrap().lower(), point, epsilon = 1e-10);
        assert!(single.volume().unwrap() < 1e-20);

        offsets.iter_mut().enumerate().filter(|(row, _)| row % (dim + 3) != 0).for_each(|(_, offset)| *offset += 1.0);
        let slice = Polytope::new(normals.clone(), offsets.clone()).unwrap();
        assert_eq!(slice.volume(), Ok(0.0));
        assert_eq!(slice.bounding_box().unwrap().contains(point.view()), Ok(true));
        offsets[0] -= 1e-11;
        assert_eq!(Polytope::new(normals, offsets), Err(SetError::Empty));
    }
}

#[test]
fn cross_polytopes_have_their_textbook_vertices_and_volume() {
    for dim in 1..=6 {
        let set = Polytope::new(signs(dim), Array1::ones(1 << dim)).unwrap();
        assert_same_points(set.vertices().unwrap().view(), both_signs(&Array2::eye(dim)).view(), 0.0);
        let volume: f64 = (1..=dim).map(|k| 2.0 / k as f64).product();
        assert_relative_eq!(set.volume().unwrap(), volume, max_relative = 1e-12);
    }
}

#[test]
fn a_box_with_scaled_facets_is_rounded_outwards() {
    let bounds =
        Polytope::new(array![[3.0], [-3.0], [1.0]], array![1.0, 1.0, 7.0]).unwrap().bounding_box().unwrap();
    let above_a_third = (1.0_f64 / 3.0).next_up();
    assert_eq!(bounds, Hyperrectangle::new(array![-above_a_third], array![above_a_third]).unwrap());
}

#[test]
fn a_member_does_not_excuse_an_empty_or_unbounded_set() {
    let build = |normals, offsets| Polytope::with_member(normals, offsets, array![0.0].view());
    assert_eq!(build(array![[1.0]], array![1.0]), Err(SetError::Unbounded));
    assert_eq!(build(array![[1.0], [-1.0]], array![1.0, -2.0]), Err(SetError::Empty));
    assert_eq!(build(array![[1.0], [-1.0]], array![4.0, -2.0]).unwrap().inner_point(), array![3.0]);
}

#[test]
fn normals_that_span_only_by_rounding_fail_the_test_but_still_bound() {
    let normals = array![[1.0, 1e-17], [-1.0, 1e-17], [0.0, -1.0]];
    assert!(!spans_positively(normals.view()));
    let bounds = Polytope::new(normals, Array1::ones(3)).unwrap().bounding_box().unwrap();
    assert_relative_eq!(bounds.upper()[1], 1e17, max_relative = 1e-14);
}

#[test]
fn sets_contain_themselves_and_their_parts_but_nothing_larger() {
    let triangle =
        Polytope::new(array![[-0.3, 0.1], [0.1, -0.7], [0.9, 1.1]], array![0.1, 0.2, 0.3]).unwrap();
    let half =
        Polyhedron::from_bounds(array![0.0, f64::NEG_INFINITY], Array1::from_elem(2, f64::INFINITY)).unwrap();
    let (whole, part) = (ConvexSet::from(&triangle), ConvexSet::from(triangle.intersection(&half).unwrap()));
    let bounds = ConvexSet::from(whole.bounding_box().unwrap());
    for (outer, inner) in [(&whole, &part), (&bounds, &whole)] {
        assert_eq!(outer.contains_set(outer), Ok(true));
        assert_eq!(outer.contains_set(inner), Ok(true));
        assert_eq!(inner.contains_set(outer), Ok(false));
    }
    assert_eq!(
        triangle.intersection(&Polyhedron::new(array![[1.0, 0.0]], array![-9.0]).unwrap()),
        Err(SetError::Empty)
    );
}

#[test]
fn of_equal_facets_the_first_is_the_essential_one() {
    let set = Polytope::new(array![[0.0], [2.0], [-1.0], [1.0]], array![0.0, 2.0, 0.0, 1.0]).unwrap();
    assert_eq!(set.essential_facets().unwrap(), [1, 2]);
}
