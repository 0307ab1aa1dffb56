//! Verdicts for all time, of both kinds of loop.

use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use reach_analysis::{
    EndlessVerification, NonlinearProperty, NonlinearVerification, Property, PropertyReport, Verdict,
    Verification,
};
use reach_bnb::{Cancellation, Limits, Status};
use reach_deeppoly::DeepPoly;
use reach_dynamics::{Expr, NonlinearLoop};
use reach_flow::Flow;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::{Hyperrectangle, Polyhedron};

use crate::common::{PERIOD, between, idle, map, ode, pendulum, when};

type Endless<'a> = EndlessVerification<'a, DeepPoly, Flow>;
type Entry = PropertyReport<NonlinearProperty>;

fn decide(analysis: Endless, property: NonlinearProperty) -> Entry {
    analysis.properties([property]).run().unwrap().properties()[0].clone()
}

fn ball(states: usize, radius: f64) -> Hyperrectangle {
    between(&vec![-radius; states], &vec![radius; states])
}

/// `x' = a x + drift`, with a controller that does nothing.
fn linear(a: Array2<f64>, drift: f64) -> ClosedLoop {
    let states = a.nrows();
    let constant = Network::sequential([(Array2::zeros((1, states)), array![drift], Activation::Identity)]);
    ClosedLoop::new(Plant::new(a, Array2::ones((states, 1))).unwrap(), constant.unwrap()).unwrap()
}

fn turn(gain: f64, angle: f64) -> Array2<f64> {
    array![[angle.cos(), -angle.sin()], [angle.sin(), angle.cos()]] * gain
}

/// Proves a safe entry again by ordinary verifications, from the polytope itself.
fn recheck(system: &NonlinearLoop, initial: &Hyperrectangle, entry: &Entry) {
    assert_eq!(entry.verdict(), Verdict::Safe, "{:?}", entry.reason());
    let invariant = entry.invariant().unwrap();
    let (set, period, delay) = (invariant.set(), invariant.period(), invariant.delay());
    let is_in = |step: usize| NonlinearProperty::require("in", set).during(step..=step);
    let kept = match entry.property().times() {
        Some(_) => {
            entry.property().clone().during_times(delay as f64 * PERIOD..=(delay + period) as f64 * PERIOD)
        }
        None => entry.property().clone().during(delay..=delay + period),
    };
    let from_the_set = NonlinearVerification::<Flow>::new(system, set).properties([is_in(period), kept]);
    assert_eq!(from_the_set.run(delay + period).unwrap().verdict(), Verdict::Safe);
    let from_the_start =
        NonlinearVerification::<Flow>::new(system, initial).properties([is_in(invariant.entry())]);
    assert_eq!(from_the_start.run(invariant.entry().max(1)).unwrap().verdict(), Verdict::Safe);
}

fn assert_unknown(entry: &Entry, words: &str) {
    assert_eq!(entry.verdict(), Verdict::Unknown(Status::Inconclusive));
    assert!(entry.reason().unwrap().contains(words), "{:?}", entry.reason());
}

#[test]
fn the_invariants_of_random_stable_loops_pass_an_ordinary_verification() {
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let mut weights =
            |rows, columns| Array2::from_shape_simple_fn((rows, columns), || 0.3 * rng.f64() - 0.15);
        let layers = [
            (weights(4, 2), Array1::zeros(4), Activation::Relu),
            (weights(1, 4), array![0.1], Activation::Identity),
        ];
        let plant = Plant::new(turn(0.5 + 0.3 * rng.f64(), 3.0 * rng.f64()), array![[1.0], [0.5]]).unwrap();
        let mut system = ClosedLoop::new(plant, Network::sequential(layers).unwrap()).unwrap();
        if seed % 2 == 0 {
            system = system.with_process_noise(array![-0.01, -0.01], array![0.01, 0.01]).unwrap();
        }
        let initial = between(&[4.0, -5.0], &[5.0, -3.0]);
        let settled = NonlinearProperty::require("settled", ball(2, 1.5)).from_step_on(30);
        let entry = decide(Endless::linear(&system, &initial), settled);
        assert_eq!(entry.verdict(), Verdict::Safe, "{seed}: {:?}", entry.reason());

        let invariant = entry.invariant().unwrap();
        let (set, period, delay) = (invariant.set(), invariant.period(), invariant.delay());
        let is_in = |step: usize| Property::require("in", set).during(step..=step);
        let kept = Property::require("kept", ball(2, 1.5)).during(delay..=delay + period);
        let from_the_set = Verification::<DeepPoly>::new(&system, set).properties([is_in(period), kept]);
        assert_eq!(from_the_set.run(delay + period).unwrap().verdict(), Verdict::Safe, "{seed}");
        let from_the_start =
            Verification::<DeepPoly>::new(&system, &initial).properties([is_in(invariant.entry())]);
        assert_eq!(from_the_start.run(invariant.entry().max(1)).unwrap().verdict(), Verdict::Safe, "{seed}");
    }
}

#[test]
fn an_unstable_loop_is_never_safe_inside_a_bounded_set() {
    let mut rng = Rng::with_seed(3);
    for growth in [0.1, 1e-3, 1e-6, 1e-10, 1e-14] {
        let gain = 1.0 + growth;
        let quarter_turn = array![[0.0, -gain], [gain, 0.0]];
        for a in [turn(gain, 3.0 * rng.f64()), quarter_turn, array![[gain, 0.0], [rng.f64(), 0.5]]] {
            let (system, bounded) = (linear(a, 0.0), NonlinearProperty::require("bounded", ball(2, 10.0)));
            let analysis = Endless::linear(&system, ball(2, 1.0)).propose(&ball(2, 2.0), 4);
            let entry = decide(analysis.limits(Limits::default().nodes(4)), bounded);
            assert_ne!(entry.verdict(), Verdict::Safe, "{growth} {system:?}");
            assert!(growth < 1e-3 || entry.verdict() == Verdict::Unsafe, "{growth} {entry:?}");
        }
    }
    let creeping = idle(map(&[("x", "x + 1e-14 * x^3")]));
    let bounded = NonlinearProperty::require("bounded", ball(1, 10.0));
    let analysis = Endless::nonlinear(&creeping, ball(1, 1.0)).limits(Limits::default().nodes(200));
    assert_ne!(decide(analysis, bounded).verdict(), Verdict::Safe);
}

#[test]
fn a_barely_stable_loop_is_safe() {
    let (system, bounded) =
        (linear(turn(0.999, 0.7), 0.0), NonlinearProperty::require("bounded", ball(2, 10.0)));
    assert_eq!(decide(Endless::linear(&system, ball(2, 1.0)), bounded).verdict(), Verdict::Safe);
}

#[test]
fn a_violation_after_thousands_of_steps_is_found() {
    let (system, bounded) =
        (linear(array![[1.0]], 1.0 / 1024.0), NonlinearProperty::require("bounded", ball(1, 6.0)));
    let entry = decide(Endless::linear(&system, ball(1, 1.0)), bounded);
    let found = entry.counterexample().unwrap();
    assert!(found.witness().state()[0].abs() <= 1.0);
    assert!(found.step() > 5120 && found.witness().state()[0] + found.step() as f64 / 1024.0 > 6.0);
}

#[test]
fn a_late_violation_that_the_samples_miss_is_found() {
    let system = linear(array![[1.0, 0.0], [0.0, 1.0]], 0.25);
    let speck = NonlinearProperty::avoid("speck", between(&[500.123, 500.456], &[500.124, 500.457]));
    assert!(decide(Endless::linear(&system, ball(2, 1.0)), speck).counterexample().unwrap().step() > 1990);
}

#[test]
fn noise_that_adds_up_is_a_violation() {
    let system = linear(array![[1.0]], 0.0).with_process_noise(array![-0.01], array![0.01]).unwrap();
    let entry =
        decide(Endless::linear(&system, ball(1, 1.0)), NonlinearProperty::require("bounded", ball(1, 21.0)));
    let witness = entry.counterexample().unwrap().witness();
    assert!((witness.state()[0] + witness.process_noise().unwrap().sum()).abs() > 21.0);
}

#[test]
fn a_violation_on_the_way_to_an_invariant_is_not_overlooked() {
    let system = linear(array![[0.5]], 0.0);
    let speck = || NonlinearProperty::avoid("speck", between(&[2.3456], &[2.3457]));
    let verdict =
        |first| decide(Endless::linear(&system, between(&[16.0], &[20.0])), speck().from_step_on(first));
    assert_eq!(verdict(3).counterexample().unwrap().step(), 3);
    assert_eq!(verdict(4).verdict(), Verdict::Safe);
    assert_eq!(verdict(1_000_000_000).verdict(), Verdict::Safe);
}

#[test]
fn drift_escape_and_chaos_end_unknown_without_a_limit() {
    let behind = || NonlinearProperty::avoid("behind", between(&[-3.0], &[-2.0]));
    let positive = between(&[0.3], &[0.4]);
    assert_unknown(&decide(Endless::linear(&linear(array![[1.0]], 0.1), &positive), behind()), "drifting");
    assert_unknown(&decide(Endless::linear(&linear(array![[2.0]], 0.0), &positive), behind()), "overflows");
    // No state beyond [0, 1] stays bounded, and none within it passes 1.
    let chaotic = idle(map(&[("x", "4 * x * (1 - x)")]));
    assert_unknown(&decide(Endless::nonlinear(&chaotic, &positive), behind()), "chaos");
}

#[test]
fn chaos_within_a_trapping_set_is_safe() {
    let (system, initial) = (idle(map(&[("x", "3.7 * x * (1 - x)")])), between(&[0.3], &[0.4]));
    let bounded = NonlinearProperty::require("bounded", between(&[0.0], &[1.0]));
    recheck(&system, &initial, &decide(Endless::nonlinear(&system, &initial), bounded));
}

#[test]
fn one_set_holds_several_attractors_and_the_obstacle_between_them() {
    // The states tend to the parabola y = x^2, and along it to x = -1 or x = 1.
    let system = idle(map(&[("x", "x + 0.2 * (x - x^3)"), ("y", "0.3 * y + 0.7 * x^2")]));
    let initial = between(&[-0.3, -0.1], &[0.4, 0.1]);
    let obstacle = NonlinearProperty::avoid("obstacle", between(&[-0.2, 0.6], &[0.2, 0.9]));
    let entry = decide(Endless::nonlinear(&system, &initial), obstacle);
    recheck(&system, &initial, &entry);
    let invariant = entry.invariant().unwrap();
    assert!(invariant.delay() > 0);
    assert!([-1.0, 1.0].iter().all(|&x| invariant.set().contains(array![x, 1.0].view()).unwrap()));
}

#[test]
fn an_attractor_that_few_starts_reach_is_not_overlooked() {
    // Only the starts within 1e-4 of 0.123 are thrown past the repeller at 3, towards the attractor at 5.
    let next = "min(0.5 * x + max(0, 4 * x - 10.5), 5) + 8 * max(0, 1 - 5e3 * abs(x - 0.123))";
    let far = NonlinearProperty::avoid("far", when(&["x >= 4.5"])).from_step_on(50);
    let system = idle(map(&[("x", next)]));
    assert_eq!(decide(Endless::nonlinear(&system, between(&[0.1], &[0.2])), far).verdict(), Verdict::Unsafe);
}

#[test]
fn a_cycle_gets_a_set_around_one_of_its_points() {
    let (system, initial) = (idle(map(&[("x", "3.2 * x * (1 - x)")])), between(&[0.45], &[0.55]));
    let middle = NonlinearProperty::avoid("fixed point", between(&[0.65], &[0.72]));
    let entry = decide(Endless::nonlinear(&system, &initial), middle);
    recheck(&system, &initial, &entry);
    assert_eq!(entry.invariant().unwrap().period() % 2, 0);
}

#[test]
fn a_pendulum_stays_up_under_wind_and_uncertain_gravity() {
    let (system, initial) = (pendulum(Some(0.02)), between(&[0.2, -0.1], &[0.3, 0.1]));
    let upright = |limit: &str| NonlinearProperty::require("upright", when(&[limit])).from_time_on(6.1);
    recheck(&system, &initial, &decide(Endless::nonlinear(&system, &initial), upright("theta^2 <= 0.01")));
    let too_tight = decide(Endless::nonlinear(&system, &initial), upright("theta^2 <= 1e-4"));
    assert!(too_tight.counterexample().unwrap().time().unwrap() >= 6.1);
}

#[test]
fn a_window_in_seconds_covers_the_time_between_the_samples() {
    // One period is one whole turn, so each sample has x near 1.
    let system = idle(ode(&[("x", "-0.1 * x - 8 * pi * y"), ("y", "8 * pi * x - 0.1 * y")]));
    let (initial, left) =
        (between(&[0.9, 0.0], &[1.0, 0.0]), NonlinearProperty::avoid("left", when(&["x <= -0.5"])));
    recheck(&system, &initial, &decide(Endless::nonlinear(&system, &initial), left.clone().from_step_on(0)));
    assert_eq!(decide(Endless::nonlinear(&system, &initial), left).verdict(), Verdict::Unsafe);
}

#[test]
fn nothing_that_reads_the_time_is_proved_by_an_invariant() {
    let bounded = || NonlinearProperty::require("bounded", ball(1, 2.0));
    let kicked_at = |time: &str| idle(map(&[("x", &format!("0.5 * x + max(0, t - {time})"))]));
    assert_unknown(&decide(Endless::nonlinear(&kicked_at("1e7"), ball(1, 1.0)), bounded()), "reads the time");
    assert!(
        decide(Endless::nonlinear(&kicked_at("3000"), ball(1, 1.0)), bounded()).counterexample().is_some()
    );
    assert!(Endless::nonlinear(&kicked_at("1e7"), ball(1, 1.0)).check(&ball(1, 1.0), 1).is_err());

    let steady = idle(map(&[("x", "0.5 * x + u")]));
    let closing = NonlinearProperty::require("closing", when(&["x <= 1e7 - t"]));
    assert_unknown(&decide(Endless::nonlinear(&steady, ball(1, 1.0)), closing), "reads the time");
    let controller = Network::sequential([(array![[1.0]], array![-1e7], Activation::Relu)]).unwrap();
    let clocked =
        NonlinearLoop::measured(steady.plant().clone(), vec![Expr::parse("t").unwrap()], controller).unwrap();
    assert_unknown(&decide(Endless::nonlinear(&clocked, ball(1, 1.0)), bounded()), "reads the time");
}

#[test]
fn a_visit_is_made_at_last_or_proved_never_to_be() {
    let (system, initial) = (linear(array![[0.99]], 0.0), between(&[4.0], &[5.0]));
    let visit = |region| decide(Endless::linear(&system, &initial), NonlinearProperty::visit("goal", region));
    assert_eq!(visit(ball(1, 0.1)).verdict(), Verdict::Safe);
    let missed = visit(between(&[-2.0], &[-1.0]));
    assert_eq!(missed.verdict(), Verdict::Unsafe);
    assert!(
        missed.invariant().is_some()
            && initial.contains(missed.counterexample().unwrap().witness().state()).unwrap()
    );

    let drifting = linear(array![[1.0]], 1e-9);
    let far = NonlinearProperty::visit("far", between(&[6.0], &[7.0]));
    assert_unknown(&decide(Endless::linear(&drifting, &initial), far), "not proved to keep out");
}

#[test]
fn a_proposed_set_is_checked_and_used() {
    let system = linear(turn(0.9, std::f64::consts::FRAC_PI_4), 0.0);
    let analysis = || {
        Endless::linear(&system, ball(2, 0.5)).properties([NonlinearProperty::require("near", ball(2, 1.5))])
    };
    let verdicts = |radius, period| {
        let report = analysis().check(&ball(2, radius), period).unwrap();
        Vec::from_iter(report.properties().iter().map(Entry::verdict))
    };
    assert_eq!(verdicts(1.0, 2), [Verdict::Safe, Verdict::Safe]);
    assert_eq!(verdicts(1.0, 1), [Verdict::Unsafe, Verdict::Safe]);
    assert_eq!(verdicts(1.4, 2), [Verdict::Safe, Verdict::Unsafe]);

    let used = |period| {
        analysis().propose(&ball(2, 1.0), period).run().unwrap().properties()[0].invariant().cloned()
    };
    assert_eq!(used(2).unwrap().set(), &(&ball(2, 1.0)).into());
    assert_ne!(used(1).unwrap().set(), &(&ball(2, 1.0)).into());
    assert!(
        analysis().check(&ball(2, 1.0), 0).is_err() && analysis().propose(&ball(3, 1.0), 1).run().is_err()
    );
}

#[test]
fn a_limit_ends_it_unknown() {
    let (system, cancellation) = (linear(array![[0.5]], 0.0), Cancellation::new());
    cancellation.cancel();
    let limits = [
        (Limits::default().cancellation(cancellation), Status::Interrupted),
        (Limits::default().nodes(0), Status::NodeLimit),
    ];
    for (limits, status) in limits {
        let entry = decide(
            Endless::linear(&system, ball(1, 1.0)).limits(limits),
            NonlinearProperty::require("near", ball(1, 2.0)),
        );
        assert_eq!(entry.verdict(), Verdict::Unknown(status));
    }
}

#[test]
fn no_analysis_takes_a_window_for_one_of_the_other_kind() {
    let (system, region) = (linear(array![[0.5]], 0.0), Polyhedron::from(ball(1, 2.0)));
    let near = || NonlinearProperty::require("near", &region);
    assert_eq!(near().from_step_on(0).to_linear(), None);
    let endless = Property::require("near", &region).during(0..=usize::MAX);
    let error =
        Verification::<DeepPoly>::new(&system, ball(1, 1.0)).properties([endless]).run(5).unwrap_err();
    assert!(error.to_string().contains("for all time"));
    for property in
        [near().during(0..=5), near().from_time_on(0.0), NonlinearProperty::require("wide", ball(2, 1.0))]
    {
        assert!(Endless::linear(&system, ball(1, 1.0)).properties([property]).run().is_err());
    }
}
