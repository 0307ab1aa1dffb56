use approx::assert_abs_diff_eq;
use fastrand::Rng;
use ndarray::{Array1, Axis, array};
use reach_analysis::{NonlinearReachability, Reachability, Refinement, Tube};
use reach_bnb::{Cancellation, Limits, Status};
use reach_deeppoly::DeepPoly;
use reach_dynamics::NonlinearLoop;
use reach_flow::Flow;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, Zonotope};
use reach_templates::{Adaptive, Axes, Linearised, Pca, Template};
use reach_testkit::uniform;

use crate::common::{PARTS, PERIOD, between, idle, map, ode, pendulum, replay, sets, swing};

fn tilted() -> Hyperrectangle {
    between(&[0.2, -0.4], &[0.6, 0.1])
}

/// Checks each witness of a tube of the pendulum, and that it holds their trajectories and random ones.
#[track_caller]
fn check_pendulum(tube: &Tube, initial: &ConvexSet, wind: f64) {
    let (steps, mut rng, mut runs) = (tube.steps().len(), Rng::with_seed(1), Vec::new());
    for (step, facet) in
        tube.steps().iter().flat_map(|step| step.facets().iter().map(move |facet| (step.index(), facet)))
    {
        let witness = facet.witness();
        assert!(witness.is_admissible() && initial.contains(witness.state()).unwrap());
        assert!((1.9..=2.0).contains(&witness.parameters().unwrap()[0]));
        assert!(witness.disturbances().into_iter().flatten().all(|held| held.abs() <= wind));
        runs.push(replay(witness, step));
        assert_abs_diff_eq!(
            facet.normal().dot(&runs[runs.len() - 1][step * PARTS]),
            facet.attained(),
            epsilon = 1e-8
        );
        assert!(tube.status() != Status::Converged || facet.gap() <= tube.tolerance());
    }
    let bounds = initial.bounding_box().unwrap();
    for _ in 0..20 {
        let start = bounds.center() + uniform(&mut rng, 2) * (&bounds.upper() - &bounds.lower()) / 2.0;
        let (gravity, gust) = (1.9 + 0.1 * rng.f64(), rng.usize(1..40));
        let signal = |part: usize| if (part / gust).is_multiple_of(2) { wind } else { -wind };
        if initial.contains(start.view()).unwrap() {
            runs.push(swing(&start.to_vec(), gravity, steps, signal, |_| Array1::zeros(2)));
        }
    }
    let holds = |set: &Polytope, state: &Array1<f64>| {
        (set.normals().dot(state) - set.offsets()).iter().all(|&excess| excess <= 1e-9)
    };
    for (run, step) in
        runs.iter().flat_map(|run| tube.steps()[..run.len() / PARTS].iter().map(move |step| (run, step)))
    {
        let period = &run[(step.index() - 1) * PARTS..=step.index() * PARTS];
        assert!(holds(step.polytope(), &period[PARTS]), "step {}", step.index());
        assert!(
            period.iter().step_by(4).all(|state| holds(step.between().unwrap(), state)),
            "period {}",
            step.index()
        );
    }
}

#[test]
fn the_sets_of_a_closed_form_are_within_the_tolerance_at_the_samples_and_between() {
    // x(t) = 1 / (1 / x(0) + rate t), which falls with t.
    let system = idle(ode(&[("x", "-rate * x^2 + u")]).parameter("rate", 1.0, 1.5));
    let tube = sets(&system, between(&[1.0], &[2.0])).template(Axes).tolerance(1e-5).run(4).unwrap();
    assert_eq!(tube.status(), Status::Converged);
    for step in tube.steps() {
        let t = step.index() as f64 * PERIOD;
        let (highest, lowest, earlier) = (1.0 / (0.5 + t), 1.0 / (1.0 + 1.5 * t), 1.0 / (0.5 + t - PERIOD));
        let excesses = &step.polytope().offsets() - array![highest, -lowest];
        assert!(excesses.iter().all(|excess| (-1e-15..=1e-5).contains(excess)), "{excesses}");
        let excesses = &step.between().unwrap().offsets() - array![earlier, -lowest];
        assert!(
            excesses.iter().all(|excess| (-1e-15..=2e-5 + (earlier - lowest) / 20.0).contains(excess)),
            "{excesses}"
        );
    }
}

#[test]
fn the_set_between_two_samples_holds_a_peak_that_neither_shows() {
    let system = idle(ode(&[("x", "4 * pi * cos(4 * pi * t) + u")]));
    let tube = sets(&system, between(&[0.0], &[0.0])).template(Axes).tolerance(1e-3).run(1).unwrap();
    assert_eq!(tube.status(), Status::Converged);
    assert!(tube.step(1).polytope().offsets()[0] <= 1e-3);
    assert!((1.0..=1.052).contains(&tube.step(1).between().unwrap().offsets()[0]));
}

#[test]
fn a_linear_plant_written_as_expressions_has_the_sets_of_the_linear_path() {
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let hidden = (uniform(rng, (6, 2)), uniform(rng, 6), Activation::Relu);
        let controller =
            Network::sequential([hidden, (uniform(rng, (1, 6)), array![0.0], Activation::Identity)]).unwrap();
        let plant = Plant::new(uniform(rng, (2, 2)), uniform(rng, (2, 1))).unwrap();
        let is_continuous = seed % 2 == 0;
        let sampled = if is_continuous { plant.sampled(PERIOD).unwrap() } else { plant.clone() };
        let mut linear =
            ClosedLoop::new(sampled, controller).unwrap().with_saturation(array![-0.5], array![0.7]).unwrap();
        if seed >= 2 {
            linear = linear.with_process_noise(array![0.0, -0.01], array![0.0, 0.02]).unwrap();
            linear = linear.with_sensor_noise(array![-0.01, 0.0], array![0.01, 0.0]).unwrap();
        }
        let system = NonlinearLoop::from_linear(&linear, is_continuous.then_some((&plant, PERIOD))).unwrap();
        let expected =
            Reachability::<DeepPoly>::new(&linear, tilted()).template(Axes).tolerance(1e-3).run(4).unwrap();
        let found = sets(&system, tilted()).template(Axes).tolerance(1e-3).run(4).unwrap();
        assert_eq!(found.status(), Status::Converged);
        for (found, expected) in found.steps().iter().zip(expected.steps()) {
            assert_abs_diff_eq!(found.polytope().offsets(), expected.polytope().offsets(), epsilon = 1e-3);
            assert_eq!(found.between().is_some(), is_continuous);
        }
    }
}

#[test]
fn every_template_and_kind_of_initial_set_gives_sound_sets_with_true_witnesses() {
    let system = pendulum(None);
    let zonotope = Zonotope::new(array![0.4, -0.2], array![[0.1, 0.1], [0.1, -0.05], [0.0, 0.1]]).unwrap();
    let triangle =
        Polytope::new(array![[-1.0, 0.0], [0.0, -1.0], [1.0, 1.0]], array![-0.2, 0.4, 0.3]).unwrap();
    let cases: [(Box<dyn Template>, ConvexSet); 4] = [
        (Box::new(Axes), zonotope.into()),
        (Box::new(Linearised::default()), triangle.into()),
        (Box::new(Pca::default()), tilted().into()),
        (Box::new(Adaptive::default()), tilted().into()),
    ];
    for (template, initial) in cases {
        let tube = sets(&system, &initial).template(template).tolerance(1e-3).run(4).unwrap();
        assert_eq!(tube.status(), Status::Converged);
        check_pendulum(&tube, &initial, 0.0);
    }
}

#[test]
fn refined_sets_come_within_the_tolerance_of_the_hull() {
    let system = pendulum(None);
    let tube = sets(&system, tilted()).refined(Refinement::default()).tolerance(2e-3).run(3).unwrap();
    assert_eq!(tube.status(), Status::Converged);
    check_pendulum(&tube, &tilted().into(), 0.0);
    for step in tube.steps() {
        let distance = step.hull_distance().unwrap();
        assert!(distance.is_proved() && distance.value() <= 2e-3, "{distance:?}");
    }
}

#[test]
fn the_sets_are_the_same_on_any_number_of_threads() {
    for system in [pendulum(None), pendulum(Some(0.001))] {
        let [one, three] = [1, 3].map(|threads| {
            sets(&system, tilted()).tolerance(2e-4).limits(Limits::default().threads(threads)).run(5).unwrap()
        });
        assert!(
            one.status() == Status::Converged && one.stats().nodes() > 20,
            "{} {:?}",
            one.status(),
            one.stats()
        );
        assert_eq!(one.steps(), three.steps());
    }
}

#[test]
fn held_disturbances_are_witnesses_where_they_come_near_enough() {
    let system = pendulum(Some(0.02));
    let tube = sets(&system, tilted()).template(Axes).tolerance(5e-3).run(4).unwrap();
    assert_eq!(tube.status(), Status::Converged, "{}", tube.gap());
    check_pendulum(&tube, &tilted().into(), 0.02);
    let tube = sets(&system, tilted()).refined(Refinement::default()).tolerance(2e-2).run(2).unwrap();
    check_pendulum(&tube, &tilted().into(), 0.02);
}

#[test]
fn a_gap_that_held_disturbances_cannot_close_ends_the_search_with_a_reason() {
    // A held wind does nothing over a period. One that changes its sign with the cosine adds 1 / (2 pi).
    let system = idle(ode(&[("x", "wind * cos(8 * pi * t) + u")]).disturbance("wind", -1.0, 1.0));
    let tube = sets(&system, between(&[0.0], &[1.0])).template(Axes).tolerance(1e-3).run(2).unwrap();
    assert_eq!(tube.status(), Status::Inconclusive);
    assert!(
        tube.reason().unwrap().contains("disturbances") && tube.stats().nodes() < 2000,
        "{:?}",
        tube.stats()
    );
    assert!(tube.step(2).polytope().offsets()[0] >= 1.0 + std::f64::consts::FRAC_1_PI);
}

#[test]
fn the_disturbances_of_a_map_are_inputs_of_its_witnesses() {
    let system = idle(map(&[("x", "x * gain + u")]).disturbance("gain", -1.0, 0.5));
    let tube = sets(&system, between(&[1.0], &[2.0])).template(Axes).tolerance(1e-6).run(3).unwrap();
    assert_abs_diff_eq!(tube.step(3).polytope().offsets(), array![1.0, 2.0], epsilon = 1e-6);
    let witness = tube.step(3).facets()[1].witness();
    assert_abs_diff_eq!(
        witness.disturbances().unwrap().index_axis(Axis(1), 0),
        array![-1.0, -1.0, -1.0],
        epsilon = 1e-6
    );
}

#[test]
fn a_limit_leaves_sound_sets() {
    let (system, cancellation) = (pendulum(None), Cancellation::new());
    let run = |limits, steps| {
        NonlinearReachability::<Flow>::new(&system, tilted()).tolerance(1e-7).limits(limits).run(steps)
    };
    let tube = run(Limits::default().nodes(3), 4).unwrap();
    assert_eq!((tube.status(), tube.stats().nodes()), (Status::NodeLimit, 3));
    check_pendulum(&tube, &tilted().into(), 0.0);

    cancellation.cancel();
    let tube = run(Limits::default().cancellation(cancellation), 5000).unwrap();
    assert_eq!(
        (tube.status(), tube.steps().len() + tube.unbounded_steps().len()),
        (Status::Interrupted, 5000)
    );
}

#[test]
fn a_stopped_run_keeps_its_bounded_steps_and_the_witnesses_of_the_others() {
    // The divisor is 1.7 - t, but over the whole initial set its bounds reach zero long before that does.
    let system = idle(ode(&[("x", "u"), ("y", "1 / (1.7 - t + t * (sin(x)^2 + cos(x)^2 - 1))")]));
    let stopped = || sets(&system, between(&[-20.0, 0.0], &[20.0, 0.0])).limits(Limits::default().nodes(1));
    for search in [stopped().template(Axes), stopped().refined(Refinement::default())] {
        let tube = search.run(6).unwrap();
        let first = tube.steps().len() + 1;
        assert!(
            (2..=6).contains(&first) && tube.gap() == f64::INFINITY && tube.status() == Status::NodeLimit,
            "{first}"
        );
        assert_eq!(
            tube.reason().unwrap(),
            format!("no bounded set is proved from step {first} on: the node limit was reached")
        );
        assert!(tube.unbounded_steps().iter().map(|step| step.index()).eq(first..=6));
        assert_eq!((tube.witness_states(4).len(), tube.inadmissible_witnesses()), (first - 1, 0));
        for step in tube.unbounded_steps() {
            let y = (1.7 / (1.7 - step.index() as f64 * PERIOD)).ln();
            for (facet, &between) in step.facets().iter().zip(step.between_offsets().unwrap()) {
                assert_abs_diff_eq!(
                    facet.attained(),
                    facet.normal().dot(&array![facet.witness().state()[0], y]),
                    epsilon = 1e-8
                );
                assert!(facet.attained() <= facet.offset() && facet.offset() <= between);
            }
        }
        #[cfg(feature = "serde")]
        assert_eq!(serde_json::from_str::<Tube>(&serde_json::to_string(&tube).unwrap()).unwrap(), tube);
    }
}

#[test]
fn a_tube_may_have_no_bounded_step() {
    let system = idle(map(&[("x", "1 / (sin(x)^2 + cos(x)^2) + u")]));
    let tube = sets(&system, between(&[-20.0], &[20.0])).limits(Limits::default().nodes(1)).run(2).unwrap();
    assert_eq!((tube.steps().len(), tube.unbounded_steps().len(), tube.witness_states(4).len()), (0, 2, 0));
    assert!(tube.inadmissible_witnesses() == 0 && tube.unbounded_steps()[0].between_offsets().is_none());
}

#[test]
fn the_default_template_has_the_principal_axes_and_the_coordinate_axes() {
    let system = pendulum(None);
    let tube = sets(&system, tilted()).run(1).unwrap();
    assert_eq!((tube.template(), tube.step(1).facets().len()), (Some("pca"), 8));
    assert_eq!(tube.step(1).facets()[4].normal(), array![1.0, 0.0]);
}

#[test]
fn a_tolerance_below_rounding_ends_by_itself() {
    let system = idle(ode(&[("x", "-x^2 + u")]));
    let tube = sets(&system, between(&[1.0], &[2.0])).tolerance(1e-18).run(2).unwrap();
    assert_eq!(tube.status(), Status::PrecisionLimit);
    assert!(tube.gap() < 1e-9, "{}", tube.gap());
}
