//! The greatest value of an objective over a window.

use fastrand::Rng;
use ndarray::array;
use reach_dynamics::{Moment, Peak, Simulator, Window};

use crate::{assert_near, ode, parsed};

fn at(periods: f64) -> Moment {
    Moment { step: periods as usize, phase: periods.fract() }
}

fn stretch(from: f64, to: f64) -> Window {
    Window::Visit { from: at(from), to: at(to), samples_only: false }
}

fn greatest<const N: usize>(simulator: &mut Simulator, window: Window, rows: &[(f64, [f64; N])]) -> Peak {
    simulator.greatest(window, rows.iter().map(|(constant, normal)| (*constant, &normal[..])))
}

/// A run of `x = t` over three periods of 1, which observes `text`.
fn ramp(text: &str) -> Simulator {
    let mut simulator = Simulator::new(&ode(&["1"], 1.0).unroll(3).with_observed(parsed(&[text])).unwrap());
    simulator.run(&[0.0], 3).unwrap();
    simulator
}

#[test]
fn no_moment_of_a_random_window_beats_its_peak() {
    let unrolled =
        ode(&["5 * y", "-5 * sin(x)"], 1.0).unroll(3).with_observed(parsed(&["abs(x * y) + cos(9 * t)"]));
    let (mut simulator, mut rng) = (Simulator::new(&unrolled.unwrap()), Rng::with_seed(3));
    for case in 0..300 {
        if case % 10 == 0 {
            simulator.run(&[3.0 * rng.f64(), rng.f64()], 3).unwrap();
        }
        let rows: Vec<_> =
            (0..1 + case % 4).map(|_| (rng.f64(), [(); 3].map(|()| rng.f64() - 0.5))).collect();
        let from = 3.0 * rng.f64();
        let to = from + (3.0 - from) * rng.f64();
        let peak = greatest(&mut simulator, stretch(from, to), &rows);
        assert!(at(from) <= peak.moment && peak.moment <= at(to));
        let mut least = |moment, rows: &[(f64, [f64; 3])]| {
            let y = simulator.observe(moment);
            let values = rows.iter().map(|(constant, n)| constant + n[0] * y[0] + n[1] * y[1] + n[2] * y[2]);
            values.fold(f64::INFINITY, f64::min)
        };
        assert_near(least(peak.moment, &rows), peak.value, 1e-12, case);
        assert_near(least(peak.moment, &rows[peak.row..=peak.row]), peak.value, 1e-12, case);
        for i in 0..=1000 {
            let value = least(at(from + (to - from) * f64::from(i) / 1000.0), &rows);
            assert!(value <= peak.value + 1e-12, "case {case}: {value} is above {peak:?}");
        }
    }
}

#[test]
fn a_thin_region_that_is_crossed_quickly_is_found() {
    let slab = [(1e-9 - 1.234, [1.0, 0.0]), (1e-9 + 1.234, [-1.0, 0.0])];
    let peak = greatest(&mut ramp("0"), stretch(0.0, 3.0), &slab);
    assert_near(peak.value, 1e-9, 1e-12, "slab");
    assert_near(peak.moment.periods(), 1.234, 1e-12, "slab");
    for text in ["1e-9 - abs(x - 1.234)", "1e-9 - (x - 1.234)^2", "1e-9 - 1e6 * sqrt((t - 1.234)^2)^3"] {
        assert_near(
            greatest(&mut ramp(text), stretch(0.0, 3.0), &[(0.0, [0.0, 1.0])]).value,
            1e-9,
            1e-12,
            text,
        );
    }
}

#[test]
fn an_observation_may_change_much_faster_than_the_state() {
    let peak = greatest(
        &mut ramp("sin(64 * pi * t) - (x - 1.5 - 1 / 128)^2"),
        stretch(0.0, 3.0),
        &[(0.0, [0.0, 1.0])],
    );
    assert_near(peak.value, 1.0, 1e-12, peak);
}

#[test]
fn a_window_of_samples_ignores_what_is_between_them() {
    let (mut simulator, row) = (ramp("-(x - 1.25)^2"), [(0.0, [0.0, 1.0])]);
    let samples = |from, to| Window::Visit { from: at(from), to: at(to), samples_only: true };
    assert_eq!(
        greatest(&mut simulator, samples(0.0, 3.0), &row),
        Peak { value: -0.0625, moment: at(1.0), row: 0 }
    );
    assert_eq!(greatest(&mut simulator, samples(1.1, 3.0), &row).moment, at(2.0));
    assert_eq!(greatest(&mut simulator, Window::At(at(0.25)), &row).value, -1.0);
}

#[test]
fn a_period_holds_its_end_both_before_and_after_the_process_noise() {
    let system = ode(&["1"], 1.0).with_process_noise(array![-1.0], array![1.0]).unwrap();
    let mut simulator = Simulator::new(&system.unroll(1));
    let period = Window::During { from: at(0.0), to: at(1.0) };
    for (noise, value, is_sample) in [(0.5, 1.5, true), (-0.5, 1.0, false)] {
        simulator.run(&[0.0, noise], 1).unwrap();
        let peak = greatest(&mut simulator, period, &[(0.0, [1.0])]);
        assert_eq!((peak.value, peak.moment.is_sample()), (value, is_sample));
        assert_near(simulator.observe(peak.moment)[0], value, 1e-15, noise);
    }
}

#[test]
fn a_peak_is_undefined_only_where_a_row_reads_what_is_undefined() {
    let mut simulator = ramp("sqrt(1.5 - x)");
    assert_eq!(greatest(&mut simulator, stretch(0.0, 3.0), &[(0.0, [1.0, 0.0])]).value, 3.0);
    assert_eq!(greatest(&mut simulator, stretch(0.5, 1.25), &[(0.0, [0.0, 1.0])]).value, 1.0);
    let peak = greatest(&mut simulator, stretch(0.0, 3.0), &[(9.0, [0.0, 1.0]), (0.0, [1.0, 0.0])]);
    assert!(peak.value.is_nan() && simulator.observation_fault(peak.moment).is_some());
    simulator.run(&[0.0], 1).unwrap();
    assert!(greatest(&mut simulator, stretch(0.0, 1.25), &[(0.0, [1.0, 0.0])]).value.is_nan());
}
