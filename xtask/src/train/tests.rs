use approx::assert_abs_diff_eq;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, Axis, array};
use reach_formats::model::{self, ModelOptions};
use reach_formats::problem::Problem;

use super::demo::{Demo, file};
use super::fit::{Schedule, fit};
use super::mpc::Mpc;
use super::pendulum;

fn demos() -> [Demo; 2] {
    [Demo::double_integrator().unwrap(), Demo::quadrotor().unwrap()]
}

/// The cost of `plan`, a row for each step, by plain simulation. It is infinite past a limit.
fn cost(mpc: &Mpc, start: ArrayView1<f64>, plan: &Array2<f64>, slack: f64) -> f64 {
    let term = |values: &Array1<f64>, weights: &Array1<f64>, limits: &Array1<f64>| {
        let allowed = values.iter().zip(limits).all(|(value, limit)| value.abs() <= limit + slack);
        if allowed { values.pow2().dot(weights) } else { f64::INFINITY }
    };
    let (mut state, mut sum) = (start.to_owned(), 0.0);
    for control in plan.rows() {
        state = mpc.plant.a().dot(&state) + mpc.plant.b().dot(&control) + mpc.plant.e();
        sum += term(&state, &mpc.state_weights, &mpc.state_limits);
        sum += term(&(&control - &mpc.trim), &mpc.control_weights, &mpc.control_limits);
    }
    sum
}

/// The best plan of three steps from a feasible one, on ever finer grids. Each control of both
/// plants moves its own axis, so the controls can be searched one at a time.
fn grid_search(mpc: &Mpc, start: ArrayView1<f64>) -> Array2<f64> {
    let mut best = mpc.trim.broadcast((3, mpc.trim.len())).unwrap().to_owned();
    let mut least = cost(mpc, start, &best, 0.0);
    for (control, limit) in mpc.control_limits.iter().enumerate() {
        let mut spacing = limit / 2.0;
        while spacing > 1e-5 * limit {
            let (centre, before) = (best.clone(), least);
            for point in 0..27 {
                let mut plan = centre.clone();
                let moves = array![point % 3, point / 3 % 3, point / 9].mapv(|digit| f64::from(digit - 1));
                plan.column_mut(control).scaled_add(spacing, &moves);
                let value = cost(mpc, start, &plan, 1e-12);
                if value < least {
                    (best, least) = (plan, value);
                }
            }
            spacing /= if least < before { 1.0 } else { 4.0 };
        }
    }
    best
}

#[test]
fn the_mpc_finds_the_plan_that_a_grid_search_finds() {
    // Free, at the control limit, at the velocity limit, and at each in turn.
    let starts = [
        array![[0.3, -0.1], [3.0, 0.5], [4.0, -0.9], [-5.0, -0.3]],
        array![[0.1, -0.2, 0.1, 0.1, 0.0, -0.1], [40.0, -6.0, 30.0, -0.5, -0.9, 0.9]],
    ];
    for (demo, starts) in demos().into_iter().zip(starts) {
        let mpc = Mpc { horizon: 3, ..demo.mpc };
        for (start, plan) in starts.rows().into_iter().zip(mpc.plans(starts.view()).unwrap().rows()) {
            let plan = plan.to_shape((3, mpc.trim.len())).unwrap().to_owned();
            assert!(cost(&mpc, start, &plan, 1e-5).is_finite(), "{plan} breaks a limit from {start}");
            assert_abs_diff_eq!(plan, grid_search(&mpc, start), epsilon = 2e-3);
        }
    }
}

#[test]
fn away_from_its_limits_the_mpc_is_the_linear_quadratic_regulator() {
    // From the discrete algebraic Riccati equation with unit weights.
    let gain = array![0.434_483, 1.028_466];
    let plans = Demo::double_integrator().unwrap().mpc.plans(array![[0.1, 0.0], [0.0, 0.1]].view()).unwrap();
    assert_abs_diff_eq!(plans.column(0), -0.1 * gain, epsilon = 1e-5);
}

#[test]
fn a_state_too_fast_to_slow_down_is_an_error() {
    let mpc = Mpc { horizon: 1, ..Demo::double_integrator().unwrap().mpc };
    let error = mpc.plans(array![[0.0, 2.5]].view()).unwrap_err();
    assert_eq!(error.to_string(), "no controls keep the plant within the MPC's limits");
}

#[test]
fn training_lowers_the_error_and_repeats_itself() {
    let examples = Demo::double_integrator().unwrap().examples(&mut Rng::with_seed(1), 64).unwrap();
    let train = |updates| {
        fit(&examples, &Schedule { hidden: [10, 5], updates, attempts: 1 }, &mut Rng::with_seed(2)).unwrap()
    };
    assert!(examples.error_of(&train(500)).unwrap() < 0.25 * examples.error_of(&train(0)).unwrap());
    assert_eq!(train(20), train(20));
}

#[test]
fn the_committed_controllers_track_the_mpc_of_their_problem_files() {
    for demo in demos() {
        let problem = Problem::read(file(demo.name, "toml")).unwrap();
        let (system, mpc) = (problem.system(), &demo.mpc);
        assert_eq!(system.plant(), &mpc.plant);
        let (lower, upper) = (&mpc.trim - &mpc.control_limits, &mpc.trim + &mpc.control_limits);
        assert_eq!(system.saturation(), Some((lower.view(), upper.view())));

        let examples = demo.examples(&mut Rng::with_seed(7), 16).unwrap();
        let error = examples.error_of(system.controller()).unwrap();
        assert!(error < 0.01, "{}: {error}", demo.name);
    }
}

#[test]
fn the_committed_controllers_bring_their_plants_to_rest_within_the_speed_limit() {
    for demo in demos() {
        let problem = Problem::read(file(demo.name, "toml")).unwrap();
        let corners = problem.initial().vertices().unwrap();
        for corner in corners.axis_iter(Axis(0)).step_by(corners.nrows() / 4) {
            let mut state = corner.to_owned();
            for _ in 0..120 {
                state = problem.system().step(state.view()).unwrap();
                assert!(
                    (state.abs() - &demo.mpc.state_limits).iter().all(|&excess| excess < 0.02),
                    "{state}"
                );
            }
            assert!(state.iter().all(|value| value.abs() < 0.02), "{} ends at {state}", demo.name);
        }
    }
}

#[test]
fn the_committed_pendulum_controller_tracks_its_law() {
    let controller = model::read(file(pendulum::NAME, "safetensors"), &ModelOptions::default()).unwrap();
    let error = pendulum::examples(&mut Rng::with_seed(7), 64).error_of(controller.network()).unwrap();
    assert!(error < 0.01, "{error}");
}
