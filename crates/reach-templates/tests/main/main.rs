//! The templates on small loops whose answers are known.

mod adaptive;
mod contract;
mod fitted;
mod limits;
mod nonlinear;

use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView2};
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, Zonotope};
use reach_templates::{Context, Template};
use reach_testkit::uniform;

fn cube(dim: usize) -> ConvexSet {
    Hyperrectangle::new(-Array1::ones(dim), Array1::ones(dim)).unwrap().into()
}

fn chain(layers: impl IntoIterator<Item = (Array2<f64>, Activation)>) -> Network {
    let unbiased =
        |(weight, activation): (Array2<f64>, _)| (weight.clone(), Array1::zeros(weight.nrows()), activation);
    Network::sequential(layers.into_iter().map(unbiased)).unwrap()
}

fn random_plant(rng: &mut Rng, states: usize, controls: usize) -> Plant {
    Plant::new(uniform(rng, (states, states)), uniform(rng, (states, controls))).unwrap()
}

/// `x' = map x`, all through the controller.
fn linear_loop(map: Array2<f64>) -> ClosedLoop {
    let plant = Plant::new(Array2::zeros(map.raw_dim()), Array2::eye(map.nrows())).unwrap();
    ClosedLoop::new(plant, chain([(map, Activation::Identity)])).unwrap()
}

fn directions(
    template: impl Template,
    system: &ClosedLoop,
    initial: &ConvexSet,
    steps: usize,
) -> Vec<Array2<f64>> {
    template.directions(&Context::new(system, initial, steps)).unwrap()
}

/// The smallest polytope with these normals around `set`.
fn around(set: &Zonotope, normals: ArrayView2<f64>) -> Polytope {
    let offsets = normals.outer_iter().map(|normal| set.support(normal).unwrap()).collect();
    Polytope::new(normals.to_owned(), offsets).unwrap()
}
