//! What a network computes over the real numbers, from its coefficients alone.

use fastrand::Rng;
use reach_network::{Activation, Network, Unrolled};

use crate::Exact;
use crate::elementary::{exp_m1, logistic, tanh};

/// An activation's value: exact if it is piecewise linear, and right to over 100 bits if it is curved.
///
/// # Panics
/// If the activation is not known here.
pub fn activate(activation: Activation, x: Exact) -> Exact {
    match activation {
        Activation::Relu if x < 0.0 => Exact::default(),
        Activation::LeakyRelu(slope) if x < 0.0 => x * slope.into(),
        Activation::Elu(scale) if x < 0.0 => exp_m1(&x) * scale.into(),
        Activation::Clip(floor, _) if x < floor => floor.into(),
        Activation::Clip(_, ceiling) if x > ceiling => ceiling.into(),
        Activation::Identity
        | Activation::Relu
        | Activation::LeakyRelu(_)
        | Activation::Elu(_)
        | Activation::Clip(..) => x,
        Activation::Tanh => tanh(&x),
        Activation::Sigmoid => logistic(&x),
        Activation::Silu => logistic(&x) * x,
        other => panic!("the oracle has no definition of {other}"),
    }
}

/// A network's output. In a layer with a relative error, each coefficient is moved to one end of its range.
pub fn evaluate(network: &Network, input: Vec<Exact>) -> Vec<Exact> {
    let (mut values, mut signs) = (vec![input], Rng::with_seed(1));
    for layer in network.layers() {
        let mut moved = |coefficient: f64| match layer.relative_error() {
            0.0 => Exact::from(coefficient),
            error => {
                let factor = Exact::from(1.0) + if signs.bool() { error } else { -error }.into();
                factor * coefficient.into()
            }
        };
        let outputs = layer.activations().iter().enumerate().map(|(neuron, &activation)| {
            let mut sum = moved(layer.bias()[neuron]);
            for (source, weight) in layer.terms() {
                for (&w, x) in weight.row(neuron).iter().zip(&values[source]).filter(|(w, _)| **w != 0.0) {
                    sum = sum + moved(w) * x.clone();
                }
            }
            activate(activation, sum)
        });
        values.push(outputs.collect());
    }
    values.pop().unwrap_or_default()
}

/// The states of an unrolled network, from step 0 to the last.
pub fn trajectory(unrolled: &Unrolled, input: &[f64]) -> Vec<Vec<Exact>> {
    let mut coordinates = Exact::all(input);
    let noise = coordinates.split_off(unrolled.coordinates());
    let mut states = vec![match unrolled.entry() {
        None => coordinates,
        Some((center, generators)) => {
            let entries = center.iter().zip(generators.columns());
            entries.map(|(&center, column)| Exact::dot(column, &coordinates) + center.into()).collect()
        }
    }];
    for step in 0..unrolled.steps() {
        let drawn = &noise[step * unrolled.noise()..][..unrolled.noise()];
        states.push(evaluate(unrolled.network(), [&states[step], drawn].concat()));
    }
    states
}
