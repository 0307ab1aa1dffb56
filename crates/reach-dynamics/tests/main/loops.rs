//! The order of events in a period, the layout of the input, and the checks on loops and windows.

use ndarray::{Array1, Array2, array};
use reach_dynamics::{Moment, NonlinearLoop, Simulator, Window};
use reach_network::{ClosedLoop, Plant};

use crate::{affine, assert_near, declared, idle, ode, parsed};

#[test]
fn a_linear_loop_as_expressions_has_the_same_trajectory() {
    let plant = Plant::new(array![[0.0, 1.0], [-2.0, -0.3]], array![[0.0], [1.5]]).unwrap();
    let plant = plant.with_constant(array![0.1, 0.0]).unwrap();
    let (c, controller) = (array![[1.0, 0.5]], affine(array![[-2.0]]));
    let system = ClosedLoop::measured(plant.sampled(0.4).unwrap(), c, array![0.2], controller).unwrap();
    let system = system.with_saturation(array![-0.5], array![f64::INFINITY]).unwrap();
    let system = system.with_process_noise(-Array1::ones(2), Array1::ones(2)).unwrap();
    let system = system.with_sensor_noise(array![-1.0], array![1.0]).unwrap();
    let (center, generators) = (array![1.0, -1.0], array![[0.5, 0.25]]);
    let linear = system.unroll(8).with_entry(center.clone(), generators.clone()).unwrap();
    let input: Vec<_> = (0..linear.inputs()).map(|i| (i as f64).cos() / 2.0).collect();
    let wanted = linear.trajectory(ndarray::aview1(&input)).unwrap();

    for continuous in [None, Some((&plant, 0.4))] {
        let unrolled = NonlinearLoop::from_linear(&system, continuous).unwrap().unroll(8);
        let unrolled = unrolled.with_entry(center.clone(), generators.clone()).unwrap();
        assert_eq!(unrolled.inputs(), input.len());
        let mut simulator = Simulator::new(&unrolled);
        simulator.run(&input, 8).unwrap();
        for (step, state) in wanted.iter().enumerate() {
            (0..2).for_each(|i| assert_near(simulator.state(step)[i], state[i], 1e-11, step));
        }
    }
}

#[test]
fn disturbances_are_at_their_centres_unless_they_are_held() {
    let plant = declared(1).parameter("p", 0.0, 9.0).disturbance("w", 1.0, 3.0);
    let flow = idle(plant.clone().derivative("x", "p * w").sample_time(0.5)).unroll(2);
    let held = flow.clone().with_held_disturbances();
    assert_eq!((flow.inputs(), held.inputs(), held.noise_bounds()), (2, 4, (array![1.0], array![3.0])));
    let map = idle(plant.next("x", "x + p * w")).unroll(2);
    for (unrolled, last) in [(flow, 11.0), (held, 7.25), (map, 13.5)] {
        let mut simulator = Simulator::new(&unrolled);
        simulator.run(&[1.0, 5.0, 1.0, 1.5], 2).unwrap();
        assert_near(simulator.state(2)[0], last, 1e-14, unrolled.inputs());
    }
}

#[test]
fn time_counts_from_the_first_step() {
    let plant = declared(1).derivative("x", "2 * t + u").sample_time(0.5).build().unwrap();
    let system = NonlinearLoop::measured(plant, parsed(&["t"]), affine(array![[1.0]])).unwrap();
    let mut simulator =
        Simulator::new(&system.unroll(1).starting_at(6).with_observed(parsed(&["t"])).unwrap());
    simulator.run(&[0.0], 1).unwrap();
    assert_eq!(simulator.control(0), [3.0]);
    assert_eq!(simulator.observe(Moment { step: 0, phase: 0.5 }), [3.25 * 3.25 - 9.0 + 0.75, 3.25]);
    simulator.start_at(2);
    assert_eq!(simulator.reached(), None);
    simulator.run(&[0.0], 1).unwrap();
    assert_eq!(simulator.observe(Moment::sample(1)), [1.25 + 0.5, 1.5]);
}

#[test]
fn sizes_that_do_not_fit_are_named() {
    let plant = declared(1).next("x", "u").build().unwrap();
    let system = || idle(declared(1).next("x", "u"));
    let network = |outputs, inputs| affine(Array2::zeros((outputs, inputs)));
    let measured = |texts| NonlinearLoop::measured(plant.clone(), parsed(texts), network(1, 1));
    for (outcome, text) in [
        (
            NonlinearLoop::new(plant.clone(), network(2, 1)),
            "plant.controls has 1 name, but the controller has 2 outputs",
        ),
        (
            NonlinearLoop::new(plant.clone(), network(1, 3)),
            "plant.states has 1 name, but the controller has 3 inputs",
        ),
        (measured(&["x", "x"]), "measurement.expressions has 2 entries, but the controller has 1 input"),
        (measured(&["u"]), "measurement.expressions[0]: column 1 of `u`: `u` is a control"),
        (system().with_saturation(array![1.0], array![0.0]), "a finite number must lie between"),
        (system().with_saturation(array![f64::NAN], array![0.0]), "a finite number must lie between"),
        (system().with_saturation(array![f64::INFINITY], array![f64::INFINITY]), "a finite number must"),
        (
            system().with_sensor_noise(array![0.0], array![f64::INFINITY]),
            "noise.sensor holds a NaN or an infinity",
        ),
        (system().with_process_noise(array![0.0, 0.0], array![0.0]), "noise.process.lower has 2 entries"),
    ] {
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains(text), "{error}");
    }
}

#[test]
fn windows_that_are_out_of_place_are_refused() {
    let (flow, map) = (ode(&["1"], 1.0).unroll(3), idle(declared(1).next("x", "u")).unroll(3));
    let at = |periods: f64| Moment { step: periods as usize, phase: periods.fract() };
    let during = |from, to| Window::During { from: at(from), to: at(to) };
    let visit = |from, to, samples_only| Window::Visit { from: at(from), to: at(to), samples_only };
    assert!(
        flow.clone().with_windows(vec![during(1.5, 2.0), during(2.0, 3.0), visit(0.5, 3.0, false)]).is_ok()
    );
    assert_eq!(
        map.clone().with_windows(vec![visit(0.0, 3.0, false)]).unwrap().windows(),
        [visit(0.0, 3.0, true)]
    );
    for (unrolled, windows, text) in [
        (&flow, vec![Window::At(Moment { step: 0, phase: 1.0 })], "phase outside"),
        (&flow, vec![Window::At(at(3.5))], "after the horizon"),
        (&flow, vec![during(1.5, 1.25)], "ends before it starts"),
        (&flow, vec![during(1.5, 2.5)], "more than one period"),
        (&flow, vec![during(1.0, 2.0), Window::At(at(1.0))], "windows[1]"),
        (&flow, vec![visit(1.25, 1.5, true)], "holds no sample"),
        (&map, vec![during(1.0, 2.0)], "between its samples"),
    ] {
        let error = unrolled.clone().with_windows(windows).unwrap_err().to_string();
        assert!(error.contains(text), "{error}");
    }
}
