use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use reach_analysis::{AnalysisError, NonlinearProperty as Property, Refinement, Verdict};
use reach_bnb::Status;
use reach_bounds::{Bounder, Bounds, Encloser, Request};
use reach_dynamics::{FaultKind, UnrolledLoop};
use reach_flow::Flow;

use crate::common::{between, idle, map, ode, sets, verify, when};

/// It holds at step 0, so only the loop's existence is in question.
fn harmless() -> Property {
    Property::avoid("far", when(&["x >= 100"])).during(0..=0)
}

#[test]
fn a_trajectory_that_faults_is_named_and_nothing_is_safe() {
    // Only starts near one end of the range get there in time.
    for (rate, (lower, upper), kind) in [
        ("x^2 + u", (0.0, 1.001), FaultKind::Escape),
        ("-0.5 / x + u", (0.999, 3.0), FaultKind::Pole),
        ("-1 + 0 * log(x) + u", (0.999, 3.0), FaultKind::Domain),
    ] {
        let (system, initial) =
            (idle(ode(&[("x", rate), ("y", "-y")])), between(&[lower, 0.0], &[upper, 1.0]));
        let report = verify(&system, &initial, harmless(), 4);
        assert_eq!(report.verdict(), Verdict::Unknown(Status::Inconclusive), "{rate}");
        assert!(
            report.reason().unwrap().contains("on the trajectory from") && report.stats().nodes() < 2000,
            "{report:?}"
        );
        let errors =
            [sets(&system, &initial).run(4), sets(&system, &initial).refined(Refinement::default()).run(4)];
        let of_sets = errors.map(|error| match error {
            Err(AnalysisError::Fault(run)) => *run,
            other => panic!("{rate}: {other:?}"),
        });
        for run in of_sets.iter().chain([report.fault().unwrap()]) {
            assert!(run.fault().kind() == kind && (0.99..=1.0).contains(&run.fault().time()), "{run}");
            assert!((0.999..=1.001).contains(&run.witness().state()[0]), "{run}");
        }
        assert_eq!(verify(&system, &initial, harmless(), 3).verdict(), Verdict::Safe, "{rate}");
    }
}

#[test]
fn a_violation_before_a_fault_is_a_counterexample() {
    let (system, initial) = (idle(ode(&[("x", "x^2 + u")])), between(&[1.1], &[1.2]));
    let report = verify(&system, &initial, Property::require("small", when(&["x <= 50"])), 8);
    let found = report.counterexample().unwrap();
    let left = 1.0 / found.witness().state()[0] - found.time().unwrap();
    assert!(0.0 < left && left < 0.02 && found.states().iter().all(|x| x.is_finite()), "{found:?}");
}

#[test]
fn a_visit_is_not_safe_if_the_trajectory_ends_after_it() {
    let (system, initial) = (idle(ode(&[("x", "x^2 + u")])), between(&[1.1], &[1.2]));
    let visit = || Property::visit("two", when(&["x >= 2"]));
    assert_eq!(verify(&system, &initial, visit(), 3).verdict(), Verdict::Safe);
    assert_eq!(verify(&system, &initial, visit(), 4).verdict(), Verdict::Unknown(Status::Inconclusive));
}

#[test]
fn a_pole_that_no_float_meets_ends_the_search() {
    let system = idle(map(&[("x", "1 / (x^2 + y^2 + z - 2) + u"), ("y", "y"), ("z", "z")]));
    let initial = between(&[0.3, 0.2, 0.1], &[1.7, 0.9, 0.4]);
    let report = verify(&system, &initial, harmless(), 1);
    assert_eq!(report.verdict(), Verdict::Unknown(Status::Inconclusive));
    assert!(report.reason().unwrap().contains("pole") && report.stats().nodes() < 5000, "{report:?}");
    let why = sets(&system, &initial)
        .run(1)
        .map_or_else(|error| error.to_string(), |tube| tube.reason().unwrap().into());
    assert!(why.contains("pole"), "{why}");
}

#[test]
fn a_set_that_only_seems_to_reach_a_pole_is_divided() {
    let (system, initial) =
        (idle(map(&[("x", "1 / (sin(x)^2 + cos(x)^2) + u")])), between(&[-20.0], &[20.0]));
    assert_eq!(verify(&system, &initial, harmless(), 2).verdict(), Verdict::Safe);
    assert_eq!(sets(&system, &initial).run(2).unwrap().status(), Status::Converged);
}

/// Counts the cells that are single points.
#[derive(Default)]
struct CountingPoints(Flow, Arc<AtomicU64>);

struct Counted<'a>(Box<dyn Bounder + 'a>, &'a AtomicU64);

impl Encloser<UnrolledLoop> for CountingPoints {
    fn prepare<'a>(&'a self, system: &'a UnrolledLoop) -> Box<dyn Bounder + 'a> {
        Box::new(Counted(self.0.prepare(system), &self.1))
    }
}

impl Bounder for Counted<'_> {
    fn bound(&mut self, request: &Request, bounds: &mut Bounds) {
        self.1
            .fetch_add(bounds.frame().radius().iter().all(|&radius| radius == 0.0).into(), Ordering::Relaxed);
        self.0.bound(request, bounds);
    }
}

#[test]
fn cells_that_are_only_too_large_cost_few_enclosures_of_points() {
    let system = idle(map(&[("x", "1 / (sin(x)^2 + cos(x)^2) + u")]));
    let encloser = CountingPoints::default();
    let points = encloser.1.clone();
    let tube = sets(&system, between(&[-200.0], &[200.0])).encloser(encloser).tolerance(0.5).run(1).unwrap();
    let (points, nodes) = (points.load(Ordering::Relaxed), tube.stats().nodes());
    assert!(nodes > 200 && points < nodes / 10, "{points} points beside {nodes} cells");
}

#[test]
fn a_condition_that_is_undefined_on_a_trajectory_is_a_fault() {
    let (system, initial) = (idle(ode(&[("x", "-1 + u")])), between(&[0.9], &[2.0]));
    let property = || Property::require("root", when(&["sqrt(x) <= 5"]));
    assert_eq!(verify(&system, &initial, property(), 4).fault().unwrap().fault().kind(), FaultKind::Domain);
    assert_eq!(verify(&system, &initial, property().during_times(0.0..=0.8), 4).verdict(), Verdict::Safe);
}

#[test]
fn a_stiff_plant_ends_with_a_reason() {
    let (system, initial) = (idle(ode(&[("x", "-1e12 * (x^3 + x - cos(t)) + u")])), between(&[0.0], &[1.0]));
    let report = verify(&system, &initial, harmless(), 2);
    assert!(report.fault().unwrap().is_stiff() && report.reason().unwrap().contains("stiff"), "{report:?}");
    assert!(sets(&system, &initial).run(2).unwrap_err().to_string().contains("stiff"));
}
