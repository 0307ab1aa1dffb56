//! What every template promises.

use approx::assert_abs_diff_eq;
use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use proptest::prelude::*;
use reach_network::Activation::{Clip, Elu, Identity, LeakyRelu, Relu, Sigmoid, Silu, Tanh};
use reach_network::{ClosedLoop, Layer, Network, Plant};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, Zonotope};
use reach_templates::{Adaptive, Axes, Context, Custom, Linearised, Pca, Template};
use reach_testkit::{seeded, uniform};

use crate::{cube, directions, linear_loop};

/// A matrix that is often singular, zero, tiny or huge.
fn awkward(rng: &mut Rng, shape: (usize, usize)) -> Array2<f64> {
    let rank = rng.usize(..=4);
    uniform(rng, (shape.0, rank)).dot(&uniform(rng, (rank, shape.1)))
        * [1.0, 1.0, 1.0, 1e-60, 1e60][rng.usize(..5)]
}

fn any_loop(rng: &mut Rng, states: usize) -> ClosedLoop {
    let mut widths = vec![rng.usize(1..=4)];
    let mut layers = Vec::new();
    for _ in 0..rng.usize(1..=4) {
        let width = rng.usize(1..=4);
        let mut layer = Layer::new(uniform(rng, width));
        for source in [widths.len() - 1, rng.usize(..widths.len())].into_iter().take(rng.usize(..=3)) {
            layer = layer.reading(source, awkward(rng, (width, widths[source])));
        }
        let kinds = [
            Identity,
            Identity,
            Relu,
            LeakyRelu(0.1),
            Clip(-1.0, f64::INFINITY),
            Tanh,
            Sigmoid,
            Elu(1.0),
            Silu,
        ];
        layers.push(layer.with_activation(kinds[rng.usize(..kinds.len())]));
        widths.push(width);
    }
    let (seen, controls) = (widths[0], widths[widths.len() - 1]);
    let plant = Plant::new(awkward(rng, (states, states)), awkward(rng, (states, controls))).unwrap();
    let system = ClosedLoop::measured(
        plant,
        awkward(rng, (seen, states)),
        uniform(rng, seen),
        Network::new(seen, layers).unwrap(),
    );
    match rng.usize(..4) {
        0 => {
            system.and_then(|system| system.with_saturation(-Array1::ones(controls), Array1::ones(controls)))
        }
        1 => system.and_then(|system| system.with_sensor_noise(-Array1::ones(seen), Array1::ones(seen))),
        _ => system,
    }
    .unwrap()
}

fn any_set(rng: &mut Rng, dim: usize) -> ConvexSet {
    let bounds =
        Hyperrectangle::new(Array1::zeros(dim), uniform(rng, dim).mapv(|x: f64| x.max(0.0))).unwrap();
    match rng.usize(..6) {
        4 => Polytope::from(&bounds).into(),
        5 => bounds.into(),
        count => Zonotope::new(bounds.center(), awkward(rng, (2 * count, dim))).unwrap().into(),
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_template_gives_repeatable_unit_normals_that_bound_a_set(seed: u64, states in 1..5_usize) {
        let rng = &mut Rng::with_seed(seed);
        let (system, initial) = (any_loop(rng, states), any_set(rng, states));
        let custom = Custom::new(uniform(rng, (4, states)) * 1e200).unwrap();
        let templates: [&dyn Template; 5] = [&Adaptive::default(), &Axes, &custom, &Linearised::default(), &Pca::default().samples(9)];
        for template in templates {
            let steps = directions(template, &system, &initial, 7);
            assert_eq!(steps.len(), 7);
            assert_eq!(steps, directions(template, &system, &initial, 7));
            for normals in steps {
                normals.outer_iter().for_each(|normal| assert_abs_diff_eq!(normal.dot(&normal), 1.0, epsilon = 1e-14));
                let offsets = Array1::ones(normals.nrows());
                Polytope::new(normals, offsets).unwrap().bounding_box().unwrap();
            }
        }
    }
}

#[test]
fn custom_normals_get_the_missing_axes_only_if_they_need_them() {
    let closed = Custom::new(array![[3.0, 4.0], [-2.0, 0.0], [0.0, -9.0]]).unwrap();
    assert_eq!(closed.normals(), array![[0.6, 0.8], [-1.0, 0.0], [0.0, -1.0]]);
    let open = Custom::new(array![[3.0, 4.0], [-2.0, 0.0]]).unwrap();
    assert_eq!(open.normals(), array![[0.6, 0.8], [-1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, -1.0]]);
}

#[test]
fn errors_name_the_cause() {
    let (system, initial) = (linear_loop(Array2::eye(2)), cube(3));
    let run = |template: &dyn Template| template.directions(&Context::new(&system, &initial, 1)).unwrap_err();
    let cases = [
        (Custom::new(array![[1.0], [0.0]]).unwrap_err(), "normals[1] is zero"),
        (Custom::new(array![[1.0, f64::NAN]]).unwrap_err(), "normals[0][1] is NaN"),
        (Custom::new(Array2::zeros((0, 2))).unwrap_err(), "normals is empty"),
        (run(&Custom::new(array![[1.0]]).unwrap()), "has dimension 1, but the state has dimension 2"),
        (run(&Adaptive::default().similarity(1.5)), "similarity is 1.5"),
        (run(&Adaptive::default().similarity(f64::NAN)), "similarity is NaN"),
        (run(&Pca::default()), "the initial set has dimension 3"),
        (run(&Linearised::default()), "the initial set has dimension 3"),
    ];
    for (error, cause) in cases {
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[cfg(feature = "serde")]
#[test]
fn saved_templates_are_read_and_checked_again() {
    let custom = Custom::new(array![[2.0]]).unwrap();
    let all =
        (Adaptive::default().similarity(0.5), Axes, custom, Linearised::default(), Pca::default().seed(3));
    let text = r#"[{"similarity":0.5},null,{"normals":[[1.0],[-1.0]]},null,{"samples":1000,"seed":3}]"#;
    assert_eq!(serde_json::to_string(&all).unwrap(), text);
    assert_eq!(all, serde_json::from_str(text).unwrap());
    for (rows, cause) in
        [("[[1], [0]]", "normals[1] is zero"), ("[[1], [1, 2]]", "normals[1] has dimension 2")]
    {
        let error = serde_json::from_str::<Custom>(&format!(r#"{{"normals": {rows}}}"#)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
