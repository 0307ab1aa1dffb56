use ndarray::ArrayView1;
use reach_network::{Layer, Unrolled};
use reach_numeric::Ball;

use crate::Frame;
use crate::band::image;

/// A ball for every value of one step of an unrolled network, which moves from step to step.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sweep {
    /// The whole input.
    pub(crate) input: Vec<Ball>,
    pub(crate) state: Vec<Ball>,
    /// The weighted sums of the last step's layers.
    pub(crate) sums: Vec<Vec<Ball>>,
    values: Vec<Vec<Ball>>,
}

impl Sweep {
    /// Takes the frame's box as the input, with its radius times `scale`.
    pub(crate) fn cover(&mut self, frame: &Frame, scale: f64) {
        let axes = frame.center().iter().zip(frame.radius());
        self.input.clear();
        self.input.extend(axes.map(|(&center, &radius)| Ball { center, radius: scale * radius }));
    }

    /// Computes the state at step 0. `constants` is 1 to carry values, and 0 to carry differences.
    pub(crate) fn enter(&mut self, unrolled: &Unrolled, constants: f64) {
        let coordinates = &self.input[..unrolled.coordinates()];
        self.state.clear();
        match unrolled.entry() {
            None => self.state.extend(coordinates),
            Some((center, generators)) => {
                let entries = center.iter().zip(generators.columns());
                self.state.extend(entries.map(|(c, g)| Ball::sum(constants * c, pairs(g, coordinates), 0.0)));
            }
        }
    }

    /// Goes from `step` to the next.
    pub(crate) fn advance(&mut self, unrolled: &Unrolled, step: usize) {
        self.advance_by(unrolled, step, 1.0, |layer, _, neuron, sum| {
            Ball::between(image(layer.activations()[neuron], sum.lower(), sum.upper()))
        });
    }

    /// Goes from `step` to the next, with `activate(layer, its number, neuron, sum)` at each neuron.
    pub(crate) fn advance_by(
        &mut self,
        unrolled: &Unrolled,
        step: usize,
        constants: f64,
        activate: impl Fn(&Layer, usize, usize, Ball) -> Ball,
    ) {
        let layers = unrolled.network().layers();
        self.values.resize_with(layers.len() + 1, Vec::new);
        self.sums.resize_with(layers.len(), Vec::new);
        self.values[0].clone_from(&self.state);
        self.values[0]
            .extend(&self.input[unrolled.coordinates() + step * unrolled.noise()..][..unrolled.noise()]);
        for (i, (layer, sums)) in layers.iter().zip(&mut self.sums).enumerate() {
            let (earlier, later) = self.values.split_at_mut(i + 1);
            sums.clear();
            sums.extend(layer.bias().iter().enumerate().map(|(neuron, bias)| {
                let rows =
                    layer.terms().map(|(source, w)| (w.index_axis_move(ndarray::Axis(0), neuron), source));
                let terms = rows.flat_map(|(row, source)| pairs(row, &earlier[source]));
                Ball::sum(constants * bias, terms, layer.relative_error())
            }));
            later[0].clear();
            later[0].extend(sums.iter().enumerate().map(|(neuron, &sum)| activate(layer, i, neuron, sum)));
        }
        self.state.clone_from(&self.values[layers.len()]);
    }
}

fn pairs<'a>(weights: ArrayView1<'a, f64>, balls: &'a [Ball]) -> impl Iterator<Item = (f64, Ball)> + 'a {
    weights.into_iter().copied().zip(balls.iter().copied())
}
