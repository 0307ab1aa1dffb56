//! Problems that are built in memory.

use ndarray::array;
use reach_analysis::Property;
use reach_formats::problem::{AnyProblem, System, TemplateKind};
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::Hyperrectangle;

use crate::folder::assert_fails;

fn interval(lower: f64, upper: f64) -> Hyperrectangle {
    Hyperrectangle::new(array![lower], array![upper]).unwrap()
}

/// An integrator with every optional part of a loop.
fn integrator(a: f64, b: f64) -> ClosedLoop {
    let controller = Network::sequential([(array![[-1.0]], array![0.0], Activation::Identity)]).unwrap();
    ClosedLoop::measured(
        Plant::new(array![[a]], array![[b]]).unwrap(),
        array![[2.0]],
        array![1.0],
        controller,
    )
    .and_then(|system| system.with_saturation(array![-1.0], array![1.0]))
    .and_then(|system| system.with_process_noise(array![-0.1], array![0.1]))
    .and_then(|system| system.with_sensor_noise(array![-0.2], array![0.2]))
    .unwrap()
}

#[test]
fn sampling_replaces_only_the_plant_and_keeps_its_differential_equation() {
    let system = System::sampled(&integrator(0.0, 1.0), 0.5).unwrap();
    assert_eq!(system.linear(), Some(&integrator(1.0, 0.5)));
    let expressions =
        AnyProblem::new(system, interval(0.0, 1.0), 2, 0.1).unwrap().to_nonlinear_loop().unwrap();
    assert!(expressions.plant().is_continuous() && expressions.plant().period() == 0.5);
    assert_eq!(expressions.plant().equations()[0].to_string(), "u1");
}

#[test]
fn the_parts_must_fit() {
    let new = |initial, steps, tolerance| AnyProblem::new(integrator(1.0, 1.0), initial, steps, tolerance);
    let square = Hyperrectangle::new(array![0.0, 0.0], array![1.0, 1.0]).unwrap();
    assert_fails(new(square, 1, 0.1), "dimension 2, but the plant has 1 state");
    assert_fails(new(interval(0.0, 1.0), 0, 0.1), "steps is 0");
    assert_fails(new(interval(0.0, 1.0), 1, f64::NAN), "tolerance is NaN");

    let problem = || new(interval(0.0, 1.0), 1, 0.1).unwrap();
    let wall = || Property::avoid("wall", interval(2.0, 3.0));
    assert_fails(problem().with_properties([wall(), wall()]), "two properties are named \"wall\"");
    assert_fails(problem().with_state_names(["p", "v"]), "1 distinct name");
    assert_fails(problem().with_similarity(1.5), "a cosine");
    assert_fails(problem().with_normals(array![[1.0, 0.0]]), "an entry for each state");
    assert_fails(problem().with_normals(array![[0.0]]), "a row of zeros");
    assert_eq!(
        problem().with_normals(array![[1.0], [-1.0]]).unwrap().template().kind(),
        TemplateKind::Custom
    );
}
