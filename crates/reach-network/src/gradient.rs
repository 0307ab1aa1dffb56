use ndarray::{Array1, Zip, s};

use crate::{Simulator, Unrolled};

impl Unrolled {
    /// The derivative by the input of `weights * state`, for the state at `step`, by reverse accumulation.
    /// `simulator` must hold the run from `input` up to that step. At a kink it is the derivative of one of
    /// the pieces that meet there.
    ///
    /// # Panics
    /// If `step` is past the horizon, `weights` does not have the size of its state, or `input` ends before
    /// the noise of that step does.
    pub fn gradient(
        &self,
        simulator: &Simulator,
        input: &[f64],
        step: usize,
        mut weights: Array1<f64>,
    ) -> Array1<f64> {
        let (layers, coordinates, noise) = (self.network().layers(), self.coordinates(), self.noise());
        let mut gradient = Array1::zeros(input.len());
        for step in (0..step).rev() {
            let drawn = coordinates + step * noise..coordinates + (step + 1) * noise;
            let mut values = vec![Array1::from([simulator.state(step), &input[drawn.clone()]].concat())];
            let mut slopes = Vec::with_capacity(layers.len());
            for layer in layers {
                let mut sums = layer.bias().to_owned();
                layer.terms().for_each(|(source, weight)| sums += &weight.dot(&values[source]));
                let neurons = || layer.activations().iter().zip(&sums);
                slopes.push(neurons().map(|(f, &x)| f.derivative(x)).collect::<Array1<f64>>());
                values.push(neurons().map(|(f, &x)| f.apply(x)).collect());
            }

            values.iter_mut().for_each(|value| value.fill(0.0));
            let mut adjoints = values;
            adjoints[layers.len()] = weights;
            for (i, layer) in layers.iter().enumerate().rev() {
                let factors = &adjoints[i + 1] * &slopes[i];
                for (source, weight) in layer.terms() {
                    Zip::from(&factors).and(weight.rows()).for_each(|&factor, row| {
                        if factor != 0.0 {
                            adjoints[source].scaled_add(factor, &row);
                        }
                    });
                }
            }
            let states = self.width(step);
            gradient.slice_mut(s![drawn]).assign(&adjoints[0].slice(s![states..]));
            weights = adjoints[0].slice(s![..states]).to_owned();
        }
        let start = self.entry().map(|(_, generators)| generators.dot(&weights)).unwrap_or(weights);
        gradient.slice_mut(s![..coordinates]).assign(&start);
        gradient
    }
}
