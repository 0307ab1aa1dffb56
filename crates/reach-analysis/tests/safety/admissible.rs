//! The start of a witness or a counterexample, as floats, lies in the initial set, or says that it may not.

use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, array};
use reach_analysis::{Counterexample, Property, Reachability, Tube, Verification};
use reach_bnb::Status;
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::{ConvexSet, Polyhedron, Polytope, Zonotope};
use reach_templates::Axes;
use reach_testkit::{Exact, uniform};

use crate::pieces::exact;
use crate::queries::{each, ratio, sat, x, y};

/// `x' = a x`.
fn linear(a: Array2<f64>) -> ClosedLoop {
    let zero = Network::sequential([(Array2::zeros((1, a.nrows())), array![0.0], Activation::Identity)]);
    let b = Array2::zeros((a.nrows(), 1));
    ClosedLoop::new(Plant::new(a, b).unwrap(), zero.unwrap()).unwrap()
}

fn polytope(normals: Array2<f64>, offsets: Array1<f64>) -> ConvexSet {
    Polytope::new(normals, offsets).unwrap().into()
}

/// The part of `normal * x = offset` in a cube.
fn flat(normal: &[f64], offset: f64) -> ConvexSet {
    let (row, axes) =
        (Array2::from_shape_fn((1, normal.len()), |(_, i)| normal[i]), Array2::eye(normal.len()));
    let normals = ndarray::concatenate![ndarray::Axis(0), row, -&row, axes, -&axes];
    polytope(normals, [offset, -offset].into_iter().chain(vec![0.7; 2 * normal.len()]).collect())
}

/// Membership in exact arithmetic. A zonotope must be in the plane.
fn holds(set: &ConvexSet, state: ArrayView1<f64>) -> bool {
    let state = Exact::all(state);
    match set {
        ConvexSet::Polytope(set) => set
            .normals()
            .outer_iter()
            .zip(set.offsets())
            .all(|(normal, &offset)| Exact::dot(normal, &state) <= offset),
        ConvexSet::Zonotope(set) => {
            set.generators().outer_iter().flat_map(|g| [[g[1], -g[0]], [g[0], g[1]]]).all(|normal| {
                let along = |vector: ArrayView1<f64>| Exact::dot(&normal, &Exact::all(vector));
                let reach =
                    set.generators().outer_iter().fold(Exact::default(), |sum, g| sum + along(g).abs());
                (Exact::dot(&normal, &state) - along(set.center())).abs() <= reach
            })
        }
        _ => unreachable!("a box is made of floats"),
    }
}

fn sets(system: &ClosedLoop, initial: &ConvexSet, tolerance: f64) -> Tube {
    Reachability::<DeepPoly>::new(system, initial).template(Axes).tolerance(tolerance).run(1).unwrap()
}

/// A counterexample to staying out of `normal * x <= offset` after one step of `x' = x`.
fn violation(initial: &ConvexSet, normal: Array1<f64>, offset: f64) -> Counterexample {
    let region = Polyhedron::new(normal.insert_axis(ndarray::Axis(0)), array![offset]).unwrap();
    let (system, property) =
        (linear(Array2::eye(initial.dim())), Property::avoid("region", region).during(1..=1));
    let report = Verification::<DeepPoly>::new(&system, initial).properties([property]).run(1).unwrap();
    report.counterexample().unwrap().clone()
}

/// Every witness is in the set, and so is a counterexample near each extreme.
fn assert_admissible(initial: &ConvexSet, tolerance: f64) {
    let tube = sets(&linear(Array2::eye(initial.dim())), initial, tolerance);
    assert_eq!(tube.status(), Status::Converged, "{initial:?}");
    for facet in tube.step(1).facets() {
        assert!(
            facet.witness().is_admissible() && holds(initial, facet.witness().state()),
            "{facet:?} in {initial:?}"
        );
        let level = facet.attained() - tolerance;
        let found = violation(initial, -&facet.normal(), -level);
        let start = found.witness().state();
        assert!(!found.is_rounded() && found.witness().is_admissible() && holds(initial, start), "{found:?}");
        assert!(Exact::dot(facet.normal(), &Exact::all(start)) >= level);
    }
}

#[test]
fn a_bound_between_floats_is_met_from_inside() {
    assert_admissible(&polytope(array![[10.0], [-1.0]], array![1.0, 0.0]), 1e-6);
}

#[test]
fn witnesses_lie_in_small_polytopes_far_from_the_origin() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..20 {
        let (turn, center): (Array2<f64>, _) =
            (uniform(&mut rng, (2, 2)) + Array2::<f64>::eye(2) * 2.0, uniform(&mut rng, 2) * 1e6);
        let normals = ndarray::concatenate![ndarray::Axis(0), turn, -&turn];
        let offsets = normals.dot(&center) + 10f64.powi(-rng.i32(0..7));
        assert_admissible(&polytope(normals, offsets), 1e-7);
    }
}

#[test]
fn a_converged_gap_is_true_of_the_exact_polytope() {
    let normals = array![[1.0, -1.0], [-1.0, 1.0], [1.0, 1.0], [-1.0, -1.0]];
    let initial = polytope(normals, array![0.001, 0.001, 2000000.001, -1999999.999]);
    let tube = sets(&linear(array![[1.0, -1.0], [0.0, 0.0]]), &initial, 3.7e-9);
    for facet in tube.step(1).facets().iter().filter(|facet| facet.normal()[0] != 0.0) {
        assert!(holds(&initial, facet.witness().state()));
        assert!(facet.attained() <= 0.001 && 0.001 <= facet.offset(), "{facet:?}");
    }
}

#[test]
fn witnesses_lie_exactly_on_a_flat_polytope_that_holds_floats() {
    for (normal, offset) in [
        (&[1.0, -1.0][..], 0.0),
        (&[1.0, 1.0], 1.0),
        (&[3.0, 5.0], 1.0),
        (&[1.0, 1.0, 1.0], 1.0),
        (&[2.0, -3.0, 7.0], 0.5),
        (&[0.1, -0.1], 0.0),
        (&[1.0, 0.0], 0.3),
    ] {
        assert_admissible(&flat(normal, offset), 1e-6);
    }
}

#[test]
fn a_set_without_floats_says_so() {
    let initial = flat(&[3.0, 0.0], 1.0);
    let tube = sets(&linear(Array2::eye(2)), &initial, 1e-6);
    assert_eq!(tube.status(), Status::Converged);
    assert!(tube.step(1).facets().iter().all(|facet| !facet.witness().is_admissible()));
    let found = violation(&initial, array![0.0, 1.0], 0.0);
    assert!(found.is_rounded() && !found.witness().is_admissible());
    assert!((found.witness().state()[0] - 1.0 / 3.0).abs() < 1e-15);
}

#[test]
fn a_violation_between_floats_is_rounded_into_the_set() {
    // Only the states from the float below a tenth, which is left out, up to a tenth violate.
    let initial = polytope(array![[10.0], [-1.0]], array![1.0, 0.0]);
    let limit = Polyhedron::new(array![[1.0]], array![0.1_f64.next_down()]).unwrap();
    let system = linear(Array2::eye(1));
    let report = Verification::<DeepPoly>::new(&system, &initial)
        .properties([Property::require("limit", limit)])
        .run(1);
    let report = report.unwrap();
    let found = report.counterexample().unwrap();
    assert!(
        found.is_rounded() && found.witness().is_admissible() && holds(&initial, found.witness().state())
    );
}

#[test]
fn the_rounded_states_of_a_zonotope_stay_in_it() {
    let mut rng = Rng::with_seed(2);
    for case in 0..40 {
        let center = uniform(&mut rng, 2) * 10f64.powi(rng.i32(0..5));
        let generators = uniform(&mut rng, (2 + case % 4, 2));
        let generators = if case % 8 == 0 { generators * Array2::<f64>::eye(2) } else { generators };
        assert_admissible(&Zonotope::new(center, generators).unwrap().into(), 1e-6);
    }
}

#[test]
fn a_flat_zonotope_has_exact_witnesses_or_says_that_they_are_rounded() {
    let segment = |center, generator| ConvexSet::from(Zonotope::new(center, generator).unwrap());
    assert_admissible(&segment(array![1.0, 2.0], array![[0.5, 0.75]]), 1e-6);
    assert_admissible(&segment(array![0.3, 0.7], array![[0.1, 0.0]]), 1e-6);

    let decimals = segment(array![1.0, 2.0], array![[0.1, 0.3]]);
    for facet in sets(&linear(Array2::eye(2)), &decimals, 1e-6).step(1).facets() {
        assert!(!facet.witness().is_admissible() && !holds(&decimals, facet.witness().state()));
    }
}

#[test]
fn an_assignment_is_made_of_floats_beside_a_slanted_constraint() {
    let slanted = (x(0) * 3.0 + x(1) * 7.0).at_most(ratio(1, 10));
    let inputs = [x(0).at_least(0.0), x(1).at_least(0.0), slanted];
    let assignment = sat(
        &each(2, Activation::Relu),
        inputs.into_iter().chain([(y(0) * 3.0 + y(1) * 7.0).at_least(0.1 - 1e-14)]),
    );
    assert!(assignment.input().iter().zip(assignment.exact_input()).all(|(&float, x)| exact(float) == *x));
}
