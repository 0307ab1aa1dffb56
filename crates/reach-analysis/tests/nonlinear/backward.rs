//! Backward sets against closed forms.

use reach_analysis::{BackwardSets, CellVerdict, NonlinearBackward, NonlinearProperty};
use reach_bnb::{Limits, Status};
use reach_dynamics::PlantBuilder;
use reach_flow::Flow;

use crate::common::{between, idle, map, ode, when};

fn backward(
    plant: PlantBuilder,
    [lower, upper]: [&[f64]; 2],
    property: NonlinearProperty,
    steps: usize,
) -> BackwardSets {
    let system = idle(plant);
    let search = NonlinearBackward::<Flow>::new(&system, between(lower, upper)).properties([property]);
    search.tolerance(1e-3).share_gap(0.03).limits(Limits::default().nodes(20_000)).run(steps).unwrap()
}

/// Asserts that exactly the states from `first` to `last` are unsafe, in a line of this `length`.
#[track_caller]
fn assert_unsafe(sets: &BackwardSets, [first, last]: [f64; 2], length: f64) {
    let [least, most] = sets.unsafe_share();
    assert!((least..=most).contains(&((last - first) / length)), "{least}..{most}");
    let ends = |cell: &reach_analysis::MapCell| cell.cell().lower()[0]..=cell.cell().upper()[0];
    for state in (0..=100).map(|i| first + (last - first) * f64::from(i) / 100.0) {
        assert!(sets.cells().iter().any(|cell| ends(cell).contains(&state)), "{state} is shown as safe");
    }
    for cell in sets.cells().iter().filter(|cell| cell.verdict() == CellVerdict::Unsafe) {
        assert!(first - 1e-12 <= *ends(cell).start() && *ends(cell).end() <= last + 1e-12, "{cell:?}");
    }
}

#[track_caller]
fn assert_step(sets: &BackwardSets, step: usize, [first, last]: [f64; 2]) {
    let facets = sets.steps()[step - 1].facets();
    assert!((last..=last + 1e-3).contains(&facets[0].offset()), "{facets:?}");
    assert!((first - 1e-3..=first).contains(&-facets[1].offset()), "{facets:?}");
    assert!(facets.iter().all(|facet| (first..=last).contains(&facet.witness().unwrap().state()[0])));
}

#[test]
fn a_wall_that_is_crossed_between_the_samples_is_hit() {
    // At a speed of 1, a wall from 1 to 1.01 is hit within half a second from 0.5 to 1.01.
    let wall = NonlinearProperty::avoid("wall", when(&["x >= 1", "x <= 1.01"]));
    let sets = backward(ode(&[("x", "1")]), [&[0.1], &[2.0]], wall, 2);
    assert_eq!(sets.status(), Status::Converged);
    assert_unsafe(&sets, [0.5, 1.01], 1.9);
    assert_step(&sets, 1, [0.75, 1.01]);
    assert_step(&sets, 2, [0.5, 0.76]);
}

#[test]
fn a_window_in_seconds_counts_only_its_own_instants() {
    let wall = NonlinearProperty::avoid("wall", when(&["x >= 1", "x <= 1.01"])).during_times(0.3..=0.4);
    let sets = backward(ode(&[("x", "1")]), [&[0.1], &[2.0]], wall, 3);
    assert_eq!(sets.status(), Status::Converged);
    assert_unsafe(&sets, [0.6, 0.71], 1.9);
    assert!(sets.steps()[0].is_empty() && sets.steps()[2].is_empty());
}

#[test]
fn a_missed_visit_is_a_violation_at_the_end_of_its_window() {
    let goal = NonlinearProperty::visit("goal", when(&["x <= 1"]));
    let sets = backward(ode(&[("x", "-x")]), [&[0.0], &[3.0]], goal, 2);
    assert_eq!(sets.status(), Status::Converged);
    assert_unsafe(&sets, [0.5_f64.exp(), 3.0], 3.0);
    assert!(sets.steps()[0].is_empty());
    assert_step(&sets, 2, [0.5_f64.exp(), 3.0]);
}

#[test]
fn a_curved_condition_has_the_share_of_its_disc() {
    let disc = NonlinearProperty::avoid("disc", when(&["x^2 + y^2 <= 0.25"])).during(1..=1);
    let sets =
        backward(map(&[("x", "x / 2"), ("y", "y / 2 + x^2 / 8")]), [&[-2.0, -2.0], &[2.0, 2.0]], disc, 1);
    let [least, most] = sets.unsafe_share();
    assert!(
        sets.status() == Status::Converged && (least..=most).contains(&(std::f64::consts::PI / 16.0)),
        "{least}..{most}"
    );
}

#[test]
fn some_parameter_and_some_disturbance_make_a_state_unsafe() {
    let plant = ode(&[("x", "speed + wind")]).parameter("speed", 1.0, 2.0).disturbance("wind", -1.0, 0.5);
    let wall = NonlinearProperty::require("wall", when(&["x <= 2"])).during(2..=2);
    let sets = backward(plant, [&[0.0], &[2.0]], wall, 2);
    assert_eq!(sets.status(), Status::Converged);
    assert_unsafe(&sets, [0.75, 2.0], 2.0);
    assert_step(&sets, 2, [0.75, 2.0]);
    let witness = sets.steps()[1].facets()[1].witness().unwrap();
    let way = 0.5 * witness.parameters().unwrap()[0] + 0.25 * witness.disturbances().unwrap().sum();
    assert!(witness.state()[0] + way > 2.0);
}

#[test]
fn states_that_leave_a_domain_stay_undecided_and_end_the_search() {
    let far = NonlinearProperty::avoid("far", when(&["x >= 10"])).during(1..=1);
    let sets = backward(map(&[("x", "sqrt(x)")]), [&[-1.0], &[3.0]], far, 1);
    assert_eq!(sets.status(), Status::Inconclusive);
    assert!(sets.reason().unwrap().contains("sqrt"), "{:?}", sets.reason());
    let [least, most] = sets.unsafe_share();
    assert!(least == 0.0 && (0.25..0.3).contains(&most), "{least}..{most}");
}
