//! Peaks and visits between the samples, on a circle: `x = r cos t` and `y = r sin t`, with `r` from 1 to 1.001.

use ndarray::{Array2, arr1, array};
use reach_bounds::{Cell, Objectives};
use reach_dynamics::{Expr, Moment, NonlinearLoop, Window};
use reach_polytope::Hyperrectangle;
use reach_testkit::Exact;
use reach_testkit::elementary::{cos, sin, sqrt};

use crate::case::{around, ode, pass, uncontrolled};

const RADII: [f64; 2] = [1.0, 1.001];

fn at(periods: f64) -> Moment {
    Moment { step: periods as usize, phase: periods.fract() }
}

fn during(from: f64, to: f64) -> Window {
    Window::During { from: at(from), to: at(to) }
}

fn visit(from: f64, to: f64) -> Window {
    Window::Visit { from: at(from), to: at(to), samples_only: false }
}

/// The bound on the least of some rows, each a constant and then a normal.
fn bound(system: &NonlinearLoop, cell: &Cell, (window, rows): (Window, &[[f64; 4]]), threshold: f64) -> f64 {
    let observed = vec![Expr::parse("x * y").unwrap()];
    let system = system.unroll(4).with_observed(observed).unwrap().with_windows(vec![window]).unwrap();
    let normals = Array2::from_shape_fn((rows.len(), 3), |(i, j)| rows[i][1 + j]);
    let mut objectives = Objectives::with_shape(3, 0);
    objectives.push_least(0, normals.view(), arr1(rows).mapv(|row| row[0]).view()).unwrap();
    pass(&system, (cell, 0, None), &objectives, &[threshold]).upper(0)
}

/// Checks that the bound is above `value` with any threshold, and within `slack` of it if that is asked for.
#[track_caller]
fn check(window: Window, rows: &[[f64; 4]], value: Exact, slack: f64) {
    let system = uncontrolled(ode("x = -y; y = x", 1.0));
    let cell = Cell::new(&Hyperrectangle::new(array![RADII[0], 0.0], array![RADII[1], 0.0]).unwrap());
    let near = value.round_up();
    for threshold in [f64::NEG_INFINITY, near - 1e-3, near, near + slack, near + 0.3, f64::MAX] {
        let upper = bound(&system, &cell, (window, rows), threshold);
        assert!(
            value <= upper && upper <= threshold.max(near + 0.1),
            "{upper} for {value:?}, given {threshold}"
        );
        assert!(threshold != near + slack || upper <= threshold, "{upper} for {value:?}");
    }
}

#[test]
fn the_greatest_value_of_a_stretch_is_bounded_wherever_it_is() {
    let (y, outer) = ([[0.0, 0.0, 1.0, 0.0]], || Exact::from(RADII[1]));
    check(during(1.0, 2.0), &y, outer(), 1e-5);
    check(during(1.25, 1.5), &y, outer() * sin(&1.5.into()), 1e-5);
    check(during(1.75, 2.0), &y, outer() * sin(&1.75.into()), 1e-5);
    check(during(0.625, 0.625), &y, outer() * sin(&0.625.into()), 1e-5);
    check(during(2.0, 2.0), &y, outer() * sin(&2.0.into()), 1e-5);
    check(during(0.0, 1e-300), &y, Exact::default(), 1e-5);
    check(during(0.5, 1.0_f64.next_down()), &y, outer() * sin(&1.0_f64.next_down().into()), 1e-5);
    // The lesser of `x` and `y`, and their product, peak at an eighth of a turn.
    check(during(0.0, 1.0), &[[0.0, 1.0, 0.0, 0.0], y[0]], outer() * sqrt(&0.5.into()), 1e-4);
    check(during(0.0, 1.0), &[[0.0, 0.0, 0.0, 2.0]], outer() * outer(), 1e-4);
}

#[test]
fn a_visit_is_bounded_by_the_best_instant_of_its_window_alone() {
    let above = [[-0.9, 0.0, 1.0, 0.0]];
    let missed_by = |height: Exact| Exact::from(0.9) - height;
    check(visit(0.0, 4.0), &above, missed_by(1.0.into()), 1e-4);
    check(visit(0.25, 1.25), &above, missed_by(sin(&1.25.into())), 1e-4);
    check(visit(1.875, 3.5), &above, missed_by(sin(&1.875.into())), 1e-4);
    check(visit(0.0, 1.0), &above, missed_by(sin(&1.0.into())), 1e-4);
    check(visit(2.0, 2.0), &above, missed_by(sin(&2.0.into())), 1e-4);
    let samples = Window::Visit { from: at(0.5), to: at(3.5), samples_only: true };
    check(samples, &above, missed_by(sin(&2.0.into())), 1e-4);
    // Each of these rows holds at some time, but never both at once.
    check(visit(0.0, 2.0), &[[-0.9, 1.0, 0.0, 0.0], above[0]], missed_by(sqrt(&0.5.into())), 5e-3);
    check(visit(2.5, 3.0), &[[-0.9, -1.0, 0.0, 0.0]], missed_by(-cos(&3.0.into())), 1e-4);
}

/// The bound on a visit to `2 <= x <= 2.001` and `y <= top`, from `0 <= x <= 1` and `y = 0`.
fn crossing(system: &NonlinearLoop, window: Window, top: f64) -> f64 {
    let rows = [[-2.0, 1.0, 0.0, 0.0], [top, 0.0, -1.0, 0.0], [2.001, -1.0, 0.0, 0.0]];
    let mut cell = around(&system.unroll(4), &[0.5, 0.0], 0.0);
    let (mut lower, mut upper) = (cell.lower().to_owned(), cell.upper().to_owned());
    (lower[0], upper[0]) = (0.0, 1.0);
    cell = Cell::new(&Hyperrectangle::new(lower, upper).unwrap());
    bound(system, &cell, (window, &rows), -1e-4)
}

#[test]
fn a_slab_far_thinner_than_the_cell_is_visited_by_crossing_it() {
    let upper = crossing(&uncontrolled(ode("x = 1; y = 1", 1.0)), visit(0.5, 2.5), 4.0);
    assert!(upper <= -1e-4 && (Exact::from(2.0) - 2.001.into()) * 0.5.into() <= upper, "{upper}");
}

#[test]
fn a_slab_is_not_crossed_outside_its_window_or_its_region_or_by_a_jump() {
    let system = uncontrolled(ode("x = 1; y = 1", 1.0));
    assert!(crossing(&system, visit(1.25, 2.5), 4.0) >= 0.2);
    assert!(crossing(&system, visit(0.0, 1.75), 4.0) >= 0.2);
    assert!(crossing(&system, visit(0.0, 4.0), 1.5) >= 0.2);
    let jump = array![4.0, 0.0];
    let jumping = uncontrolled(ode("x = 0.1; y = 0", 1.0)).with_process_noise(jump.clone(), jump).unwrap();
    assert!(crossing(&jumping, visit(0.0, 4.0), 4.0) >= 1.0);
}

/// `x` rises from 0 to 1 in each period, and the noise then moves it by `jump`.
#[test]
fn a_window_sees_the_side_of_a_jump_that_is_inside_it() {
    let rising = [[0.0, 1.0, 0.0, 0.0]];
    for (jump, window, value) in [
        (-5.0, during(0.0, 1.0), 1.0),
        (5.0, during(0.0, 1.0), 6.0),
        (-5.0, during(1.0, 1.5), -3.5),
        (-5.0, Window::At(at(1.0)), -4.0),
        (-5.0, visit(1.0, 1.5), 3.5),
        (5.0, visit(0.5, 1.0), -6.0),
        (5.0, visit(0.0, 0.75), -0.75),
    ] {
        let noise = array![jump, 0.0];
        let system = uncontrolled(ode("x = 1; y = 0", 1.0)).with_process_noise(noise.clone(), noise).unwrap();
        let upper = bound(
            &system,
            &around(&system.unroll(4), &[0.0, 0.0], 0.0),
            (window, &rising),
            f64::NEG_INFINITY,
        );
        assert!(value <= upper && upper < value + 1e-9, "{upper} in {window:?}");
    }
}
