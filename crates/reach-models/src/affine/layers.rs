//! From neurons with sparse sums to the dense layers of a network.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::Array2;
use reach_network::{Activation, Layer, Network};

use super::Form;
use crate::{FormatError, limits};

/// The header of a matrix, and its block, take the room of this many weights.
const MATRIX_OVERHEAD: usize = 16;

/// A neuron: `activation(sum)`.
#[derive(Debug, Clone)]
pub(super) struct Unit {
    pub(super) sum: Form,
    pub(super) activation: Activation,
}

impl Unit {
    pub(super) fn linear(sum: &Form) -> Self {
        Self { sum: sum.clone(), activation: Activation::Identity }
    }

    /// The single neuron that does what this one and then `next` do, if there is one.
    pub(super) fn followed_by(&self, next: Activation) -> Option<Self> {
        let limits = |activation| match activation {
            Activation::Identity => Some((-f64::INFINITY, f64::INFINITY)),
            Activation::Relu => Some((0.0, f64::INFINITY)),
            Activation::Clip(lower, upper) if lower <= upper => Some((lower, upper)),
            _ => None,
        };
        let ((lower, upper), _) = (limits(self.activation)?, limits(next)?);
        let activation = simplest(Activation::Clip(next.apply(lower), next.apply(upper)));
        Some(Self { sum: self.sum.clone(), activation })
    }
}

/// The same function under its plainest name.
pub(super) fn simplest(activation: Activation) -> Activation {
    match activation {
        Activation::Clip(0.0, f64::INFINITY) | Activation::LeakyRelu(0.0) | Activation::Elu(0.0) => {
            Activation::Relu
        }
        Activation::Clip(f64::NEG_INFINITY, f64::INFINITY) | Activation::LeakyRelu(1.0) => {
            Activation::Identity
        }
        other => other,
    }
}

/// The network of the neurons that the last layer needs. Layer 0 stands for the input.
pub(super) fn assemble(layers: &[Vec<Unit>]) -> Result<Network, FormatError> {
    let needed = needed(layers);
    let widths: Vec<_> = needed.iter().map(|needed| needed.iter().filter(|&&is| is).count()).collect();
    let columns: Vec<_> = needed.iter().map(|needed| ranks(needed.iter().copied())).collect();
    let values = ranks(widths.iter().map(|&width| width > 0));
    let kept = || (1..layers.len()).filter(|&layer| widths[layer] > 0);
    let units =
        |layer: usize| layers[layer].iter().zip(&needed[layer]).filter(|(_, is)| **is).map(|(unit, _)| unit);
    let sources = |layer| -> BTreeSet<usize> {
        let runs = units(layer).flat_map(|unit| unit.sum.terms().chunk_by(|a, b| a.0.layer == b.0.layer));
        runs.map(|run| run[0].0.layer as usize).collect()
    };

    let size = |layer: usize| {
        let matrices = sources(layer).into_iter().map(|source| widths[layer].saturating_mul(widths[source]));
        matrices.fold(0, |sum: usize, weights| sum.saturating_add(weights.max(MATRIX_OVERHEAD)))
    };
    limits::check_dense_weights(kept().map(size).fold(0, usize::saturating_add))?;

    let without_weights = |layer| {
        Layer::new(units(layer).map(|unit| unit.sum.offset().value).collect())
            .with_activations(units(layer).map(|unit| unit.activation))
            .with_relative_error(units(layer).map(|unit| unit.sum.relative_error()).fold(0.0, f64::max))
    };
    // Whatever the network would refuse shows without the matrices, which take nearly all the memory.
    let bare = Network::new(widths[0], kept().map(without_weights))?;

    let dense = kept().zip(bare.layers()).map(|(layer, bare)| {
        let zeros = |source: usize| (source, Array2::zeros((widths[layer], widths[source])));
        let mut weights: BTreeMap<_, _> = sources(layer).into_iter().map(zeros).collect();
        for (row, unit) in units(layer).enumerate() {
            for (neuron, weight) in unit.sum.terms() {
                let source = neuron.layer as usize;
                let column = columns[source][neuron.index as usize];
                weights.entry(source).and_modify(|matrix| matrix[[row, column]] = weight.value);
            }
        }
        weights
            .into_iter()
            .fold(bare.clone(), |layer, (source, weight)| layer.reading(values[source], weight))
    });
    Ok(Network::new(widths[0], dense)?)
}

/// Marks the input, the last layer, and the neurons that it depends on.
fn needed(layers: &[Vec<Unit>]) -> Vec<Vec<bool>> {
    let ends = [0, layers.len() - 1];
    let mut needed: Vec<_> =
        layers.iter().enumerate().map(|(layer, units)| vec![ends.contains(&layer); units.len()]).collect();
    for (layer, units) in layers.iter().enumerate().rev() {
        for (index, unit) in units.iter().enumerate() {
            if needed[layer][index] {
                for (neuron, _) in unit.sum.terms() {
                    needed[neuron.layer as usize][neuron.index as usize] = true;
                }
            }
        }
    }
    needed
}

/// For each item, how many are kept before it.
fn ranks(kept: impl Iterator<Item = bool>) -> Vec<usize> {
    kept.scan(0, |count, is_kept| Some(std::mem::replace(count, *count + usize::from(is_kept)))).collect()
}
