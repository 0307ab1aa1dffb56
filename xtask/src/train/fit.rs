//! Least-squares training of a small ReLU network, by Adam.

use fastrand::Rng;
use ndarray::{Array, Array1, Array2, Axis, Dimension, Ix1, Ix2, Zip};
use reach_network::{Activation, Network, NetworkError};

/// States within `extent` of zero and their controls within `limits` of `trim`, one example a row.
pub(super) struct Examples {
    pub(super) states: Array2<f64>,
    pub(super) controls: Array2<f64>,
    pub(super) extent: Array1<f64>,
    pub(super) trim: Array1<f64>,
    pub(super) limits: Array1<f64>,
}

pub(super) struct Schedule {
    pub(super) hidden: [usize; 2],
    pub(super) updates: u32,
    /// The best of this many random starts is kept.
    pub(super) attempts: usize,
}

/// States within `extent` of zero, one in each row.
pub(super) fn random_states(extent: &Array1<f64>, rng: &mut Rng, count: usize) -> Array2<f64> {
    Array2::from_shape_fn((count, extent.len()), |(_, state)| {
        // A share of small values teaches the network to settle at the origin.
        let scale = if rng.u8(..4) == 0 { 0.2 } else { 1.0 };
        scale * extent[state] * (2.0 * rng.f64() - 1.0)
    })
}

/// A network whose output, saturated at the examples' limits, is near their controls.
pub(super) fn fit(examples: &Examples, schedule: &Schedule, rng: &mut Rng) -> Result<Network, NetworkError> {
    let mut best = train(examples, schedule, rng)?;
    for _ in 1..schedule.attempts {
        let next = train(examples, schedule, rng)?;
        if examples.error_of(&next)? < examples.error_of(&best)? {
            best = next;
        }
    }
    Ok(best)
}

impl Examples {
    /// The root mean square of the saturated controller's errors, as a share of the limits.
    pub(super) fn error_of(&self, controller: &Network) -> Result<f64, NetworkError> {
        let mut sum = 0.0;
        for (state, control) in self.states.rows().into_iter().zip(self.controls.rows()) {
            let applied = ((controller.evaluate(state)? - &self.trim) / &self.limits).clamp(-1.0, 1.0);
            sum += (applied - (&control - &self.trim) / &self.limits).pow2().sum();
        }
        Ok((sum / self.controls.len() as f64).sqrt())
    }
}

fn train(examples: &Examples, schedule: &Schedule, rng: &mut Rng) -> Result<Network, NetworkError> {
    const BATCH: usize = 64;
    const FIRST_RATE: f64 = 5e-3;
    let inputs = &examples.states / &examples.extent;
    let targets = (&examples.controls - &examples.trim) / &examples.limits;
    let [first, second] = schedule.hidden;
    let mut layers = [(first, inputs.ncols()), (second, first), (targets.ncols(), second)]
        .map(|(outputs, inputs)| Dense::random(outputs, inputs, rng));
    for update in 0..schedule.updates {
        let batch: Vec<usize> = (0..BATCH).map(|_| rng.usize(..inputs.nrows())).collect();
        let rate = FIRST_RATE * (1.0 - f64::from(update) / f64::from(schedule.updates));
        descend(&mut layers, inputs.select(Axis(0), &batch), &targets.select(Axis(0), &batch), rate);
    }

    // The outer layers absorb the scaling, so that the network takes states and gives controls.
    let [first, second, last] = layers.map(|layer| (layer.weight.value, layer.bias.value));
    let limits = examples.limits.view().insert_axis(Axis(1));
    Network::sequential([
        (first.0 / &examples.extent, first.1, Activation::Relu),
        (second.0, second.1, Activation::Relu),
        (last.0 * limits, last.1 * &examples.limits + &examples.trim, Activation::Identity),
    ])
}

/// One update by back-propagation, for `targets` between -1 and 1.
fn descend(layers: &mut [Dense; 3], inputs: Array2<f64>, targets: &Array2<f64>, rate: f64) {
    const AT_LIMIT: f64 = 1.0 - 1e-4;
    let first = layers[0].apply(&inputs).mapv_into(|value| value.max(0.0));
    let second = layers[1].apply(&first).mapv_into(|value| value.max(0.0));
    let mut gradient = Zip::from(&layers[2].apply(&second)).and(targets).map_collect(|&output, &target| {
        // Overshooting a target at its limit costs nothing, since saturation takes the excess away.
        let saturated = target.abs() > AT_LIMIT && output * target > 1.0;
        if saturated { 0.0 } else { output - target }
    });
    for (layer, input) in layers.iter_mut().zip([inputs, first, second]).rev() {
        let mut earlier = gradient.dot(&layer.weight.value);
        earlier.zip_mut_with(&input, |slope, &value| *slope *= f64::from(value > 0.0));
        layer.weight.update(&gradient.t().dot(&input), rate);
        layer.bias.update(&gradient.sum_axis(Axis(0)), rate);
        gradient = earlier;
    }
}

struct Dense {
    weight: Parameter<Ix2>,
    bias: Parameter<Ix1>,
}

impl Dense {
    /// Weights of variance `2 / inputs` keep the size of the values through ReLU layers.
    fn random(outputs: usize, inputs: usize, rng: &mut Rng) -> Self {
        let bound = (6.0 / inputs as f64).sqrt();
        let weight = Array2::from_shape_simple_fn((outputs, inputs), || bound * (2.0 * rng.f64() - 1.0));
        Self { weight: Parameter::new(weight), bias: Parameter::new(Array1::zeros(outputs)) }
    }

    fn apply(&self, inputs: &Array2<f64>) -> Array2<f64> {
        inputs.dot(&self.weight.value.t()) + &self.bias.value
    }
}

/// An array with Adam's running means of its gradient and squared gradient.
struct Parameter<D> {
    value: Array<f64, D>,
    mean: Array<f64, D>,
    square: Array<f64, D>,
}

impl<D: Dimension> Parameter<D> {
    fn new(value: Array<f64, D>) -> Self {
        // Starting the squares high makes the first updates small, in place of a bias correction.
        Self { mean: Array::zeros(value.raw_dim()), square: Array::ones(value.raw_dim()), value }
    }

    fn update(&mut self, gradient: &Array<f64, D>, rate: f64) {
        // The means of a dead neuron would decay to subnormal numbers, which are slow.
        const FLOOR: f64 = 1e-30;
        Zip::from(&mut self.value).and(&mut self.mean).and(&mut self.square).and(gradient).for_each(
            |value, mean, square, &slope| {
                let slope = slope + FLOOR;
                *mean += 0.1 * (slope - *mean);
                *square += 0.001 * (slope * slope - *square);
                *value -= rate * *mean / (square.sqrt() + 1e-8);
            },
        );
    }
}
