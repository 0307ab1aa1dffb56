//! Loops whose bounds from step 0 blow up, though their trajectories are tame.

use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, array, concatenate};
use reach_analysis::{NonlinearProperty, Property, Reachability, Tube, Verdict, Verification};
use reach_bnb::{Limits, Status};
use reach_deeppoly::DeepPoly;
use reach_dynamics::NonlinearLoop;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::{Hyperrectangle, Polyhedron, Polytope};
use reach_templates::Axes;
use reach_testkit::uniform;

use crate::common::{PERIOD, between, idle, map, ode, sets, verify, when};

const NOISE: f64 = 0.01;
const GAINS: (f64, f64) = (0.1, 0.12);

fn square() -> Hyperrectangle {
    between(&[-1.0, -1.0], &[1.0, 1.0])
}

/// A point of `[-1, 1]`, and as often as not an end.
fn draw(rng: &mut Rng) -> f64 {
    (4.0 * rng.f64() - 2.0).clamp(-1.0, 1.0)
}

#[track_caller]
fn assert_holds(set: &Polytope, state: &Array1<f64>, step: usize) {
    let excess = set.normals().dot(state) - set.offsets();
    assert!(excess.iter().all(|&excess| excess <= 1e-9), "{state} at step {step} is outside by {excess}");
}

fn turn() -> Array2<f64> {
    array![[0.8, 0.3], [-0.3, 0.8]]
}

/// A controller that gives zero. Its neurons cancel in pairs, which their relaxations do not.
fn cancelling(weights: Array2<f64>, biases: Array1<f64>) -> Network {
    let pairs = biases.len();
    let hidden =
        (concatenate![Axis(0), weights, weights], concatenate![Axis(0), biases, biases], Activation::Relu);
    let output = Array2::from_shape_fn((1, 2 * pairs), |(_, i)| if i < pairs { 2.0 } else { -2.0 });
    Network::sequential([hidden, (output, array![0.0], Activation::Identity)]).unwrap()
}

/// A damped rotation under such a controller.
fn rough(pairs: usize, seed: u64) -> ClosedLoop {
    let mut rng = Rng::with_seed(seed);
    let controller = cancelling(uniform(&mut rng, (pairs, 2)), uniform(&mut rng, pairs) * 0.5);
    ClosedLoop::new(Plant::new(turn(), array![[0.5], [1.0]]).unwrap(), controller).unwrap()
}

#[test]
fn the_stopped_sets_of_a_rough_noisy_loop_are_narrow_and_hold_every_trajectory() {
    for seed in [0, 1] {
        let system = rough(3, seed).with_process_noise(array![-NOISE, 0.0], array![NOISE, 0.0]).unwrap();
        let analysis = Reachability::<DeepPoly>::new(&system, square()).template(Axes).tolerance(1e-9);
        let tube = analysis.limits(Limits::default().nodes(1500)).run(64).unwrap();
        assert!(tube.stats().restarts() > 0 && tube.stats().nodes() <= 1500, "{:?}", tube.stats());
        assert!(tube.gap() < 0.5, "{}", tube.gap());
        let mut rng = Rng::with_seed(seed);
        for _ in 0..100 {
            let mut state = array![draw(&mut rng), draw(&mut rng)];
            for step in tube.steps() {
                state = turn().dot(&state) + array![NOISE * draw(&mut rng), 0.0];
                assert_holds(step.polytope(), &state, step.index());
            }
        }
        // Each witness is a run from the initial set, and attains what it says.
        for facet in tube.steps()[63].facets() {
            let (witness, mut state) = (facet.witness(), facet.witness().state().to_owned());
            assert!(square().contains(state.view()).unwrap());
            witness
                .process_noise()
                .unwrap()
                .outer_iter()
                .for_each(|noise| state = turn().dot(&state) + noise);
            assert!((facet.normal().dot(&state) - facet.attained()).abs() < 1e-12);
        }
    }
}

#[test]
fn a_rough_linear_loop_gets_the_verdict_of_its_closed_form() {
    // The corners go furthest.
    let power = (1..20).fold(turn(), |power, _| power.dot(&turn()));
    let furthest = power.row(0).abs().sum();
    for (share, verdict) in [(2.0, Verdict::Safe), (0.999, Verdict::Unsafe)] {
        let region = Polyhedron::new(array![[1.0, 0.0]], array![share * furthest]).unwrap();
        let system = rough(6, 1);
        let verification = Verification::<DeepPoly>::new(&system, square());
        let verification = verification.properties([Property::require("", region).during(20..=150)]);
        let report = verification.limits(Limits::default().nodes(20_000)).run(150).unwrap();
        assert_eq!(report.verdict(), verdict);
        assert!(verdict == Verdict::Unsafe || report.stats().restarts() > 0);
    }
}

/// It is zero, but its bounds over a wide range of `x` are not.
const NOTHING: &str = "(sin(x)^2 + cos(x)^2 - 1) * (1 + x^2)";

/// `x` is driven by the time, a parameter and noise.
fn driven_map() -> NonlinearLoop {
    let next = format!("0.8 * x + gain * sin(0.3 * t) + u + 8 * {NOTHING}");
    let system = idle(map(&[("x", &next)]).parameter("gain", GAINS.0, GAINS.1));
    system.with_process_noise(array![-0.001], array![0.001]).unwrap()
}

#[test]
fn restarts_keep_the_time_the_parameters_and_the_noise() {
    let system = driven_map();
    for (tolerance, nodes) in [(1e-9, 1500), (0.1, 20_000)] {
        let analysis = sets(&system, between(&[-3.0], &[3.0])).template(Axes).tolerance(tolerance);
        let tube = analysis.limits(Limits::default().nodes(nodes)).run(120).unwrap();
        assert!(tube.stats().restarts() > 0 && tube.gap() <= 0.15, "{:?} {}", tube.stats(), tube.gap());
        // The loop is linear in all that is uncertain, and the state grows with the start and the noise.
        for (sign, gain) in [(-1.0, GAINS.0), (-1.0, GAINS.1), (1.0, GAINS.0), (1.0, GAINS.1)] {
            let mut x: f64 = 3.0 * sign;
            for step in tube.steps() {
                x = 0.8 * x + gain * (0.3 * (step.index() - 1) as f64).sin() + 0.001 * sign;
                assert_holds(step.polytope(), &array![x], step.index());
            }
        }
    }
}

/// `x' = -x + sin t + wind`, whose solutions are [`driven_solution`] under a constant wind.
fn driven_ode() -> NonlinearLoop {
    let plant = ode(&[("x", "-x + sin(t) + wind + 8 * u")]).disturbance("wind", -0.001, 0.001);
    let controller = cancelling(array![[1.0], [1.0], [-1.0], [-1.0]], array![-1.5, -2.5, -1.5, -2.5]);
    NonlinearLoop::new(plant.build().unwrap(), controller).unwrap()
}

fn driven_solution(start: f64, wind: f64, time: f64) -> f64 {
    (start + 0.5 - wind) * (-time).exp() + 0.5 * (time.sin() - time.cos()) + wind
}

#[test]
fn restarts_of_an_ode_hold_its_solutions_between_the_samples() {
    let tube = sets(&driven_ode(), between(&[-3.0], &[3.0])).template(Axes).tolerance(0.05).run(300).unwrap();
    assert!(tube.status() == Status::Converged && tube.stats().restarts() > 0, "{:?}", tube.stats());
    for (step, sign) in tube.steps().iter().flat_map(|step| [(step, -1.0), (step, 1.0)]) {
        let state = |back: f64| {
            array![driven_solution(3.0 * sign, 0.001 * sign, (step.index() as f64 - back) * PERIOD)]
        };
        assert_holds(step.polytope(), &state(0.0), step.index());
        [0.3, 0.7, 1.0]
            .iter()
            .for_each(|&back| assert_holds(step.between().unwrap(), &state(back), step.index()));
    }
}

#[test]
fn late_windows_of_every_kind_get_the_verdict_of_the_closed_form() {
    // In the end x swings as sin(t - pi / 4) / sqrt(2), to within the wind.
    let (system, follows) = (driven_ode(), "abs(x - 0.5 * (sin(t) - cos(t))) <= 0.01");
    for (property, verdict) in [
        (NonlinearProperty::require("", when(&[follows])).during_times(12.1..=19.9), Verdict::Safe),
        (NonlinearProperty::avoid("", when(&["x >= 0.72"])).during(40..=80), Verdict::Safe),
        (NonlinearProperty::avoid("", when(&["x >= 0.7"])).during_times(13.0..=20.0), Verdict::Unsafe),
        (NonlinearProperty::visit("", when(&["x >= 0.65"])).during_times(8.0..=20.0), Verdict::Safe),
        (NonlinearProperty::visit("", when(&["x >= 0.72"])).during_times(8.0..=20.0), Verdict::Unsafe),
    ] {
        let report = verify(&system, between(&[-3.0], &[3.0]), property.clone(), 300);
        assert_eq!(report.verdict(), verdict, "{property:?}");
        assert!(verdict == Verdict::Unsafe || report.stats().restarts() > 0, "{property:?}");
    }
}

#[test]
fn a_trajectory_that_no_sample_shows_is_not_lost_at_a_restart() {
    // Only starts within 1e-4 of 2.345 raise `y`, which then stays.
    let (x, y) = (format!("0.8 * x + u + 8 * {NOTHING}"), "y + max(0, 1 - 1e4 * abs(x - 2.345))");
    let (system, initial) = (idle(map(&[("x", &x), ("y", y)])), between(&[-2.9, 0.0], &[2.9, 0.0]));
    let property = NonlinearProperty::require("", when(&["y <= 0.5", "x <= 0.5"])).during(400..=400);
    let report = verify(&system, &initial, property, 400);
    assert!(report.stats().restarts() > 0);
    assert!((report.counterexample().unwrap().witness().state()[0] - 2.345).abs() < 1e-4);
}

#[test]
fn a_chaotic_map_is_bounded_though_no_trajectory_can_be_enclosed_in_one_piece() {
    let (system, initial) = (idle(map(&[("x", "3.7 * x * (1 - x) + u")])), between(&[0.3], &[0.31]));
    let report = verify(&system, &initial, NonlinearProperty::require("", when(&["x >= 0", "x <= 1"])), 200);
    assert_eq!(report.verdict(), Verdict::Safe);
    let tube = sets(&system, &initial).template(Axes).limits(Limits::default().nodes(3000)).run(200).unwrap();
    let mut x = 0.305;
    assert_eq!(tube.steps().len(), 200);
    for step in tube.steps() {
        x *= 3.7 * (1.0 - x);
        assert_holds(step.polytope(), &array![x], step.index());
        assert!(step.polytope().offsets().iter().all(|&offset| offset < 1.0));
    }
}

#[test]
fn sets_with_restarts_are_the_same_on_any_number_of_threads() {
    let (linear, nonlinear) = (rough(6, 2), driven_map());
    let both = |threads: usize| -> [Tube; 2] {
        let limits = Limits::default().nodes(20_000).threads(threads);
        let first = Reachability::<DeepPoly>::new(&linear, square()).template(Axes).limits(limits.clone());
        let second = sets(&nonlinear, between(&[-3.0], &[3.0])).template(Axes).tolerance(0.1).limits(limits);
        [first.run(80).unwrap(), second.run(120).unwrap()]
    };
    for (one, many) in both(1).iter().zip(&both(3)) {
        assert!(one.status() == Status::Converged && one.stats().restarts() > 0, "{:?}", one.stats());
        assert!(one.steps() == many.steps());
        assert_eq!(
            (one.stats().nodes(), one.stats().restarts()),
            (many.stats().nodes(), many.stats().restarts())
        );
    }
}

#[test]
fn a_search_whose_bounds_hold_makes_no_restart() {
    let system = idle(map(&[("x", "0.99 * x + 0.01 * sin(3 * x) + u")]));
    let tube = sets(&system, between(&[0.5], &[1.0])).template(Axes).tolerance(1e-5).run(100).unwrap();
    assert_eq!((tube.status(), tube.stats().restarts()), (Status::Converged, 0));
}
