//! Differential equations with closed-form solutions, from points, tiny sets and wide ones.

use ndarray::array;
use reach_bounds::Cell;
use reach_dynamics::PlantBuilder;
use reach_polytope::Hyperrectangle;

use crate::case::{Case, around, ode, uncontrolled, with_every_window};

/// The radii of a tiny set and of a wide one.
const TINY: f64 = 1e-6;
const WIDE: f64 = 0.1;

/// The most slack from a point, and as shares of the width from a tiny set and from a wide one.
const SMOOTH: [f64; 3] = [1e-12, 3e-3, 0.15];
const KINKED: [f64; 3] = [1e-10, 0.5, 0.75];

/// Checks three periods from around `center`.
#[track_caller]
fn check(plant: PlantBuilder, solution: &str, center: &[f64], most: [f64; 3]) {
    let system = with_every_window(uncontrolled(plant).unroll(3).starting_at(2));
    let case = Case { runs: 2, ..Case::new(system, solution) };
    let [point, tiny, wide] =
        [0.0, TINY, WIDE].map(|radius| case.check(&around(&case.system, center, radius)));
    assert!(point.at_instants < most[0], "{solution}: {point:?}");
    assert!(tiny.at_instants < most[1] * tiny.width, "{solution}: {tiny:?}");
    assert!(wide.at_instants.max(wide.over_stretches) < most[2] * wide.width, "{solution}: {wide:?}");
}

#[test]
fn each_function_is_followed_where_it_feeds_back() {
    for (rate, solution, start) in [
        ("-x^2", "x = x / (1 + x * s)", 1.0),
        ("x - x^3", "x = x / sqrt(x^2 + (1 - x^2) * exp(-2 * s))", 0.5),
        ("1 / x", "x = sqrt(x^2 + 2 * s)", 1.0),
        ("sqrt(x)", "x = (sqrt(x) + s / 2)^2", 0.7),
        ("-x^1.5", "x = (1 / sqrt(x) + s / 2)^-2", 1.2),
        ("x^-0.25", "x = (x^1.25 + 1.25 * s)^0.8", 1.0),
        ("exp(-x)", "x = log(exp(x) + s)", 0.1),
        ("-x * log(x)", "x = exp(log(x) * exp(-s))", 2.0),
        ("sin(x)", "x = 2 * atan(tan(x / 2) * exp(s))", 0.8),
        ("cos(x)^2", "x = atan(tan(x) + s)", -0.4),
        ("-tan(x)", "z = sin(x) * exp(-s); x = atan(z / sqrt(1 - z^2))", 0.9),
        ("-tanh(x)", "z = (exp(x) - exp(-x)) / 2 * exp(-s); x = log(z + sqrt(1 + z^2))", 0.6),
        ("-(1 + x^2) * atan(x)", "x = tan(atan(x) * exp(-s))", 0.8),
    ] {
        check(ode(&format!("x = {rate}"), 0.4), solution, &[start], SMOOTH);
    }
}

#[test]
fn time_and_parameters_are_followed() {
    let with_parameter = |equations| ode(equations, 0.3).parameter("p", -2.0, 2.0);
    check(
        ode("x = x * cos(pi * t)", 0.3),
        "x = x * exp((sin(pi * (t + s)) - sin(pi * t)) / pi)",
        &[1.0],
        SMOOTH,
    );
    check(ode("x = -t * x^2", 0.3), "x = x / (1 + x * s * (t + s / 2))", &[1.0], SMOOTH);
    check(ode("x = 2^t", 0.3), "x = x + (2^(t + s) - 2^t) / log(2)", &[0.0], SMOOTH);
    check(with_parameter("x = p * x * (1 - x)"), "x = x / (x + (1 - x) * exp(-p * s))", &[0.3, 1.5], SMOOTH);
    check(with_parameter("x = t^p"), "x = x + ((t + s)^(p + 1) - t^(p + 1)) / (p + 1)", &[0.0, 1.3], SMOOTH);
    check(with_parameter("x = -abs(p) * x"), "x = x * exp(-abs(p) * s)", &[1.0, 0.05], KINKED);
}

#[test]
fn coupled_states_are_followed() {
    let turn = "x = x * cos(a) - y * sin(a); y = x * sin(a) + y * cos(a)";
    let twist = ode("x = -y * (x^2 + y^2); y = x * (x^2 + y^2)", 0.3);
    check(twist, &format!("a = s * (x^2 + y^2); {turn}"), &[0.9, 0.3], SMOOTH);
    let cycle = ode("x = x * (1 - x^2 - y^2) - y; y = y * (1 - x^2 - y^2) + x", 0.3);
    let solution = "q = x^2 + y^2; k = 1 / sqrt(q + (1 - q) * exp(-2 * s)); \
                    x = k * (x * cos(s) - y * sin(s)); y = k * (x * sin(s) + y * cos(s))";
    check(cycle, solution, &[0.5, 0.4], SMOOTH);
    let unicycle = ode("x = cos(h); y = sin(h); h = 2", 0.5);
    let arc = "x = x + (sin(h + 2 * s) - sin(h)) / 2; y = y - (cos(h + 2 * s) - cos(h)) / 2; h = h + 2 * s";
    check(unicycle, arc, &[0.0, 1.0, 0.3], SMOOTH);
}

/// Each solution passes its kink inside a period. `g` is the integral of one over the rate, plus the time.
#[test]
fn kinks_are_crossed() {
    for (rate, solution, start) in [
        (
            "-1 - abs(x)",
            "g = log(1 + max(x, 0)) - log(1 - min(x, 0)) - s; x = exp(max(g, 0)) - exp(-min(g, 0))",
            0.7,
        ),
        (
            "min(1, 1 - x)",
            "g = min(x, 0) - log(1 - max(x, 0)) + s; x = min(g, 0) + 1 - exp(-max(g, 0))",
            -0.55,
        ),
        (
            "exp(-max(x, 0))",
            "g = min(x, 0) + exp(max(x, 0)) - 1 + s; x = min(g, 0) + log(1 + max(g, 0))",
            -0.5,
        ),
        (
            "1 / (1 + max(0, x))",
            "g = x + max(x, 0)^2 / 2 + s; x = min(g, 0) + sqrt(1 + 2 * max(g, 0)) - 1",
            -0.1,
        ),
        ("abs(t - 1.3)", "a = t - 1.3; x = x + ((a + s) * abs(a + s) - a * abs(a)) / 2", 0.0),
    ] {
        check(ode(&format!("x = {rate}"), 0.4), solution, &[start], KINKED);
    }
    let solution = "z = x + s; x = z; y = y + (z * sqrt(abs(z)) - x * sqrt(abs(x))) / 1.5";
    check(ode("x = 1; y = sqrt(abs(x))", 0.4), solution, &[-0.5, 0.0], KINKED);
}

/// At the start, all but the first few coefficients are zero. Only the remainder shows that the states move.
#[test]
fn a_solution_may_start_flat() {
    let system = uncontrolled(ode("x = t^3; y = x^2; z = y^2", 1.0)).unroll(1);
    let case = Case::new(with_every_window(system), "x = s^4 / 4; y = s^9 / 144; z = s^19 / 144^2 / 19");
    assert!(case.check(&around(&case.system, &[0.0; 3], 0.0)).at_instants < 1e-13);
}

/// The first terms leave `x` at zero, near which `y` has no remainder. Only the check of the trial box finds out.
#[test]
fn a_step_is_refused_if_the_solution_leaves_its_trial_box() {
    let system = uncontrolled(ode("x = 4 * t^3; y = x^8; z = 0", 1.0)).unroll(1);
    let cell = Cell::new(&Hyperrectangle::new(array![0.0, 0.0, -1.0], array![0.0, 0.0, 1.0]).unwrap());
    let slack = Case::new(with_every_window(system), "x = s^4; y = s^33 / 33; z = z").check(&cell);
    assert!(slack.at_instants < 1e-3, "{slack:?}");
}

#[test]
fn a_solution_may_rest_on_a_kink() {
    check(ode("x = -abs(x)", 0.4), "x = max(x, 0) * exp(-s) + min(x, 0) * exp(s)", &[0.0], KINKED);
}

#[test]
fn disturbances_may_jump_inside_a_period() {
    let swing = "x = w + (x - w) * cos(s) + v * sin(s); v = v * cos(s) - (x - w) * sin(s)";
    for (equations, solution, center) in [
        ("x = w - x", "x = w + (x - w) * exp(-s)", &[1.0][..]),
        ("x = w * x", "x = x * exp(w * s)", &[1.0]),
        ("x = -(1 + w) * x^2", "x = x / (1 + (1 + w) * x * s)", &[1.0]),
        ("x = sin(8 * w) + abs(w)", "x = x + (sin(8 * w) + abs(w)) * s", &[0.0]),
        ("x = w * cos(5 * t)", "x = x + w * (sin(5 * (t + s)) - sin(5 * t)) / 5", &[0.0]),
        ("x = w * max(x, 0)", "x = x", &[-1.0]),
        ("x = v; v = w - x", swing, &[1.0, 0.0]),
        ("x = v; v = w", "x = x + v * s + w * s^2 / 2; v = v + w * s", &[0.0, 1.0]),
    ] {
        let system = uncontrolled(ode(equations, 1.0).disturbance("w", -0.05, 0.15)).unroll(2);
        for system in [system.clone().with_held_disturbances(), system] {
            let mut case = Case::new(with_every_window(system), solution);
            case.runs = 24;
            for radius in [0.0, WIDE] {
                let slack = case.check(&around(&case.system, center, radius));
                assert!(slack.at_instants < 1.5 * slack.width + 1e-12, "{equations}: {slack:?}");
            }
        }
    }
}
