//! Backward sets against the enumeration of linear pieces, and against closed forms.

use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, array};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};
use proptest::prelude::*;
use reach_analysis::{Backward, BackwardSets, CellVerdict, Property, PropertyKind, Refinement};
use reach_bnb::{Cancellation, Limits, Status};
use reach_bounds::{Cell, Interval};
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::{ConvexSet, Hyperrectangle, Polyhedron, Polytope, Zonotope};
use reach_templates::Axes;
use reach_testkit::{seeded, uniform};

use crate::enumeration::{Dice, STEPS};
use crate::pieces::{Polygon, Vertex, clipped, dot, evaluate, exact, through};

fn backward(system: &ClosedLoop, region: impl Into<ConvexSet>, property: Property) -> Backward<'_, DeepPoly> {
    Backward::new(system, region).properties([property]).tolerance(1e-4)
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn maps_and_sets_agree_with_all_linear_pieces(seed: u64, nodes in prop_oneof![Just(100_000), 1_u64..12]) {
        let mut dice = Dice { rng: Rng::with_seed(seed), coarse: false };
        let (system, (region, whole)) = (dice.system(), dice.initial());
        let pieces = (0..STEPS).fold(vec![whole.clone()], |pieces, _| through(&system.network(), pieces));
        let property = property_near_a_trajectory(&mut dice, &system, &region);
        let search = backward(&system, &region, property.clone()).share_gap(0.2).limits(Limits::default().nodes(nodes));
        let search = match seed % 4 {
            0 => search.template(Axes),
            1 => search.principal_axes(),
            2 => search.refined(Refinement::default()),
            _ => search,
        };
        let sets = search.run(STEPS).unwrap();
        prop_assert!(sets.stats().nodes() <= nodes);
        prop_assert!(nodes < 100_000 || sets.status() == Status::Converged, "{}", sets.status());

        let (unsafe_parts, safe_parts) = classified(&property, pieces.clone(), 0..=STEPS);
        let unsafe_area: BigRational = unsafe_parts.iter().map(area).sum();
        let [least, most] = sets.unsafe_share().map(|share| exact(share) * area(&whole));
        prop_assert!(least <= unsafe_area && unsafe_area <= most);
        for part in &unsafe_parts {
            // The cells cover the unsafe states exactly once.
            let listed: BigRational = sets.cells().iter().map(|cell| area(&within(part, cell.cell()))).sum();
            prop_assert_eq!(listed, area(part));
        }
        for cell in sets.cells().iter().filter(|cell| cell.verdict() == CellVerdict::Unsafe) {
            prop_assert!(safe_parts.iter().all(|part| area(&within(part, cell.cell())).is_zero()));
        }

        for step in sets.steps() {
            let (violating, _) = classified(&property, pieces.clone(), step.index()..=step.index());
            prop_assert!(!step.is_empty() || violating.is_empty());
            for facet in step.facets() {
                prop_assert!(violating.iter().flatten().all(|vertex| dot(facet.normal(), vertex) <= exact(facet.offset())));
                prop_assert!(sets.status() != Status::Converged || facet.gap() <= 1e-4);
                let Some(witness) = facet.witness() else { continue };
                let start = Vec::from_iter(witness.state().iter().copied().map(exact));
                let end = (0..step.index()).fold(start, |state, _| evaluate(&system.network(), state));
                let is_inside = sides(&property).all(|(normal, offset)| dot(normal, &end) <= exact(offset));
                prop_assert_eq!(is_inside, property.kind() == PropertyKind::Avoid);
                prop_assert!(region.contains(witness.state()).unwrap());
            }
        }
    }
}

/// A region around where the centre of `region` is after one step.
fn property_near_a_trajectory(dice: &mut Dice, system: &ClosedLoop, region: &ConvexSet) -> Property {
    let (normals, state) = (dice.array((3, 2)), system.network().evaluate(region.center().view()).unwrap());
    let offsets = normals.dot(&state) + dice.array(3) * 0.25 + 0.2;
    let set = Polyhedron::new(normals, offsets).unwrap();
    let property = if dice.rng.bool() { Property::avoid("p", set) } else { Property::require("p", set) };
    property.during(dice.rng.usize(..=1)..=STEPS)
}

fn sides(property: &Property) -> impl Iterator<Item = (ArrayView1<'_, f64>, f64)> {
    property.region().normals().into_outer_iter().zip(property.region().offsets().into_iter().copied())
}

/// The parts of `pieces` that violate `property` at one of `steps`, and those that do not.
fn classified(
    property: &Property,
    mut rest: Vec<Polygon>,
    steps: std::ops::RangeInclusive<usize>,
) -> (Vec<Polygon>, Vec<Polygon>) {
    let mut violating = Vec::new();
    for step in steps.filter(|step| property.steps().unwrap().contains(step)) {
        let (mut inside, mut outside) = (rest, Vec::new());
        for (normal, offset) in sides(property) {
            let excess = |vertex: &Vertex| dot(normal, &vertex[2 * step..]) - exact(offset);
            outside.extend(inside.iter().map(|part| clipped(part, |vertex| -excess(vertex))));
            inside = inside.iter().map(|part| clipped(part, excess)).collect();
        }
        if property.kind() == PropertyKind::Require {
            std::mem::swap(&mut inside, &mut outside);
        }
        violating.extend(inside.into_iter().filter(|part| !part.is_empty()));
        rest = outside.into_iter().filter(|part| !part.is_empty()).collect();
    }
    (violating, rest)
}

/// The initial states of `part` that are in `cell`.
fn within(part: &Polygon, cell: &Cell) -> Polygon {
    let is_apart = |axis: usize| {
        let values = || part.iter().map(|vertex| vertex[axis].to_f64().unwrap());
        values().all(|x| x < cell.lower()[axis]) || values().all(|x| x > cell.upper()[axis])
    };
    if is_apart(0) || is_apart(1) {
        return Polygon::new();
    }
    let mut part: Polygon = part.iter().map(|vertex| vertex[..2].to_vec()).collect();
    for axis in 0..2 {
        part = clipped(&part, |vertex| exact(cell.lower()[axis]) - &vertex[axis]);
        part = clipped(&part, |vertex| &vertex[axis] - exact(cell.upper()[axis]));
    }
    cell.cuts()
        .fold(part, |part, (normal, offset)| clipped(&part, |vertex| dot(normal, vertex) - exact(offset)))
}

/// Twice the area of its initial states.
fn area(part: &Polygon) -> BigRational {
    let edges = part.iter().zip(part.iter().cycle().skip(1));
    edges.map(|(a, b)| &a[0] * &b[1] - &a[1] * &b[0]).sum::<BigRational>().abs()
}

/// The state stays where it is.
fn still(states: usize) -> ClosedLoop {
    let zero = Network::sequential([(Array2::zeros((1, states)), array![0.0], Activation::Identity)]);
    ClosedLoop::new(Plant::new(Array2::eye(states), Array2::zeros((states, 1))).unwrap(), zero.unwrap())
        .unwrap()
}

fn cube(states: usize) -> Hyperrectangle {
    Hyperrectangle::new(Array1::from_elem(states, -1.0), Array1::ones(states)).unwrap()
}

fn half_space(normal: Array1<f64>, offset: f64) -> Property {
    let set = Polyhedron::new(normal.insert_axis(ndarray::Axis(0)), array![offset]).unwrap();
    Property::avoid("p", set).during(1..=1)
}

/// A loop in the plane with many linear pieces, and an obstacle that some of the square hits.
fn winding() -> (ClosedLoop, Property) {
    let rng = &mut Rng::with_seed(5);
    let layers = [(16, 2, Activation::Relu), (16, 16, Activation::Relu), (2, 16, Activation::Identity)];
    let layers = layers.map(|(rows, columns, activation)| {
        (uniform(rng, (rows, columns)) * 0.5, uniform(rng, rows) * 0.1, activation)
    });
    let system = ClosedLoop::new(
        Plant::new(Array2::eye(2), Array2::eye(2)).unwrap(),
        Network::sequential(layers).unwrap(),
    );
    let obstacle = Polyhedron::from_bounds(array![-0.4, -0.4], array![0.4, 0.4]).unwrap();
    (system.unwrap(), Property::avoid("p", obstacle))
}

#[track_caller]
fn assert_share(sets: &BackwardSets, share: f64) {
    let [least, most] = sets.unsafe_share();
    assert!(least <= share && share <= most, "{share} is outside {least}..{most}");
    assert_eq!(sets.status(), Status::Converged);
    assert!(most - least <= sets.share_gap() * most);
}

#[test]
fn half_of_a_cube_is_on_one_side_of_a_plane_through_its_centre_in_any_dimension() {
    for (states, gap) in [(1, 1e-9), (3, 1e-9), (5, 1e-9), (8, 0.1), (20, 0.2)] {
        let normal = Array1::from_shape_fn(states, |i| 1.0 + i as f64 / 7.0);
        assert_share(
            &backward(&still(states), cube(states), half_space(normal, 0.0))
                .share_gap(gap)
                .limits(Limits::default().nodes(100))
                .run(1)
                .unwrap(),
            0.5,
        );
    }
}

#[test]
fn shares_are_of_the_states_of_a_zonotope_and_of_the_free_states_of_a_box() {
    // A hexagon of area 12, of which 2.5 is right of x = 1. Only an eighth of its weights are.
    let hexagon = Zonotope::new(array![0.0, 0.0], array![[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]).unwrap();
    let sets =
        backward(&still(2), hexagon, half_space(array![-1.0, 0.0], -1.0)).share_gap(1e-9).run(1).unwrap();
    assert_share(&sets, 2.5 / 12.0);

    let segment = Hyperrectangle::new(array![0.0, 3.0], array![4.0, 3.0]).unwrap();
    assert_share(&backward(&still(2), segment, half_space(array![1.0, 1.0], 4.0)).run(1).unwrap(), 0.25);
}

#[test]
fn a_flat_polytope_is_refused() {
    let normals = array![[1.0, 1.0], [-1.0, -1.0], [1.0, 0.0], [-1.0, 0.0]];
    let diagonal = Polytope::new(normals, array![0.0, 0.0, 1.0, 1.0]).unwrap();
    let error = backward(&still(2), diagonal, half_space(array![1.0, 0.0], 0.0)).run(1).unwrap_err();
    assert!(error.to_string().contains("no volume"), "{error}");
}

#[test]
fn a_region_that_only_touches_a_required_box_at_the_start_is_all_safe() {
    let stay = Property::require("p", cube(2)).during(0..=0);
    let sets = backward(&still(2), cube(2), stay).run(1).unwrap();
    assert!(sets.status() == Status::Converged && sets.cells().is_empty() && sets.steps()[0].is_empty());
    assert_eq!(sets.unsafe_share(), [0.0; 2]);
}

#[test]
fn a_violation_of_no_volume_ends_by_itself_and_stays_on_the_map() {
    let sets = backward(&still(2), cube(2), half_space(array![1.0, 0.0], -1.0)).run(1).unwrap();
    assert_eq!(sets.status(), Status::PrecisionLimit);
    assert!(sets.cells().iter().any(|cell| cell.cell().lower()[0] == -1.0) && !sets.steps()[0].is_empty());
}

#[test]
fn with_noise_a_state_is_unsafe_if_some_noise_leads_to_a_violation() {
    // x' = |x + v| + w, with |v| <= 0.5 and |w| <= 0.25, can be in [0, 0.5] exactly from |x| <= 1.25.
    let hidden = (array![[1.0], [-1.0]], array![0.0, 0.0], Activation::Relu);
    let controller = Network::sequential([hidden, (array![[1.0, 1.0]], array![0.0], Activation::Identity)]);
    let system =
        ClosedLoop::new(Plant::new(array![[0.0]], array![[1.0]]).unwrap(), controller.unwrap()).unwrap();
    let system = system.with_sensor_noise(array![-0.5], array![0.5]).unwrap();
    let system = system.with_process_noise(array![-0.25], array![0.25]).unwrap();
    let region = Hyperrectangle::new(array![-2.0], array![3.0]).unwrap();
    let obstacle =
        Property::avoid("p", Polyhedron::from_bounds(array![0.0], array![0.5]).unwrap()).during(1..=1);
    let sets = backward(&system, region, obstacle).run(1).unwrap();
    assert_share(&sets, 0.5);
    for facet in sets.steps()[0].facets() {
        let witness = facet.witness().unwrap();
        let end = (witness.state()[0] + witness.sensor_noise().unwrap()[[0, 0]]).abs()
            + witness.process_noise().unwrap()[[0, 0]];
        assert!((1.25..=1.2501).contains(&facet.offset()) && (0.0..=0.5).contains(&end), "{facet:?}");
    }
}

#[test]
fn a_propagator_without_planes_converges_too() {
    let system = still(2);
    let search =
        backward(&system, cube(2), half_space(array![1.0, 2.0], 0.0)).propagator(Interval::default());
    assert_share(&search.share_gap(0.05).tolerance(0.05).run(1).unwrap(), 0.5);
}

#[test]
fn one_thread_and_three_give_the_same_map() {
    let (system, obstacle) = winding();
    let [one, three] = [1, 3].map(|threads| {
        let search = backward(&system, cube(2), obstacle.clone()).share_gap(1e-3);
        search.limits(Limits::default().threads(threads)).run(4).unwrap()
    });
    assert!(one.status() == Status::Converged && one.stats().nodes() > 200, "{:?}", one.stats());
    assert_eq!(
        (one.cells(), one.steps(), one.unsafe_share()),
        (three.cells(), three.steps(), three.unsafe_share())
    );
}

#[test]
fn every_limit_leaves_bounds_around_the_converged_ones() {
    let ((system, obstacle), cancellation) = (winding(), Cancellation::new());
    let search = || backward(&system, cube(2), obstacle.clone()).share_gap(1e-3);
    let converged = search().run(4).unwrap();
    cancellation.cancel();
    for (limits, status) in [
        (Limits::default().nodes(40), Status::NodeLimit),
        (Limits::default().memory(40_000), Status::MemoryLimit),
        (Limits::default().time(std::time::Duration::ZERO), Status::TimeLimit),
        (Limits::default().cancellation(cancellation), Status::Interrupted),
    ] {
        let stopped = search().limits(limits).run(4).unwrap();
        assert_eq!(stopped.status(), status);
        let ([least, most], [low, high]) = (stopped.unsafe_share(), converged.unsafe_share());
        assert!(least <= high && low <= most);
        for (step, known) in stopped.steps().iter().zip(converged.steps()) {
            let mut witnesses = known.facets().iter().map(|facet| facet.witness().unwrap().state());
            assert!(witnesses.all(|state| step.polyhedron().unwrap().contains(state).unwrap()));
        }
    }
}
