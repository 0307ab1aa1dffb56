use reach_analysis::{NonlinearProperty as Property, NonlinearVerification, Verdict};
use reach_flow::Flow;

use crate::common::{between, idle, map, ode, verify, when};

#[test]
fn an_ode_is_examined_between_its_samples_unless_steps_are_given() {
    let (system, initial) = (idle(ode(&[("x", "1 + u")])), between(&[0.0], &[0.01]));
    let wall = || Property::avoid("wall", when(&["x >= 0.3", "x <= 0.4"]));
    assert_eq!(verify(&system, &initial, wall().during(0..=4), 4).verdict(), Verdict::Safe);
    let report = verify(&system, &initial, wall(), 4);
    let found = report.counterexample().unwrap();
    assert!((0.3..=0.4).contains(&(found.witness().state()[0] + found.time().unwrap())) && found.step() == 2);
}

#[test]
fn a_window_in_seconds_is_kept_to_within_a_period() {
    let (system, initial) = (idle(ode(&[("x", "1 + u")]).sample_time(0.3)), between(&[0.0], &[0.01]));
    let wall = || Property::avoid("wall", when(&["x >= 0.35", "x <= 0.4"]));
    for (times, verdict) in [
        (0.0..=0.3399, Verdict::Safe),
        (0.0..=0.3401, Verdict::Unsafe),
        (0.4001..=3.0, Verdict::Safe),
        (0.3999..=3.0, Verdict::Unsafe),
        (0.33..=0.33, Verdict::Safe),
        (0.37..=0.37, Verdict::Unsafe),
    ] {
        let report = verify(&system, &initial, wall().during_times(times.clone()), 10);
        assert_eq!(report.verdict(), verdict, "{times:?}");
        assert!(report.counterexample().is_none_or(|found| times.contains(&found.time().unwrap())));
    }
    for (time, verdict) in [(0.37, Verdict::Safe), (0.345, Verdict::Unsafe)] {
        let gate = Property::visit("gate", wall().region().clone()).during_times(time..=time);
        assert_eq!(verify(&system, &initial, gate, 10).verdict(), verdict, "{time}");
    }
}

#[test]
fn a_property_that_does_not_fit_is_refused_by_name() {
    let (ode, map) = (idle(ode(&[("x", "u")])), idle(map(&[("x", "u")])));
    let wall = || Property::avoid("wall", when(&["x >= 2"]));
    for (system, property, cause) in [
        (&ode, wall().during_times(0.0..=1.001), "lasts until 1.001 s, but the horizon is 4 steps of 0.25 s"),
        (&ode, wall().during_times(0.0..=f64::INFINITY), "lasts until inf s"),
        (&ode, wall().during_times(0.0..=1e300), "but the horizon is 4 steps"),
        (&ode, wall().during_times(-1.0..=1.0), "must start at 0 or later"),
        (&ode, wall().during_times(f64::NAN..=1.0), "must start at 0 or later"),
        (&ode, wall().during(0..=5), "lasts until step 5"),
        (&map, wall().during_times(0.0..=1.0), "the plant is a map"),
        (&map, wall().with_region(between(&[0.0; 2], &[1.0; 2])), "has dimension 2"),
        (&map, wall().with_region(when(&["y >= 0"])), "unknown name `y`"),
        (&map, wall().with_region(when(&["u >= 0"])), "has a faulty condition"),
    ] {
        let verification =
            NonlinearVerification::<Flow>::new(system, between(&[0.0], &[1.0])).properties([property]);
        let error = verification.run(4).unwrap_err().to_string();
        assert!(error.starts_with("property `wall`") && error.contains(cause), "{error}");
    }
}
