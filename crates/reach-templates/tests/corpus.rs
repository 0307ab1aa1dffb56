//! Algorithm 1 on the published controllers. Both back ends must give the same reference values.

use std::fs;
use std::path::Path;

use approx::assert_abs_diff_eq;
use ndarray::{Array1, Array2};
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::Hyperrectangle;
use reach_templates::{Adaptive, Context, Template};
use reach_testkit::CorpusTests;
use safetensors::{Dtype, SafeTensors};
use serde_json::Value;

/// Each problem's number of facets, its [`fingerprint`] from a literal, forward Algorithm 1 in
/// NumPy, and the error allowed in that. One of the quadrotor's layers has a singular value of
/// 2e-13 times its largest, of which LAPACK resolves only the leading digits.
const REFERENCE: [(&str, usize, f64, f64); 9] = [
    ("double-integrator", 74, 1.2739929971660104, 1e-9),
    ("double-integrator-zonotope", 74, 1.2739929971660104, 1e-9),
    ("double-integrator-wide", 277, -29.843748816307244, 1e-9),
    ("four-state", 74, -0.9616168762291424, 1e-9),
    ("quadrotor", 323, -29.639868704911947, 1e-3),
    ("quadrotor-long", 2207, -84.42651381065419, 1e-3),
    ("quadrotor-wide", 784, 63.574683558130836, 1e-9),
    ("ground-robot", 161, -8.512545777321144, 1e-9),
    ("drone-100x100", 3319, 15.00329392999929, 1e-7),
];

fn main() {
    let mut tests = CorpusTests::default();
    for (name, facets, reference, tolerance) in REFERENCE {
        tests = tests.with(format!("{name} has the reference directions"), move |corpus| {
            let steps = directions(&corpus.join("problems"), name);
            let counts: Vec<_> = steps.iter().map(Array2::nrows).collect();
            let published = fs::read(corpus.join(format!("problems/reference/{name}.json"))).unwrap();
            if let Some(published) =
                serde_json::from_slice::<Value>(&published).unwrap().get("adaptive_facets")
            {
                assert_eq!(&Value::from(counts.clone()), published);
            }
            assert_eq!(counts.iter().sum::<usize>(), facets);
            assert_abs_diff_eq!(fingerprint(&steps), reference, epsilon = tolerance);
        });
    }
    tests.run();
}

/// A sum in which every entry of every direction has its own weight.
fn fingerprint(steps: &[Array2<f64>]) -> f64 {
    steps
        .iter()
        .flat_map(|normals| normals.iter().zip(1..).map(|(entry, k)| entry * f64::from(k).sin()))
        .sum()
}

fn directions(folder: &Path, name: &str) -> Vec<Array2<f64>> {
    let problem: Value =
        toml::from_str(&fs::read_to_string(folder.join(format!("{name}.toml"))).unwrap()).unwrap();
    let vector =
        |value: &Value| value.as_array().unwrap().iter().map(|x| x.as_f64().unwrap()).collect::<Array1<_>>();
    let matrix = |value: &Value| {
        let rows: Vec<_> = value.as_array().unwrap().iter().map(vector).collect();
        Array2::from_shape_fn((rows.len(), rows[0].len()), |(i, j)| rows[i][j])
    };
    let plant = Plant::new(matrix(&problem["plant"]["a"]), matrix(&problem["plant"]["b"])).unwrap();
    let mut system =
        ClosedLoop::new(plant, controller(&folder.join(problem["controller"]["path"].as_str().unwrap())))
            .unwrap();
    if let Some(limits) = problem["controller"].get("saturation") {
        system = system.with_saturation(vector(&limits["lower"]), vector(&limits["upper"])).unwrap();
    }
    let origin =
        Hyperrectangle::new(Array1::zeros(system.states()), Array1::zeros(system.states())).unwrap().into();
    Adaptive::default()
        .directions(&Context::new(&system, &origin, problem["steps"].as_u64().unwrap() as usize))
        .unwrap()
}

/// The weights alone, since the directions do not depend on the biases.
fn controller(path: &Path) -> Network {
    let bytes = fs::read(path).unwrap();
    let file = SafeTensors::deserialize(&bytes).unwrap();
    let count = file.len() / 2;
    let layers = (0..count).map(|layer| {
        let tensor = file.tensor(&format!("{}.weight", 2 * layer)).unwrap();
        let entries = match tensor.dtype() {
            Dtype::F32 => {
                tensor.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect()
            }
            _ => tensor.data().as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect(),
        };
        let weight = Array2::from_shape_vec((tensor.shape()[0], tensor.shape()[1]), entries).unwrap();
        let activation = if layer + 1 < count { Activation::Relu } else { Activation::Identity };
        (weight, Array1::zeros(tensor.shape()[0]), activation)
    });
    Network::sequential(layers).unwrap()
}
