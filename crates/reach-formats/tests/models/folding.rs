//! Folding against rational arithmetic: the layers, with their stated errors, enclose the graph's function.

use fastrand::Rng;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use reach_network::{Activation, Network};

use crate::onnx::Graph;

const WIDTH: usize = 3;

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
            let is_relu = layer.activations()[row] == Activation::Relu;
            (if is_relu { center.max(BigRational::zero()) } else { center }, radius)
        };
        values.push((0..layer.width()).map(neuron).collect());
    }
    values.pop().unwrap()
}
