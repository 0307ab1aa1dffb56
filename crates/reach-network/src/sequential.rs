//! The paper's equivalent network `F_eq`, for any skip connection.

use ndarray::{Array1, Array2, s};

use crate::{Activation, Layer, Network};

impl Network {
    /// The same function as a plain chain of layers, for tools that know no skip connections.
    ///
    /// A value that a later layer reads is carried there as `relu(x) - relu(-x)`. Applied to
    /// [`ClosedLoop::network`](crate::ClosedLoop::network) this gives the network `F_eq` of Entesari
    /// and Fazlyab (2023, section 3.1), with their first and last pairs of affine maps merged.
    /// Coefficients are only copied and negated, so the function is exactly the same. Its
    /// relaxations are looser, wherever a carried value can change sign.
    #[must_use]
    pub fn to_sequential(&self) -> Self {
        let network = self.with_distinct_sources();
        let widths: Vec<_> =
            [self.inputs].into_iter().chain(network.layers.iter().map(Layer::width)).collect();
        let mut last_reader = vec![0; widths.len()];
        for (i, layer) in network.layers.iter().enumerate() {
            layer.terms.iter().for_each(|(source, _)| last_reader[*source] = i);
        }

        let mut places = vec![Place { value: 0, start: 0, signs: &[1.0] }];
        let mut columns = self.inputs;
        let mut layers = Vec::new();
        for (i, layer) in network.layers.iter().enumerate() {
            let carried: Vec<_> = places.iter().filter(|place| last_reader[place.value] > i).collect();
            let own = carried.iter().map(|place| 2 * widths[place.value]).sum();
            let mut weight = Array2::zeros((own + layer.width(), columns));
            let mut next_places = Vec::new();
            let mut row = 0;
            for place in carried {
                next_places.push(Place { value: place.value, start: row, signs: &[1.0, -1.0] });
                let width = widths[place.value];
                for k in 0..width {
                    // Halves that are already split pass through the next ReLU unchanged.
                    let (column, sign) = if place.signs.len() == 2 { (k + width, 1.0) } else { (k, -1.0) };
                    weight[[row + k, place.start + k]] = 1.0;
                    weight[[row + width + k, place.start + column]] = sign;
                }
                row += 2 * width;
            }
            for (source, block) in &layer.terms {
                for place in places.iter().filter(|place| place.value == *source) {
                    for (half, &sign) in place.signs.iter().enumerate() {
                        let start = place.start + half * block.ncols();
                        weight.slice_mut(s![own.., start..start + block.ncols()]).assign(&(block * sign));
                    }
                }
            }
            next_places.push(Place { value: i + 1, start: own, signs: &[1.0] });
            (places, columns) = (next_places, weight.nrows());

            let bias: Array1<_> = std::iter::repeat_n(0.0, own).chain(layer.bias.iter().copied()).collect();
            let activations =
                std::iter::repeat_n(Activation::Relu, own).chain(layer.activations.iter().copied());
            let dense = Layer::new(bias).reading(i, weight).with_activations(activations);
            layers.push(dense.with_relative_error(layer.relative_error));
        }
        Self { inputs: self.inputs, layers }
    }

    /// Two weights on one value cannot share columns, since their sum would round: the second reads a copy.
    fn with_distinct_sources(&self) -> Self {
        let mut layers = Vec::new();
        let mut numbers = vec![0];
        for layer in &self.layers {
            let mut layer = layer.renumbered(|source| numbers[source]);
            for k in 1..layer.terms.len() {
                let (source, width) = (layer.terms[k].0, layer.terms[k].1.ncols());
                if layer.terms[..k].iter().any(|(earlier, _)| *earlier == source) {
                    layers.push(Layer::new(Array1::zeros(width)).reading(source, Array2::eye(width)));
                    layer.terms[k].0 = layers.len();
                }
            }
            layers.push(layer);
            numbers.push(layers.len());
        }
        Self { inputs: self.inputs, layers }
    }
}

/// Where a value of the original network stands in the chain: as consecutive blocks, summed with `signs`.
struct Place {
    value: usize,
    start: usize,
    signs: &'static [f64],
}
