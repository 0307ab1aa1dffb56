use approx::assert_abs_diff_eq;
use ndarray::array;
use reach_analysis::{NonlinearProperty as Property, NonlinearVerification, Verdict};
use reach_bnb::{Limits, Status};
use reach_flow::Flow;
use reach_polytope::{ConvexSet, Polyhedron, Polytope, Zonotope};

use crate::common::{PARTS, PERIOD, between, idle, map, ode, pendulum, replay, verify, when};

#[test]
fn the_verdict_turns_where_the_closed_form_does() {
    // x(t) = 1 / (1 / x(0) + t) is between 1/2 and 2/3 after a second.
    let (system, initial) = (idle(ode(&[("x", "-x^2 + u")])), between(&[1.0], &[2.0]));
    for (property, verdict) in [
        (Property::require("", when(&["x <= 0.666667"])), Verdict::Safe),
        (Property::require("", when(&["x <= 0.666666"])), Verdict::Unsafe),
        (Property::avoid("", when(&["log(x) <= -0.693148"])), Verdict::Safe),
        (Property::avoid("", when(&["log(x) <= -0.693147"])), Verdict::Unsafe),
        (Property::avoid("", when(&["x >= 0.6", "x <= 0.6001"])), Verdict::Unsafe),
        (Property::visit("", when(&["x >= 0.499", "3 * x <= 2.001"])), Verdict::Safe),
        (Property::visit("", when(&["x >= 0.501"])), Verdict::Unsafe),
    ] {
        assert_eq!(
            verify(&system, &initial, property.clone().during(4..=4), 4).verdict(),
            verdict,
            "{property:?}"
        );
    }
}

#[test]
fn a_counterexample_replays_with_its_parameters_disturbances_and_noise() {
    let system = pendulum(Some(0.2)).with_process_noise(array![0.0, -0.01], array![0.0, 0.01]).unwrap();
    let zonotope = Zonotope::new(array![0.4, -0.2], array![[0.1, 0.1], [0.1, -0.05], [0.0, 0.1]]).unwrap();
    let triangle =
        Polytope::new(array![[-1.0, 0.0], [0.0, -1.0], [1.0, 1.0]], array![-0.2, 0.4, 0.5]).unwrap();
    for initial in [ConvexSet::from(between(&[0.2, -0.4], &[0.6, 0.1])), zonotope.into(), triangle.into()] {
        let property = Property::require("upright", when(&["theta <= 0.3"])).during_times(1.1..=1.4);
        let report = verify(&system, &initial, property, 8);
        let found = report.counterexample().unwrap();
        assert!(!found.is_rounded() && initial.contains(found.witness().state()).unwrap());
        let (run, time) = (replay(found.witness(), found.step()), found.time().unwrap());
        assert!((1.1..=1.4).contains(&time) && found.step() == (time / PERIOD).ceil() as usize);
        assert!(run[(time / PERIOD * PARTS as f64) as usize][0] > 0.3);
        for (step, state) in found.states().outer_iter().enumerate() {
            assert_abs_diff_eq!(state, run[step * PARTS], epsilon = 1e-8);
        }
        let (times, curve) = found.curve().unwrap();
        assert_abs_diff_eq!(times[times.len() - 1], time, epsilon = 1e-12);
        for (time, state) in times.iter().zip(curve.outer_iter()).take(times.len() - 1) {
            assert_abs_diff_eq!(state, run[(time / PERIOD * PARTS as f64).round() as usize], epsilon = 1e-8);
        }
    }
}

#[test]
fn each_property_has_its_own_verdict() {
    let system = pendulum(None);
    let properties = [
        Property::avoid("fall", when(&["theta^2 >= 1"])),
        Property::require("still", between(&[-1.0, -0.01], &[1.0, 0.01])).during(2..=3),
        Property::visit("calm", when(&["theta^2 + omega^2 <= 0.04 * gravity"])),
    ];
    let report = NonlinearVerification::<Flow>::new(&system, between(&[0.2, -0.4], &[0.6, 0.1]))
        .properties(properties)
        .run(12)
        .unwrap();
    let verdicts: Vec<_> = report.properties().iter().map(|report| report.verdict()).collect();
    assert_eq!(verdicts, [Verdict::Safe, Verdict::Unsafe, Verdict::Safe]);
    assert_eq!(
        (report.counterexample().unwrap().property(), report.counterexample().unwrap().time()),
        ("still", None)
    );
}

#[test]
fn trajectories_may_visit_at_different_instants_and_between_the_samples() {
    let (system, initial) = (idle(ode(&[("x", "1 + u")])), between(&[0.0], &[0.5]));
    let gate = || Property::visit("gate", when(&["x >= 0.6", "x <= 0.62"]));
    assert_eq!(verify(&system, &initial, gate(), 4).verdict(), Verdict::Safe);

    let report = verify(&system, &initial, gate().during(0..=4), 4);
    assert!(report.counterexample().unwrap().states().iter().all(|x| !(0.6..=0.62).contains(x)));
    // Only the starts below 0.01 are too late, and only those above 0.49 too early.
    for (times, starts, step) in [(0.0..=0.59, 0.0..0.01, 3), (0.13..=1.0, 0.49..0.51, 4)] {
        let report = verify(&system, &initial, gate().during_times(times), 4);
        let found = report.counterexample().unwrap();
        assert!(
            starts.contains(&found.witness().state()[0]) && found.step() == step && found.time().is_none()
        );
    }
}

#[test]
fn a_boundary_that_the_initial_set_touches_is_decided_exactly_at_step_0() {
    let system = idle(map(&[("x", "x^2 / 2 + 0.25 + u")]));
    let segment = Polytope::new(array![[1.0], [-3.0]], array![1.0, 0.0]).unwrap();
    for initial in [
        ConvexSet::from(between(&[0.0], &[1.0])),
        Zonotope::new(array![0.5], array![[0.25], [0.25]]).unwrap().into(),
        segment.into(),
    ] {
        let inside = || when(&["x >= 0", "2 * x <= 2"]);
        assert_eq!(verify(&system, &initial, Property::require("", inside()), 3).verdict(), Verdict::Safe);
        assert_eq!(
            verify(&system, &initial, Property::visit("", inside()).during(0..=0), 3).verdict(),
            Verdict::Safe
        );
        let report = verify(&system, &initial, Property::avoid("", when(&["x >= 1"])), 3);
        let found = report.counterexample().unwrap();
        assert_eq!((found.states(), found.is_rounded()), (array![[1.0]].view(), false));
        let report = verify(&system, &initial, Property::require("", when(&["x >= 1e-30"])), 3);
        assert_eq!(report.counterexample().unwrap().step(), 0);
    }
}

#[test]
fn an_ode_that_starts_on_a_boundary_is_safe_if_it_moves_inward() {
    let (system, property) =
        (idle(ode(&[("x", "v"), ("v", "u")])), || Property::require("", when(&["x >= 0"])));
    assert_eq!(verify(&system, between(&[0.0, 0.1], &[1.0, 1.0]), property(), 3).verdict(), Verdict::Safe);
    assert_eq!(
        verify(&system, between(&[0.0, -1e-3], &[1.0, 1.0]), property(), 3).verdict(),
        Verdict::Unsafe
    );
    // Noise can push it out while it moves inward.
    let noisy = system.with_process_noise(array![-0.03, 0.0], array![0.0, 0.0]).unwrap();
    assert_eq!(verify(&noisy, between(&[0.0, 0.1], &[1.0, 1.0]), property(), 1).verdict(), Verdict::Unsafe);
}

#[test]
fn contact_that_floats_cannot_decide_ends_soon_as_unknown() {
    let system = idle(ode(&[("x", "-x + u"), ("y", "-y")]));
    let report = verify(
        &system,
        between(&[0.0, 0.0], &[0.6, 1.0]),
        Property::require("", when(&["sin(y) <= sin(1)"])),
        4,
    );
    assert_eq!(report.verdict(), Verdict::Unknown(Status::PrecisionLimit));
    assert!(report.reason().unwrap().contains("within rounding error") && report.stats().nodes() < 1000);
}

#[test]
fn a_start_that_no_float_can_be_is_reported_as_rounded() {
    let (system, third) =
        (idle(ode(&[("x", "x + u")])), Polytope::new(array![[3.0], [-3.0]], array![1.0, -1.0]).unwrap());
    let report = verify(&system, third, Property::require("", when(&["x <= 0.5"])), 4);
    assert!(report.counterexample().unwrap().is_rounded());
}

#[test]
fn a_disturbed_loop_is_proved_while_splitting_helps_and_ends_when_it_does_not() {
    // After a second, y is at most 1.1.
    let system = idle(ode(&[("x", "u"), ("y", "sin(3 * x) + wind")]).disturbance("wind", -0.1, 0.1));
    let initial = between(&[0.0, 0.0], &[2.0, 0.0]);
    let verdict = |limit: &str| verify(&system, &initial, Property::require("", when(&[limit])), 4).verdict();
    assert_eq!((verdict("y <= 1.102"), verdict("y <= 1.098")), (Verdict::Safe, Verdict::Unsafe));

    // Only a wind that changes within a period can violate this.
    let system = idle(ode(&[("x", "wind * cos(8 * pi * t) + u")]).disturbance("wind", -1.0, 1.0));
    let report = verify(&system, between(&[0.0], &[1.0]), Property::require("", when(&["x <= 1.2"])), 2);
    assert_eq!(report.verdict(), Verdict::Unknown(Status::Inconclusive));
    assert!(report.reason().unwrap().contains("disturbances") && report.stats().nodes() < 1000);
}

#[test]
fn a_limit_gives_an_unknown_verdict() {
    let system = idle(ode(&[("x", "u"), ("y", "sin(30 * x)")]));
    let verification = NonlinearVerification::<Flow>::new(&system, between(&[0.0, 0.0], &[2.0, 0.0]));
    let verification =
        verification.properties([Property::require("", when(&["y * y <= 1.0001 * t^2 + 1e-6"]))]);
    let report = verification.limits(Limits::default().nodes(1)).run(4).unwrap();
    assert_eq!(
        (report.verdict(), report.reason()),
        (Verdict::Unknown(Status::NodeLimit), Some("the node limit was reached"))
    );
}

#[test]
fn the_whole_space_and_the_empty_set_are_regions() {
    let (system, initial) = (idle(ode(&[("x", "-x + u")])), between(&[0.0], &[1.0]));
    let [whole, empty] = [0.0, -1.0].map(|offset| Polyhedron::new(array![[0.0]], array![offset]).unwrap());
    for (region, is_whole) in [(whole, true), (empty, false)] {
        for (property, holds) in [
            (Property::avoid("", &region), !is_whole),
            (Property::require("", &region), is_whole),
            (Property::visit("", &region), is_whole),
        ] {
            for property in [property.clone().during(1..=2), property] {
                let expected = if holds { Verdict::Safe } else { Verdict::Unsafe };
                assert_eq!(
                    verify(&system, &initial, property.clone(), 2).verdict(),
                    expected,
                    "{property:?}"
                );
            }
        }
    }
}
