//! Folding against rational arithmetic: the layers, with their stated errors, enclose the graph's function.

use fastrand::Rng;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use reach_network::{Activation, Network};

use crate::assert_says;
use crate::onnx::Graph;

const WIDTH: usize = 3;
/// Too small to change 1 when it is added.
const TINY: f64 = f64::EPSILON / 256.0;

#[test]
fn random_graphs_are_enclosed_by_their_layers() {
    let mut rng = Rng::with_seed(7);
    let (mut exact, mut rounded) = (0, 0);
    for case in 0..200 {
        // Products of single-precision weights are exact, so those graphs fold further.
        let numbers = |rng: &mut Rng, count| -> Vec<f64> {
            let round = |value: f64| if case % 2 == 0 { f64::from(value as f32) } else { value };
            (0..count).map(|_| round((rng.f64() - 0.5) * 10f64.powi(rng.i32(-2..3)))).collect()
        };
        let x = numbers(&mut rng, WIDTH);
        let mut graph = Graph::new(&[WIDTH as i64]).node("h0 Identity x");
        let mut values = vec![x.iter().map(|&x| rational(x)).collect::<Vec<_>>()];
        for step in 1..=6 {
            let operator = ["MatMul", "Add", "Sub", "Mul", "Div", "Relu", "Sum"][rng.usize(..7)];
            let shape = vec![WIDTH as i64; if operator == "MatMul" { 2 } else { 1 }];
            let (stored, earlier) = (numbers(&mut rng, WIDTH.pow(shape.len() as u32)), rng.usize(..step));
            let (h, c) = (&values[step - 1], |i: usize| rational(stored[i]));
            let entry = |i: usize| match operator {
                "MatMul" => (0..WIDTH).map(|k| &h[k] * c(k * WIDTH + i)).sum(),
                "Add" => &h[i] + c(i),
                "Sub" => &h[i] - c(i),
                "Mul" => &h[i] * c(i),
                "Div" => &h[i] / c(i),
                "Relu" => h[i].clone().max(BigRational::zero()),
                _ => &h[i] + &values[earlier][i],
            };
            values.push((0..WIDTH).map(entry).collect());
            let second = match operator {
                "Relu" => String::new(),
                "Sum" => format!(" h{earlier}"),
                _ => format!(" c{step}"),
            };
            let line = format!("h{step} {operator} h{}{second}", step - 1);
            graph = graph.constant(&format!("c{step}"), &shape, &stored).node(&line);
        }
        let network = graph.node("y Identity h6").read().unwrap().into_network();
        for ((center, radius), truth) in enclosure(&network, &x).iter().zip(&values[6]) {
            assert!((center - truth).abs() <= *radius, "case {case}: {network:?}");
        }
        let error = network.layers().iter().map(|layer| layer.relative_error()).fold(0.0, f64::max);
        assert!(error < 1e-12, "case {case}: {error}");
        *if error == 0.0 { &mut exact } else { &mut rounded } += 1;
    }
    assert!(exact > 20 && rounded > 20, "{exact} graphs are exact, and {rounded} rounded");
}

#[test]
fn steps_that_would_round_stay_apart_and_those_that_would_not_are_joined() {
    let layers = |scale: f64| {
        let graph = Graph::new(&[1]).constant("c", &[1], &[scale]).node("h Mul x c").node("y Mul h c");
        let network = graph.read().unwrap().into_network();
        network.layers().iter().map(|layer| layer.relative_error()).collect::<Vec<_>>()
    };
    assert_eq!(layers(0.75), [0.0]);
    assert_eq!(layers(0.1), [0.0, 0.0]);
}

/// Each graph rounds in one place, and is run where no other coefficient's error could cover for it.
#[test]
fn each_rounded_coefficient_is_within_its_layers_error() {
    let third = rational(1.0) / rational(3.0);
    let above_one = rational(1.0) + rational(TINY);
    let cases = [
        ("a weight", ["y Div x three"].as_slice(), 1.0, third.clone()),
        ("a bias", &["y Add x third"], 0.0, third.clone()),
        ("a negated bias", &["y Sub x third"], 0.0, -&third),
        ("a mean's share", &["h Mul x first", "y ReduceMean h"], 1.0, third.clone()),
        ("a limit", &["y Max x third"], 0.0, third.clone()),
        ("a choice's slope", &["h Mul x three", "c Greater h zero", "y Where c x zero"], 1.0, rational(1.0)),
        ("a factor that rounds to 1", &["h Relu x", "y Mul h above_one"], 1.0, above_one.clone()),
        ("a sum of weights", &["h Mul x one_and_tiny", "y ReduceSum h"], 1.0, above_one),
    ];
    for (case, lines, x, truth) in cases {
        let network = with_rounded_constants(lines).read().unwrap().into_network();
        let (center, radius) = &enclosure(&network, &[x])[0];
        assert!((center - truth).abs() <= *radius, "{case}: {network:?}");
    }
}

#[test]
fn a_rounded_constant_is_refused_where_its_error_cannot_be_carried() {
    assert_ne!(rational(1.0 / 3.0), rational(1.0) / rational(3.0));
    let read = |lines| with_rounded_constants(lines).read();
    assert_says(read(&["y PRelu x third"]), "a slope is computed with rounding");
    // The ceiling is 2, and that of the rounded value is 1.
    assert_says(read(&["c Ceil above_one", "y Mul x c"]), "is computed with rounding");
    // The branches are apart by the rounding error of a third.
    assert_says(read(&["c Greater x third", "y Where c x stored_third"]), "cannot be proved to meet");
    // The bias rounds to 0, and no multiple of 0 covers its error.
    assert_says(read(&["h Relu x", "b Sub above_one one", "y Add h b"]), "relative error of inf");
    // The branches meet at 0, but the condition changes beside it.
    let lines = ["b Sub above_one one", "c Greater x b", "e Elu x", "y Where c e zero"];
    assert_says(read(&lines), "cannot be proved to meet");
}

/// A graph of one input, with these nodes after those that compute `third` and `above_one`.
fn with_rounded_constants(lines: &[&str]) -> Graph {
    let scalars = [("zero", 0.0), ("one", 1.0), ("three", 3.0), ("tiny", TINY), ("stored_third", 1.0 / 3.0)];
    let graph =
        scalars.iter().fold(Graph::new(&[1]), |graph, &(name, value)| graph.constant(name, &[], &[value]));
    let graph = graph.constant("first", &[3], &[1.0, 0.0, 0.0]).constant("one_and_tiny", &[2], &[1.0, TINY]);
    ["third Div one three", "above_one Add one tiny"]
        .iter()
        .chain(lines)
        .fold(graph, |graph, line| graph.node(line))
}

fn rational(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

/// The centre and the radius of each output, over all coefficients that the layers' errors allow.
fn enclosure(network: &Network, x: &[f64]) -> Vec<(BigRational, BigRational)> {
    let mut values = vec![x.iter().map(|&x| (rational(x), BigRational::zero())).collect::<Vec<_>>()];
    for layer in network.layers() {
        let error = rational(layer.relative_error());
        let neuron = |row: usize| {
            let mut center = rational(layer.bias()[row]);
            let mut radius = center.abs() * &error;
            for (source, weights) in layer.terms() {
                for (&weight, (value, spread)) in weights.row(row).iter().zip(&values[source]) {
                    center += rational(weight) * value;
                    radius += rational(weight.abs()) * (spread + &error * (value.abs() + spread));
                }
            }
            match layer.activations()[row] {
                Activation::Identity => (center, radius),
                Activation::Relu => (center.max(BigRational::zero()), radius),
                Activation::Clip(lower, f64::INFINITY) => (center.max(rational(lower)), radius),
                other => panic!("no graph here has {other}"),
            }
        };
        values.push((0..layer.width()).map(neuron).collect());
    }
    values.pop().unwrap()
}
