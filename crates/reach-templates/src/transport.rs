//! Algorithm 1 without its pruning, in a form that is worked out once for all steps.
//!
//! Every direction is multiplied by the pseudo-inverses of the layers after it. Taking that product
//! from the output backwards needs only matrices as narrow as the output, and the directions that
//! the layers add do not depend on those that come in.

use std::collections::BTreeMap;

use ndarray::{Array2, ArrayView2, Axis, s};
use reach_network::{Activation, Network};

use crate::TemplateError;
use crate::directions::{both_signs, stacked, unit_images};
use crate::linalg::{Inverse, rescaled};

#[derive(Debug)]
pub(crate) struct Transport {
    /// Takes a direction at the input to one at the output.
    map: Array2<f64>,
    /// The unit directions that arise on the way, at the output.
    added: Array2<f64>,
}

impl Transport {
    pub(crate) fn of_matrix(matrix: ArrayView2<f64>) -> Result<Self, TemplateError> {
        Ok(Inverse::new(matrix)?.into())
    }

    /// A layer that reads several values is one wide matrix, and the paths of a direction add up.
    pub(crate) fn of_network(network: &Network) -> Result<Self, TemplateError> {
        let outputs = network.outputs();
        let mut maps = BTreeMap::from([(network.layers().len(), Array2::eye(outputs))]);
        let mut blocks = Vec::new();
        for (value, form) in folded(network)?.iter().rev() {
            // Only directions matter, and rescaling keeps a deep product in range.
            let Some(map) = maps.remove(value).map(rescaled) else { continue };
            let limits = limits(network.layers()[value - 1].activations(), map.view());
            blocks.push(unit_images(limits.view(), map.view()));
            if form.is_empty() {
                blocks.push(unit_images(both_signs(map.view()).view(), map.view()));
                continue;
            }
            let transposed: Vec<_> = form.values().map(|weight| weight.t().to_owned()).collect();
            let inverse = Inverse::new(stacked(map.nrows(), &transposed).t())?;
            blocks.push(unit_images(both_signs(inverse.complement.dot(&map).view()).view(), map.view()));
            let (earlier, mut start) = (inverse.matrix.dot(&map), 0);
            for (&source, weight) in form {
                add_to(&mut maps, source, earlier.slice(s![start..start + weight.ncols(), ..]).to_owned());
                start += weight.ncols();
            }
        }
        let map = maps.remove(&0).unwrap_or_else(|| Array2::zeros((network.inputs(), outputs)));
        Ok(Self { map, added: stacked(outputs, blocks.iter().rev()) })
    }

    /// The unit directions at the output, for unit `directions` at the input.
    pub(crate) fn apply(&self, directions: &Array2<f64>) -> Array2<f64> {
        let carried = unit_images(directions.dot(&self.map).view(), self.map.view());
        stacked(self.map.ncols(), [&carried, &self.added])
    }
}

impl From<Inverse> for Transport {
    fn from(inverse: Inverse) -> Self {
        Self { added: both_signs(inverse.complement.view()), map: inverse.matrix }
    }
}

/// A weight for each value that a linear function reads.
type Form = BTreeMap<usize, Array2<f64>>;

/// The last layer and each that has an activation, by the number of its value, with the linear
/// layers before it multiplied in. So it makes no difference how an exporter split them.
fn folded(network: &Network) -> Result<BTreeMap<usize, Form>, TemplateError> {
    let (mut linear, mut kept) = (BTreeMap::<usize, Form>::new(), BTreeMap::new());
    for (layer, value) in network.layers().iter().zip(1..) {
        let mut form = Form::new();
        for (source, weight) in layer.terms() {
            match linear.get(&source) {
                Some(inner) => {
                    inner.iter().for_each(|(&base, first)| add_to(&mut form, base, weight.dot(first)))
                }
                None => add_to(&mut form, source, weight.to_owned()),
            }
        }
        if form.values().flatten().any(|entry| !entry.is_finite()) {
            return Err(TemplateError::Failed(
                "the product of the controller's linear layers overflows; use the box template".into(),
            ));
        }
        form.retain(|_, weight| weight.iter().any(|&entry| entry != 0.0));
        let is_linear = layer.activations().iter().all(|&activation| activation == Activation::Identity);
        if is_linear && value < network.layers().len() { &mut linear } else { &mut kept }.insert(value, form);
    }
    Ok(kept)
}

fn add_to(sums: &mut Form, key: usize, term: Array2<f64>) {
    sums.entry(key).and_modify(|sum| *sum += &term).or_insert(term);
}

/// `-e_i` for each neuron that flattens the set from below, then `e_i` for each that does from
/// above, both times `map`.
fn limits(activations: &[Activation], map: ArrayView2<f64>) -> Array2<f64> {
    let sides = |activation: Activation| match activation {
        Activation::Identity => [false, false],
        Activation::Clip(lower, upper) => [lower.is_finite(), upper.is_finite()],
        Activation::Tanh | Activation::Sigmoid => [true, true],
        _ => [true, false],
    };
    let rows = |side: usize| {
        let neurons: Vec<_> =
            (0..activations.len()).filter(|&neuron| sides(activations[neuron])[side]).collect();
        map.select(Axis(0), &neurons)
    };
    stacked(map.ncols(), [&-rows(0), &rows(1)])
}
