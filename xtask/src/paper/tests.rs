use fastrand::Rng;
use ndarray::{Array1, aview1};
use reach_core::templates::Context;
use reach_core::{Pca, Polytope, Template};
use reach_formats::problem::Problem;

use super::method::Method;
use super::{DEMOS, affine, figure, last_volume, require_enclosed, simulate, stepwise};
use crate::workspace::root;

fn demo(name: &str) -> Problem {
    Problem::read(root().join(DEMOS).join(format!("{name}.toml"))).unwrap()
}

fn volume(method: Method, problem: &Problem) -> f64 {
    last_volume(&method.run(problem).unwrap()).unwrap()
}

#[test]
fn every_method_encloses_the_trajectories_and_the_vertices_of_the_true_hulls() {
    for problem in [demo("double-integrator"), demo("quadrotor").with_steps(3).unwrap()] {
        let mut samples = simulate(&problem, 200, &mut Rng::with_seed(5)).unwrap();
        let tube = super::sets::analysis(&problem, problem.initial());
        let tube = tube.refined(Default::default()).tolerance(1e-7).run(problem.steps()).unwrap();
        for (states, step) in samples[1..].iter_mut().zip(tube.steps()) {
            states.append(ndarray::Axis(0), step.inner_points().unwrap()).unwrap();
        }
        let mut results = Vec::new();
        for method in [
            Method::Lipschitz(0.01),
            Method::Greedy(41),
            Method::Uniform(3),
            Method::Stepwise,
            Method::Adaptive,
            Method::Refined,
        ] {
            let sets = method.run(&problem).unwrap();
            require_enclosed(&sets.polytopes, &samples).unwrap_or_else(|error| panic!("{method}: {error}"));
            results.push((method, sets));
        }
        for figure in figure::comparison(&problem, &results, &samples).unwrap() {
            assert_eq!(figure.svg().unwrap().matches("(our implementation)").count(), 3);
        }
    }
}

#[test]
fn the_check_notices_a_state_outside() {
    let problem = demo("double-integrator");
    let mut samples = simulate(&problem, 1, &mut Rng::with_seed(5)).unwrap();
    samples[4][[0, 0]] += 1.0;
    let error = require_enclosed(&Method::Adaptive.run(&problem).unwrap().polytopes, &samples).unwrap_err();
    assert_eq!(error.to_string(), "a trajectory leaves the set of step 4");
}

#[test]
fn going_step_by_step_wraps_and_partitioning_helps() {
    let problem = demo("double-integrator").with_tolerance(1e-4).unwrap();
    assert!(volume(Method::Stepwise, &problem) > 1.1 * volume(Method::Adaptive, &problem));
    let whole = volume(Method::Uniform(1), &problem);
    assert_eq!(whole, volume(Method::Greedy(1), &problem));
    assert!(volume(Method::Uniform(4), &problem) < 0.5 * whole);
    assert!(volume(Method::Greedy(31), &problem) < 0.5 * whole);
}

#[test]
fn a_rotated_box_is_held_by_a_zonotope_that_is_hardly_larger() {
    let problem = demo("quadrotor");
    let normals =
        Pca::default().directions(&Context::new(problem.system(), problem.initial(), 2)).unwrap().remove(1);
    let half_widths = Array1::from_shape_fn(12, |row| 0.1_f64.powi(row as i32 / 2));
    let offsets = normals.dot(&aview1(&[5.0, -4.0, 3.0, 1.0, 0.0, -1.0])) + half_widths;
    let polytope = Polytope::new(normals.clone(), offsets.clone()).unwrap();
    let zonotope = stepwise::rotated_box(&polytope).unwrap();
    for (normal, offset) in normals.outer_iter().zip(offsets) {
        assert!((1e-14..1e-12).contains(&(zonotope.support(normal).unwrap() - offset)));
    }
}

#[test]
fn each_facet_of_an_adaptive_polytope_touches_the_affine_image() {
    for seed in 1..=3 {
        let (exact, bound) = affine::images(seed).unwrap();
        for (normal, offset) in bound.normals().outer_iter().zip(bound.offsets()) {
            let reached = exact.vertices().dot(&normal).fold(f64::MIN, |most, x| most.max(*x));
            approx::assert_abs_diff_eq!(reached, offset, epsilon = 1e-10);
        }
    }
}
