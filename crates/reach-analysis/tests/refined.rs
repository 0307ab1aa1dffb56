//! The refined template, against sets whose convex hulls are known by other means.

use std::time::Duration;

use approx::assert_relative_eq;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, array, s};
use reach_analysis::{AnalysisError, Reachability, Refinement, Step, Tube};
use reach_bnb::{Cancellation, Limits, Status};
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::{ConvexSet, Hull, Hyperrectangle, Polytope, Zonotope, nearest_weights};
use reach_testkit::uniform;

fn refined<'a>(
    system: &'a ClosedLoop,
    initial: impl Into<ConvexSet>,
    tolerance: f64,
) -> Reachability<'a, DeepPoly> {
    Reachability::new(system, initial).tolerance(tolerance).refined(Refinement::default())
}

fn cube(dim: usize) -> Hyperrectangle {
    Hyperrectangle::new(-Array1::ones(dim), Array1::ones(dim)).unwrap()
}

/// A loop near the identity, with one hidden layer of `width` neurons.
fn random_loop(seed: u64, dim: usize, width: usize, activation: Activation) -> ClosedLoop {
    let rng = &mut Rng::with_seed(seed);
    let hidden = (uniform(rng, (width, dim)), 0.5 * uniform(rng, width), activation);
    let controller =
        Network::sequential([hidden, (uniform(rng, (2, width)), uniform(rng, 2), Activation::Identity)]);
    let a = 0.8 * Array2::<f64>::eye(dim) + uniform(rng, (dim, dim)) / (2.0 * dim as f64);
    ClosedLoop::new(Plant::new(a, 0.5 * uniform(rng, (dim, 2))).unwrap(), controller.unwrap()).unwrap()
}

/// `x' = x + u`, where `u` adds the magnitude of the last state to the first.
fn fold(dim: usize) -> ClosedLoop {
    let mut reads = Array2::zeros((2, dim));
    reads.column_mut(dim - 1).assign(&array![1.0, -1.0]);
    let controller = Network::sequential([(reads, array![0.0, 0.0], Activation::Relu)]).unwrap();
    let mut b = Array2::zeros((dim, 2));
    b.row_mut(0).fill(1.0);
    ClosedLoop::new(Plant::new(Array2::eye(dim), b).unwrap(), controller).unwrap()
}

fn distance(points: &Array2<f64>, target: ArrayView1<f64>) -> f64 {
    let mix = nearest_weights(points.view(), target).unwrap().into_iter();
    mix.fold(target.to_owned(), |way, (row, weight)| way - weight * &points.row(row)).pow2().sum().sqrt()
}

/// The greatest distance from a vertex of the step's polytope to the hull of `points`.
fn reach_beyond(step: &Step, points: &Array2<f64>) -> f64 {
    step.polytope()
        .vertices()
        .unwrap()
        .outer_iter()
        .map(|vertex| distance(points, vertex))
        .fold(0.0, f64::max)
}

/// Checks the sets against runs from `starts`, with any noise at random corners, and each proved distance
/// against the inner points.
fn check(tube: &Tube, system: &ClosedLoop, starts: Array2<f64>) {
    let (network, mut rng) = (system.network(), Rng::with_seed(3));
    let mut states = starts;
    for step in tube.steps() {
        for mut state in states.outer_iter_mut() {
            let boxes = system.process_noise().into_iter().chain(system.sensor_noise());
            let noise = boxes.flat_map(|(lower, upper)| lower.into_iter().zip(upper));
            let noise = noise.map(|(&lower, &upper)| if rng.bool() { lower } else { upper });
            let input: Array1<_> = state.iter().copied().chain(noise).collect();
            state.assign(&network.evaluate(input.view()).unwrap());
        }
        let (polytope, inner) = (step.polytope(), step.inner_points().unwrap().to_owned());
        for points in [&states, &inner] {
            assert!(
                (points.dot(&polytope.normals().t()) - polytope.offsets())
                    .iter()
                    .all(|&excess| excess <= 1e-12)
            );
        }
        let reported = step.hull_distance().unwrap();
        assert_eq!(reported.is_proved(), polytope.dim() <= 3);
        if reported.is_proved() {
            let measured = reach_beyond(step, &inner);
            assert!(
                (measured - 1e-14..measured + 1e-9).contains(&reported.value()),
                "{reported:?} for {measured}"
            );
        }
    }
}

/// Points of the cube, many of them on its faces, edges and corners.
fn in_cube(dim: usize) -> Array2<f64> {
    uniform(&mut Rng::with_seed(2), (500, dim)).mapv(|x| (2.0 * x).clamp(-1.0, 1.0))
}

fn assert_close(tube: &Tube) {
    assert_eq!(tube.status(), Status::Converged);
    for step in tube.steps() {
        let distance = step.hull_distance().unwrap().value();
        assert!(
            distance <= tube.tolerance() && step.gap() <= tube.tolerance(),
            "{distance} at step {}",
            step.index()
        );
    }
}

#[test]
fn a_folded_cube_gets_exactly_the_facets_of_its_hull() {
    for dim in 2..=5 {
        let system = fold(dim);
        let tube = refined(&system, cube(dim), 1e-9).run(2).unwrap();
        assert_close(&tube);
        check(&tube, &system, in_cube(dim));
        // The first state runs from `k |last| - 1` to `k + 1` at step `k`.
        for (step, k) in tube.steps().iter().zip([1.0, 2.0]) {
            assert_eq!(step.facets().len(), 2 * dim + 1);
            let volume = (2.0 + k / 2.0) * 2.0_f64.powi(dim as i32 - 1);
            assert_relative_eq!(step.polytope().volume().unwrap(), volume, max_relative = 1e-8);
        }
    }
}

#[test]
fn random_loops_come_within_the_tolerance_with_no_redundant_facet() {
    for (seed, dim, width) in [(0, 1, 4), (1, 2, 8), (2, 2, 8), (3, 2, 12), (4, 3, 3), (5, 3, 4)] {
        let system = random_loop(seed, dim, width, Activation::Relu);
        let tube = refined(&system, cube(dim), 1e-6).run(3).unwrap();
        assert_close(&tube);
        check(&tube, &system, in_cube(dim));
        for step in tube.steps() {
            assert_eq!(step.polytope().essential_facets().unwrap().len(), step.facets().len());
        }
    }
}

#[test]
fn a_proved_distance_is_at_least_that_to_the_true_hull() {
    let system = fold(2);
    let hull = array![[2.0, 1.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0], [2.0, -1.0]];
    for most in 3..=5 {
        let tube =
            refined(&system, cube(2), 1e-6).refined(Refinement::default().max_facets(most)).run(1).unwrap();
        let (step, truth) = (tube.step(1), reach_beyond(tube.step(1), &hull));
        assert_eq!((tube.status(), step.facets().len()), (Status::Converged, most));
        assert!((truth..truth + 1e-6).contains(&step.hull_distance().unwrap().value()));
        assert_eq!(truth > 0.1, most < 5);
    }
}

#[test]
fn a_proved_distance_allows_for_the_rounding_of_the_simulations() {
    // In floating point every state goes to 0. In truth the loop is the identity.
    let layers = [
        (array![[1.0]], array![1e17], Activation::Relu),
        (array![[1.0]], array![-1e17], Activation::Identity),
    ];
    let system = ClosedLoop::new(
        Plant::new(array![[0.0]], array![[1.0]]).unwrap(),
        Network::sequential(layers).unwrap(),
    )
    .unwrap();
    let initial = Hyperrectangle::new(array![3.0], array![4.0]).unwrap();
    let tube = refined(&system, initial, 1e-3).limits(Limits::default().nodes(100)).run(1).unwrap();
    assert_ne!(tube.status(), Status::Converged);
    assert!(
        tube.step(1).hull_distance().unwrap().value() >= reach_beyond(tube.step(1), &array![[3.0], [4.0]])
    );
}

#[test]
fn smooth_activations_and_noise_come_within_the_tolerance() {
    let spread = || (array![-0.02, -0.01], array![0.01, 0.03]);
    let noisy = random_loop(1, 2, 4, Activation::Relu).with_process_noise(spread().0, spread().1).unwrap();
    for system in
        [random_loop(6, 2, 5, Activation::Tanh), noisy.with_sensor_noise(spread().0, spread().1).unwrap()]
    {
        let tube = refined(&system, cube(2), 2e-3).run(3).unwrap();
        assert_close(&tube);
        check(&tube, &system, in_cube(2));
    }
}

#[test]
fn flat_sets_and_every_kind_of_initial_set_come_within_the_tolerance() {
    let system = random_loop(7, 3, 4, Activation::Relu);
    let run = |initial: ConvexSet, starts: Array2<f64>| {
        let tube = refined(&system, initial, 1e-5).run(2).unwrap();
        assert_close(&tube);
        check(&tube, &system, starts);
    };
    for widths in
        [array![0.0, 0.0, 0.0], array![0.0, 1.0, 0.0], array![1.0, 0.0, 1.0], array![1.0, 1e-9, 1.0]]
    {
        run(Hyperrectangle::new(-&widths, widths.clone()).unwrap().into(), in_cube(3) * widths);
    }
    for count in [1, 2, 5] {
        let generators = 0.5 * uniform(&mut Rng::with_seed(4), (count, 3));
        run(
            Zonotope::new(Array1::zeros(3), generators.clone()).unwrap().into(),
            in_cube(count).dot(&generators),
        );
    }
    // A tetrahedron, and then its slanted face, whose vertices are not `f64`s.
    let normals =
        array![[-1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, -1.0], [3.0, 1.0, 7.0], [-3.0, -1.0, -7.0]];
    for rows in [4, 5] {
        let offsets = array![0.0, 0.0, 0.0, 1.0, -1.0].slice_move(s![..rows]);
        let polytope = Polytope::new(normals.slice(s![..rows, ..]).to_owned(), offsets).unwrap();
        run((&polytope).into(), polytope.vertices().unwrap());
    }
}

#[test]
fn a_plant_that_flattens_the_set_gives_a_flat_polytope() {
    let controller = random_loop(8, 2, 6, Activation::Relu).controller().clone();
    let plant = Plant::new(array![[0.5, 0.25], [1.0, 0.5]], array![[0.5, 0.0], [1.0, 0.0]]).unwrap();
    let system = ClosedLoop::new(plant, controller).unwrap();
    let tube = refined(&system, cube(2), 1e-7).run(3).unwrap();
    assert_close(&tube);
    check(&tube, &system, in_cube(2));
    assert!(tube.steps().iter().all(|step| step.polytope().volume().unwrap() < 1e-6));
}

#[test]
fn a_jacobian_that_nearly_flattens_a_round_set_does_not_spoil_it() {
    // Near the centre the loop all but loses the last state. Away from it, a dead zone lets it through.
    let (mut reads, mut b, mut a) = (Array2::zeros((2, 4)), Array2::zeros((4, 2)), Array2::eye(4));
    reads.column_mut(3).assign(&array![1.0, -1.0]);
    b.row_mut(3).assign(&array![1.0, -1.0]);
    a.column_mut(3).fill(1e-9);
    a.slice_mut(s![3, ..3]).fill(0.5);
    let controller = Network::sequential([(reads, array![-0.1, -0.1], Activation::Relu)]).unwrap();
    let system = ClosedLoop::new(
        Plant::new(a.dot(&random_loop(1, 4, 1, Activation::Relu).plant().a()), b).unwrap(),
        controller,
    )
    .unwrap();
    let stopped = refined(&system, cube(4), 1e-4).limits(Limits::default().nodes(1)).run(1).unwrap();
    assert!(stopped.step(1).hull_distance().unwrap().value() < 5.0);
    let tube = refined(&system, cube(4), 1e-4).run(1).unwrap();
    assert_close(&tube);
    check(&tube, &system, in_cube(4));
}

#[test]
fn an_affine_loop_keeps_the_faces_of_its_box_in_any_dimension() {
    for (seed, dim) in (0..8).zip(9..).chain([(9, 6), (9, 12), (9, 30)]) {
        let system = random_loop(seed, dim, 3, Activation::Identity);
        let tube = refined(&system, cube(dim), 1e-8).run(2).unwrap();
        assert_close(&tube);
        check(&tube, &system, in_cube(dim));
        assert!(tube.steps().iter().all(|step| step.facets().len() == 2 * dim));
    }
}

#[test]
fn more_facets_give_smaller_sets_and_the_estimate_is_near_the_truth() {
    let (system, mut last) = (random_loop(10, 4, 5, Activation::Relu), f64::INFINITY);
    for most in [5, 8, 16, 48] {
        let tube =
            refined(&system, cube(4), 1e-4).refined(Refinement::default().max_facets(most)).run(2).unwrap();
        assert_eq!(tube.status(), Status::Converged);
        check(&tube, &system, in_cube(4));
        let (step, inner) = (tube.step(2), tube.step(2).inner_points().unwrap());
        let volume = step.polytope().volume().unwrap();
        assert!(step.facets().len() <= most && volume < last, "{most} facets give {volume} after {last}");
        assert!(volume > Hull::new(inner).unwrap().volume());
        let measured = reach_beyond(step, &inner.to_owned());
        assert!((0.5 * measured..=measured + 1e-9).contains(&step.hull_distance().unwrap().value()));
        last = volume;
    }
}

#[test]
fn the_sets_are_the_same_on_any_number_of_threads() {
    for (dim, activation) in [(2, Activation::Tanh), (4, Activation::Relu)] {
        let system = random_loop(11, dim, 6, activation);
        let run = |threads| {
            refined(&system, cube(dim), 1e-3).limits(Limits::default().threads(threads)).run(2).unwrap()
        };
        let (one, many) = (run(1), run(4));
        assert_eq!(one.status(), Status::Converged);
        assert_eq!(one.steps(), many.steps());
    }
}

#[test]
fn a_run_that_is_stopped_is_sound_and_says_so() {
    let system = random_loop(3, 2, 12, Activation::Relu);
    let run = |limits| {
        let tube = refined(&system, cube(2), 1e-6)
            .refined(Refinement::default().max_facets(20))
            .limits(limits)
            .run(3)
            .unwrap();
        check(&tube, &system, in_cube(2));
        assert!(tube.steps().iter().all(|step| step.facets().len() <= 20));
        tube
    };
    let nodes = run(Limits::default()).stats().nodes();
    for allowed in [1, nodes / 4, nodes / 2, nodes * 3 / 4] {
        let tube = run(Limits::default().nodes(allowed));
        assert_eq!(tube.status(), Status::NodeLimit);
        // The root of a search is always bounded.
        assert!(tube.stats().nodes() <= allowed + 1);
    }
    let cancellation = Cancellation::new();
    cancellation.cancel();
    assert_eq!(run(Limits::default().cancellation(cancellation)).status(), Status::Interrupted);
    assert_eq!(run(Limits::default().time(Duration::ZERO)).status(), Status::TimeLimit);
    assert_eq!(run(Limits::default().memory(1)).status(), Status::MemoryLimit);
}

#[test]
fn a_tolerance_below_the_rounding_ends_at_the_precision_limit() {
    let system = random_loop(1, 2, 8, Activation::Relu);
    let tube = refined(&system, cube(2), 1e-18).run(2).unwrap();
    assert_eq!(tube.status(), Status::PrecisionLimit);
    check(&tube, &system, in_cube(2));
    assert!(tube.step(2).hull_distance().unwrap().value() < 1e-9);
}

#[test]
fn too_few_facets_and_overflow_are_errors() {
    let error =
        refined(&fold(3), cube(3), 0.1).refined(Refinement::default().max_facets(3)).run(1).unwrap_err();
    assert_eq!(error.to_string(), "max_facets is 3, but it takes 4 facets to enclose a set of 3 states");

    let plant = Plant::new(array![[1e100, 1.0], [0.0, 1e100]], Array2::eye(2)).unwrap();
    let system = ClosedLoop::new(plant, fold(2).controller().clone()).unwrap();
    let result = refined(&system, cube(2), 0.1).limits(Limits::default().nodes(100)).run(5);
    assert!(matches!(result, Err(AnalysisError::Overflow { step: 4, .. })), "{result:?}");
    let tube = refined(&system, cube(2), 0.1).limits(Limits::default().nodes(100)).run(2).unwrap();
    assert!(tube.step(2).polytope().contains(array![0.99e200, 0.99e200].view()).unwrap());
}
