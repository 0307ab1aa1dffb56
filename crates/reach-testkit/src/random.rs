//! Random networks and loops, from the ordinary to the numerically hostile.

use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1};
use reach_network::{Activation, ClosedLoop, Layer, Network, Plant};

/// How coefficients are drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Numbers {
    /// Between -1 and 1.
    Plain,
    /// A few halves, so that sums land exactly on kinks and pivots tie.
    Coarse,
    /// Of any size from 1e-12 to 1e12.
    Wide,
    /// Large, and nearly equal but for their signs.
    Cancelling,
    /// Subnormal, or small enough for products to be, among ordinary and huge ones.
    Underflowing,
    /// Of any size, so that products overflow.
    Overflowing,
}

impl Numbers {
    /// Every kind.
    pub const ALL: [Self; 6] =
        [Self::Plain, Self::Coarse, Self::Wide, Self::Cancelling, Self::Underflowing, Self::Overflowing];

    /// Whether a product of a few can overflow. With any other kind, a small network's bounds must be finite.
    pub fn may_overflow(self) -> bool {
        matches!(self, Self::Underflowing | Self::Overflowing)
    }

    /// One number.
    pub fn draw(self, rng: &mut Rng) -> f64 {
        let plain = 2.0 * rng.f64() - 1.0;
        match self {
            Self::Plain => plain,
            Self::Coarse => f64::from(rng.i32(-3..=3)) / 2.0,
            Self::Wide => plain * 10f64.powi(rng.i32(-12..=12)),
            Self::Cancelling => (1e8 + plain * pick(rng, &[0.0, 1e-7, 1.0])) * pick(rng, &[-1.0, 1.0]),
            Self::Underflowing => {
                plain * pick(rng, &[0.0, 3e-323, 1e-310, 1e-200, 1e-160, 1.0, 1e150, 1e290])
            }
            Self::Overflowing => plain * pick(rng, &[0.0, 1e-300, 1.0, 1.0, 1e100, 1e154, 1e300, f64::MAX]),
        }
    }

    /// A vector.
    pub fn vector(self, rng: &mut Rng, len: usize) -> Array1<f64> {
        Array1::from_shape_simple_fn(len, || self.draw(rng))
    }

    /// A matrix. Half of the hostile ones have one size throughout, so that no entry hides another.
    pub fn matrix(self, rng: &mut Rng, rows: usize, columns: usize) -> Array2<f64> {
        let level = matches!(self, Self::Wide | Self::Underflowing | Self::Overflowing) && rng.bool();
        let (numbers, scale) = if level { (Self::Plain, self.draw(rng)) } else { (self, 1.0) };
        Array2::from_shape_simple_fn((rows, columns), || scale * numbers.draw(rng))
    }

    /// The corners of a box. Some axes are narrow, and some have no width.
    pub fn corners(self, rng: &mut Rng, dim: usize) -> (Array1<f64>, Array1<f64>) {
        let numbers = if self == Self::Coarse || rng.bool() { self } else { Self::Plain };
        let (mut lower, mut upper) = (numbers.vector(rng, dim), numbers.vector(rng, dim));
        let common = pick(rng, &[1.0, 1.0, 0.125, 1e-3, 1e-9]);
        for (low, high) in lower.iter_mut().zip(&mut upper) {
            let (least, most) = (low.min(*high), low.max(*high));
            let share = if rng.u8(..8) == 0 { 0.0 } else { common };
            (*low, *high) = (least, (least * (1.0 - share) + most * share).clamp(least, most));
        }
        (lower, upper)
    }
}

/// Which activations are drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Activations {
    /// ReLU alone.
    Relu,
    /// Those that rationals evaluate exactly.
    PiecewiseLinear,
    /// All.
    Any,
}

impl Activations {
    /// Every family.
    pub const ALL: [Self; 3] = [Self::Relu, Self::PiecewiseLinear, Self::Any];

    /// One activation, with its parameters drawn from `numbers`.
    pub fn draw(self, rng: &mut Rng, numbers: Numbers) -> Activation {
        let (first, second) = (numbers.draw(rng), numbers.draw(rng));
        let all = [
            Activation::Relu,
            Activation::Identity,
            Activation::LeakyRelu(pick(rng, &[0.01, first, 2.0 + second])),
            Activation::Clip(first.min(second), first.max(second)),
            pick(rng, &[Activation::Clip(first, f64::INFINITY), Activation::Clip(f64::NEG_INFINITY, first)]),
            Activation::Tanh,
            Activation::Sigmoid,
            Activation::Elu(pick(rng, &[1.0, first])),
            Activation::Silu,
        ];
        match self {
            Self::Relu => all[0],
            Self::PiecewiseLinear => pick(rng, &all[..5]),
            Self::Any => pick(rng, &all),
        }
    }
}

/// What a random network is made of.
#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    /// Its coefficients.
    pub numbers: Numbers,
    /// Its activations.
    pub activations: Activations,
    /// The most hidden layers, and the most neurons in each.
    pub size: (usize, usize),
    /// Whether it may be more than a chain: with skip connections, a value that is read twice, a layer
    /// that reads nothing, an activation for each neuron, and activations on the output.
    pub irregular: bool,
    /// Whether its layers may have relative errors.
    pub inexact: bool,
}

impl Recipe {
    /// Small irregular networks with exact coefficients.
    pub fn new(numbers: Numbers, activations: Activations) -> Self {
        Self { numbers, activations, size: (3, 5), irregular: true, inexact: false }
    }

    /// A network.
    ///
    /// # Panics
    /// If a size is zero.
    pub fn network(self, rng: &mut Rng, inputs: usize, outputs: usize) -> Network {
        let mut widths = vec![inputs];
        widths.extend((0..rng.usize(1..=self.size.0)).map(|_| rng.usize(1..=self.size.1)));
        widths.push(outputs);
        let layers = (1..widths.len()).map(|i| self.layer(rng, &widths[..=i], i + 1 == widths.len()));
        Network::new(inputs, layers).expect("the shapes agree")
    }

    /// A loop that may have a measurement, saturation, a constant term and, if `noisy`, either noise.
    ///
    /// # Panics
    /// If there is no state.
    pub fn closed_loop(self, rng: &mut Rng, states: usize, noisy: bool) -> ClosedLoop {
        let (numbers, controls) = (self.numbers, rng.usize(1..=2));
        let plant = Plant::new(numbers.matrix(rng, states, states), numbers.matrix(rng, states, controls));
        let plant = plant.and_then(|plant| plant.with_constant(numbers.vector(rng, states)));
        let measured = rng.u8(..3) == 0;
        let seen = if measured { rng.usize(1..=3) } else { states };
        let controller = self.network(rng, seen, controls);
        let (c, offset) = (numbers.matrix(rng, seen, states), numbers.vector(rng, seen));
        let mut system = plant.and_then(|plant| match measured {
            true => ClosedLoop::measured(plant, c, offset, controller),
            false => ClosedLoop::new(plant, controller),
        });
        let options = [
            (ClosedLoop::with_saturation as fn(_, _, _) -> _, controls, true),
            (ClosedLoop::with_process_noise, states, noisy),
            (ClosedLoop::with_sensor_noise, seen, noisy),
        ];
        for (with, dim, allowed) in options {
            let (lower, upper) = numbers.corners(rng, dim);
            if allowed && rng.u8(..3) == 0 {
                system = system.and_then(|system| with(system, lower, upper));
            }
        }
        system.expect("the shapes agree")
    }

    /// `widths` ends with the layer's own.
    fn layer(self, rng: &mut Rng, widths: &[usize], last: bool) -> Layer {
        let (previous, width) = (widths.len() - 2, widths[widths.len() - 1]);
        let odd = |rng: &mut Rng, one_in: u8| self.irregular && rng.u8(..one_in) == 0;
        let unbiased = self.numbers != Numbers::Plain && rng.bool();
        let mut layer =
            Layer::new(if unbiased { Array1::zeros(width) } else { self.numbers.vector(rng, width) });
        let mut source = (!odd(rng, 30)).then_some(previous);
        while let Some(read) = source {
            layer = layer.reading(read, self.numbers.matrix(rng, width, widths[read]));
            source = odd(rng, 4).then(|| rng.usize(..=previous));
        }
        if self.inexact && rng.u8(..4) == 0 {
            layer = layer.with_relative_error(pick(rng, &[f64::EPSILON, 1e-7, 1e-3]));
        }
        if odd(rng, 4) {
            layer.with_activations((0..width).map(|_| self.activations.draw(rng, self.numbers)))
        } else if last {
            layer
        } else {
            layer.with_activation(self.activations.draw(rng, self.numbers))
        }
    }
}

/// A point of a box. Half of them are corners.
pub fn point_between(rng: &mut Rng, lower: ArrayView1<f64>, upper: ArrayView1<f64>) -> Vec<f64> {
    let corner = rng.bool();
    let entries = lower.iter().zip(upper).map(|(&low, &high)| {
        let share = if corner { f64::from(rng.u8(..2)) } else { rng.f64() };
        (low * (1.0 - share) + high * share).clamp(low, high)
    });
    entries.collect()
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}
