//! The simulator against solutions in closed form, at the samples and between them.

use std::f64::consts::PI;

use reach_dynamics::{Moment, Simulator};

use crate::{assert_near, ode};

/// Derivatives, the initial state, and `x(t)`, which is compared up to `t = 2`.
type Case = (&'static [&'static str], &'static [f64], fn(f64) -> f64);

fn check(cases: &[Case], accuracy: f64, tolerance: f64) {
    for &(derivatives, start, solution) in cases {
        for steps in [1, 3, 40] {
            let unrolled = ode(derivatives, 2.0 / steps as f64).unroll(steps);
            let mut simulator = Simulator::new(&unrolled).with_accuracy(accuracy);
            simulator.run(start, steps).unwrap_or_else(|fault| panic!("{derivatives:?}, {steps}: {fault}"));
            let between = (0..steps).flat_map(|step| [0.0, 0.3, 0.77].map(|phase| Moment { step, phase }));
            for moment in between.chain([Moment::sample(steps)]) {
                let wanted = solution(unrolled.time(moment));
                assert_near(simulator.observe(moment)[0], wanted, tolerance, (derivatives, steps, moment));
            }
        }
    }
}

const SMOOTH: &[Case] = &[
    (&["-x^2"], &[1.0], |t| 1.0 / (1.0 + t)),
    (&["x * (1 - x)"], &[0.1], |t| 1.0 / (1.0 + 9.0 * (-t).exp())),
    (&["y", "-400 * x"], &[1.0, 0.0], |t| (20.0 * t).cos()),
    (&["sin(x)"], &[PI / 2.0], |t| 2.0 * t.exp().atan()),
    (&["cos(x)"], &[0.0], |t| t.sinh().atan()),
    (&["-tan(x)"], &[1.0], |t| (1_f64.sin() * (-t).exp()).asin()),
    (&["exp(-x)"], &[0.0], |t| t.ln_1p()),
    (&["-x * log(x)"], &[3.0], |t| 3_f64.powf((-t).exp())),
    (&["sqrt(x)"], &[1.0], |t| (1.0 + t / 2.0).powi(2)),
    (&["tanh(x)"], &[0.5], |t| (0.5_f64.sinh() * t.exp()).asinh()),
    (&["atan(t)"], &[0.0], |t| t * t.atan() - (t * t).ln_1p() / 2.0),
    (&["1 / x"], &[1.0], |t| (1.0 + 2.0 * t).sqrt()),
    (&["-x^1.5"], &[1.0], |t| (1.0 + t / 2.0).powi(-2)),
    (&["y^y * (log(y) + 1)", "1"], &[1.0, 1.0], |t| (1.0 + t).powf(1.0 + t)),
    (&["pi * cos(pi * t) / 3"], &[0.0], |t| (PI * t).sin() / 3.0),
    (&["-1000 * (x - cos(t)) - sin(t)"], &[2.0], |t| t.cos() + (-1000.0 * t).exp()),
];

#[test]
fn smooth_equations_are_solved_to_the_default_accuracy() {
    check(SMOOTH, Simulator::DEFAULT_ACCURACY, 2e-11);
}

#[test]
fn a_lower_accuracy_is_met_with_less_work() {
    check(SMOOTH, 1e-6, 2e-6);
    let unrolled = ode(&["y", "-sin(x)"], 0.1).unroll(20);
    let work = |accuracy| {
        let mut simulator = Simulator::new(&unrolled).with_accuracy(accuracy);
        simulator.run(&[2.0, 0.0], 20).unwrap();
        simulator.work()
    };
    assert!(3 * work(1e-6) < 2 * work(1e-11));
}

#[test]
fn kinks_cost_no_accuracy() {
    let cases: &[Case] = &[
        (&["abs(t - 0.7)"], &[0.0], |t| ((t - 0.7) * (t - 0.7).abs() + 0.49) / 2.0),
        (&["min(1, 2 - x)"], &[0.5], |t| if t < 0.5 { 0.5 + t } else { 2.0 - (0.5 - t).exp() }),
        (&["max(x, 1)"], &[1.0], f64::exp),
        (&["abs(-t^3)"], &[0.0], |t| t.powi(4) / 4.0),
        (&["-x * abs(x)"], &[0.0], |_| 0.0),
        (&["abs(sin(10 * t))"], &[0.0], |t| {
            (2.0 * (10.0 * t / PI).floor() + 1.0 - (10.0 * t % PI).cos()) / 10.0
        }),
        (&["1e6 * max(0, 1e-3 - abs(t - 0.91))"], &[0.0], |t| if t < 0.91 { 0.0 } else { 1.0 }),
        (&["1e9 * max(0, 1e-6 - (t - 0.91)^2)"], &[0.0], |t| if t < 0.91 { 0.0 } else { 4.0 / 3.0 }),
        (&["1e8 * abs(sin(y))", "1e-8"], &[0.0, PI - 1e-8], |t| ((t - 1.0) * (t - 1.0).abs() + 1.0) / 2.0),
    ];
    let (slow, exact) = cases.split_last().unwrap();
    check(exact, Simulator::DEFAULT_ACCURACY, 1e-10);
    // Here the rounding of y alone is an error of 4e-8 in each step.
    check(&[*slow], Simulator::DEFAULT_ACCURACY, 1e-5);
}

#[test]
fn what_the_first_terms_of_a_series_hide_is_not_missed() {
    let cases: &[Case] = &[
        (&["t^9"], &[0.0], |t| t.powi(10) / 10.0),
        (&["t^25"], &[1.0], |t| 1.0 + t.powi(26) / 26.0),
        (&["1e4 * exp(-(1e4 * (t - 0.91))^2)"], &[0.0], |t| if t < 0.91 { 0.0 } else { PI.sqrt() }),
        (&["1e4 * (1 - tanh(1e4 * (t - 0.91))^2)"], &[0.0], |t| if t < 0.91 { 0.0 } else { 2.0 }),
        (&["1 / (1 + exp(1e4 * (0.91 - t)))"], &[0.0], |t| (t - 0.91).max(0.0)),
        (&["1 / (1 + exp(1e4 * (t - 0.91)))"], &[0.0], |t| t.min(0.91)),
    ];
    check(cases, Simulator::DEFAULT_ACCURACY, 1e-10);
}

#[test]
fn a_root_may_start_at_zero_pass_through_it_or_rest_there() {
    let cases: &[Case] = &[
        (&["sqrt(t)"], &[0.0], |t| t.powf(1.5) / 1.5),
        (&["sqrt((t - 0.7)^2 + y^2)", "0"], &[0.0, 0.0], |t| ((t - 0.7) * (t - 0.7).abs() + 0.49) / 2.0),
        (&["1 - x * sqrt(x^2)"], &[0.0], f64::tanh),
        (&["max(t - 0.7, 0)^1.5"], &[0.0], |t| (t - 0.7).max(0.0).powf(2.5) / 2.5),
        (&["-sqrt(x)"], &[0.49], |t| (0.7 - t / 2.0).max(0.0).powi(2)),
    ];
    check(cases, Simulator::DEFAULT_ACCURACY, 1e-10);
}

#[test]
fn a_small_state_keeps_its_relative_accuracy() {
    let mut simulator = Simulator::new(&ode(&["10 * x"], 1.0).unroll(3));
    simulator.run(&[1e-13], 3).unwrap();
    assert_near(simulator.state(3)[0], 1e-13 * 30_f64.exp(), 1e-10, "growth");
}

#[test]
fn a_divisor_that_decays_is_no_pole() {
    check(&[(&["y / y", "-50 * y"], &[0.0, 1.0], |t| t)], Simulator::DEFAULT_ACCURACY, 1e-11);
}
