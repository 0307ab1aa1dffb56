//! Files of earlier releases, which must be read whole for ever.

use approx::assert_abs_diff_eq;
use ndarray::array;
use reach_analysis::{Property, PropertyKind};
use reach_formats::problem::{Problem, TemplateKind};
use reach_formats::result::ResultFile;
use reach_polytope::{Hyperrectangle, Polytope};
use serde_json::Value;

use crate::folder::{RESULTS, fixture};

#[test]
fn the_box_problem_keeps_its_meaning() {
    let problem = Problem::read(fixture("box.toml")).unwrap();
    assert_eq!((problem.steps(), problem.tolerance()), (3, 0.01));
    assert_eq!(problem.state_names(), ["position", "velocity"]);
    assert_eq!(problem.system().step(array![2.0, 0.5].view()).unwrap(), array![1.875, -0.75]);
    assert_eq!(problem.initial(), &Hyperrectangle::new(array![-1.0, -0.5], array![2.0, 0.5]).unwrap().into());
    let template = problem.template();
    assert_eq!((template.kind(), template.similarity()), (TemplateKind::Adaptive, Some(0.9)));

    let [wall, slow]: &[Property; 2] = problem.properties().try_into().unwrap();
    assert_eq!((wall.name(), wall.kind(), wall.steps()), ("wall", PropertyKind::Avoid, Some(1..=2)));
    assert_eq!(wall.region().normals(), array![[-1.0, 0.0]]);
    assert_eq!(wall.region().offsets(), array![-1.9]);
    assert_eq!((slow.name(), slow.kind(), slow.steps()), ("slow", PropertyKind::Require, None));
    assert_eq!(slow.region().offsets(), array![2.0, 1.32]);
}

#[cfg(feature = "mat")]
#[test]
fn the_zonotope_problem_keeps_its_meaning() {
    let problem = Problem::read(fixture("zonotope.toml")).unwrap();
    // Half a second at the acceleration -1 - 2, from the position 1 and the velocity 1.
    let next = problem.system().step(array![1.0, 1.0].view()).unwrap();
    assert_abs_diff_eq!(next, array![1.125, -0.5], epsilon = 1e-14);
    let initial = reach_polytope::Zonotope::new(array![0.5, 0.0], array![[1.0, 0.25], [0.0, 0.5]]);
    assert_eq!(problem.initial(), &initial.unwrap().into());
    let template = problem.template();
    assert_eq!((template.kind(), template.max_facets()), (TemplateKind::Refined, Some(6)));
}

#[test]
fn the_polytope_problem_keeps_its_meaning() {
    let problem = Problem::read(fixture("polytope.toml")).unwrap();
    let system = problem.system();
    // The control is -(2 x1 + 0.25 + x2) / 2, held above -1.
    assert_abs_diff_eq!(system.step(array![0.5, 0.0].view()).unwrap(), array![0.1875, -0.75]);
    assert_abs_diff_eq!(system.step(array![2.0, 0.0].view()).unwrap(), array![1.5, -1.125]);
    assert_eq!(system.process_noise().unwrap().1, array![0.02, 0.01]);
    assert_eq!(system.sensor_noise().unwrap().0, array![-0.1, -0.1]);
    let initial = Polytope::new(array![[-1.0, 0.0], [0.0, -1.0], [1.0, 2.0]], array![1.0, 1.0, 2.0]);
    assert_eq!(problem.initial(), &initial.unwrap().into());
    assert_eq!(problem.template().normals().unwrap(), array![[1.0, 0.0], [0.0, 1.0], [-1.0, -1.0]]);
    assert_eq!(problem.properties()[0].name(), "require 1");
}

#[test]
fn each_result_is_read_with_every_key_and_digit() {
    for name in RESULTS {
        let mut again = Vec::new();
        ResultFile::read(fixture(name)).unwrap().write_to(&mut again).unwrap();
        let saved = serde_json::from_slice(&std::fs::read(fixture(name)).unwrap()).unwrap();
        assert_kept(&saved, &serde_json::from_slice(&again).unwrap(), name);
    }
}

/// A later version may add keys, but may lose or change nothing.
fn assert_kept(saved: &Value, again: &Value, place: &str) {
    match (saved, again) {
        (Value::Object(saved), _) => {
            saved.iter().for_each(|(key, value)| assert_kept(value, &again[key], &format!("{place}.{key}")));
        }
        (Value::Array(saved), Value::Array(again)) if saved.len() == again.len() => {
            saved.iter().zip(again).for_each(|(saved, again)| assert_kept(saved, again, place));
        }
        _ => assert_eq!(saved, again, "{place}"),
    }
}
