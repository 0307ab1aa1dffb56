//! Benchmarks propagators in isolation with criterion, on a network and a box, with no plant or search.
//!
//! ```text
//! cargo run --release -p reach-deeppoly --example benchmark -- --bench
//! ```
//!
//! To measure a propagator of your own, add it to the list. Speed says little without tightness, so the
//! width of each one's bounds is printed too.

use std::error::Error;
use std::hint::black_box;

use criterion::Criterion;
use fastrand::Rng;
use ndarray::{Array1, Array2};
use reach_bounds::{Interval, Lipschitz, Propagator};
use reach_deeppoly::{DeepPoly, Slopes};
use reach_network::{Activation, Network, NetworkError};
use reach_polytope::Hyperrectangle;

fn main() -> Result<(), Box<dyn Error>> {
    let network = random_network(&[6, 64, 64, 64, 3])?;
    let radius = Array1::from_elem(network.inputs(), 0.05);
    let inputs = Hyperrectangle::new(-&radius, radius)?;
    let propagators: [(&str, &dyn Propagator); 4] = [
        ("interval", &Interval::default()),
        ("lipschitz", &Lipschitz::default()),
        ("deeppoly-classic", &DeepPoly::default().slopes(Slopes::Classic)),
        ("deeppoly", &DeepPoly::default()),
    ];

    let mut criterion = Criterion::default().configure_from_args();
    for (name, propagator) in propagators {
        let (lower, upper) = propagator.output_box(&network, &inputs)?;
        println!("{name} bounds the outputs to widths of {:.4}", upper - lower);
        criterion.bench_function(name, |bencher| {
            bencher.iter(|| propagator.output_box(&network, black_box(&inputs)));
        });
    }
    criterion.final_summary();
    Ok(())
}

/// A ReLU network whose weights are scaled as for training, so that its values keep their size.
fn random_network(widths: &[usize]) -> Result<Network, NetworkError> {
    let mut rng = Rng::with_seed(1);
    let mut uniform = |limit: f64| limit * (2.0 * rng.f64() - 1.0);
    Network::sequential((1..widths.len()).map(|layer| {
        let (rows, columns) = (widths[layer], widths[layer - 1]);
        let weight = Array2::from_shape_simple_fn((rows, columns), || uniform((6.0 / columns as f64).sqrt()));
        let bias = Array1::from_shape_simple_fn(rows, || uniform(0.5));
        (weight, bias, if layer + 1 < widths.len() { Activation::Relu } else { Activation::Identity })
    }))
}
