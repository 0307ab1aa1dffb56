//! DeepPoly as its paper states it, with dense matrices and no care for rounding.

use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1};
use proptest::prelude::*;
use reach_bounds::{Cell, Propagator};
use reach_deeppoly::{DeepPoly, Slopes};
use reach_network::{Activation, Network, Unrolled};
use reach_testkit::{Activations, Numbers, Recipe, seeded};

use crate::case::{Verdict, axes, whole_box};

/// `below * x <= output <= above * x + lift`, for a neuron's sum `x`.
#[derive(Clone, Copy)]
struct Lines {
    below: f64,
    above: f64,
    lift: f64,
}

impl Lines {
    fn new(activation: Activation, lower: f64, upper: f64) -> Self {
        if activation == Activation::Identity || lower >= 0.0 {
            return Self { below: 1.0, above: 1.0, lift: 0.0 };
        }
        if upper <= 0.0 {
            return Self { below: 0.0, above: 0.0, lift: 0.0 };
        }
        let above = upper / (upper - lower);
        Self { below: if upper > -lower { 1.0 } else { 0.0 }, above, lift: -above * lower }
    }
}

struct Textbook<'a> {
    network: &'a Network,
    cell: &'a Cell,
    lines: Vec<Vec<Lines>>,
}

impl<'a> Textbook<'a> {
    fn new(network: &'a Network, cell: &'a Cell) -> Self {
        let mut textbook = Self { network, cell, lines: Vec::new() };
        for (i, layer) in network.layers().iter().enumerate() {
            let units = Array2::<f64>::eye(layer.width());
            let lines = units.rows().into_iter().zip(layer.activations()).map(|(unit, &activation)| {
                let [lower, upper] = [-1.0, 1.0].map(|sign| match activation {
                    Activation::Identity => 0.0,
                    _ => sign * textbook.above_sums(i, sign * &unit),
                });
                Lines::new(activation, lower, upper)
            });
            textbook.lines.push(lines.collect());
        }
        textbook
    }

    fn above_outputs(&self, normal: ArrayView1<f64>) -> f64 {
        let last = self.lines.len() - 1;
        let (on_sums, lift) = self.through_lines(last, normal);
        lift + self.above_sums(last, on_sums)
    }

    /// Substitutes back from `weights` times the sums of `layer` to the input.
    fn above_sums(&self, layer: usize, weights: Array1<f64>) -> f64 {
        let layers = &self.network.layers()[..=layer];
        let widths = [self.network.inputs()].into_iter().chain(layers.iter().map(|layer| layer.width()));
        let mut on_values: Vec<_> = widths.map(Array1::<f64>::zeros).collect();
        let (mut on_sums, mut bound) = (weights, 0.0);
        for (i, layer) in layers.iter().enumerate().rev() {
            bound += on_sums.dot(&layer.bias());
            layer.terms().for_each(|(source, weight)| on_values[source] += &on_sums.dot(&weight));
            if i > 0 {
                let (next, lift) = self.through_lines(i - 1, on_values[i].view());
                (on_sums, bound) = (next, bound + lift);
            }
        }
        let ends = self.cell.lower().into_iter().zip(self.cell.upper());
        bound + on_values[0].iter().zip(ends).map(|(w, (low, high))| (w * low).max(w * high)).sum::<f64>()
    }

    fn through_lines(&self, layer: usize, weights: ArrayView1<f64>) -> (Array1<f64>, f64) {
        let pairs = || weights.iter().zip(&self.lines[layer]);
        let on_sums = pairs().map(|(&w, lines)| w * if w > 0.0 { lines.above } else { lines.below });
        (on_sums.collect(), pairs().map(|(w, lines)| w.max(0.0) * lines.lift).sum())
    }
}

/// The default must be no looser than the textbook, and the classic rule must be the textbook.
fn compare(rng: &mut Rng, unrolled: &Unrolled) -> Verdict {
    let (lower, upper) = Numbers::Plain.corners(rng, unrolled.inputs());
    let (cell, network) = (whole_box(lower, upper), unrolled.to_network());
    let (textbook, objectives) = (Textbook::new(&network, &cell), axes(unrolled, [unrolled.steps()]));
    let [classic, default] = [DeepPoly::default().slopes(Slopes::Classic), DeepPoly::default()]
        .map(|propagator| propagator.upper_bounds(unrolled, &cell, &objectives).unwrap());
    for i in 0..objectives.len() {
        let normal = objectives.get(i).rows().next().unwrap().1;
        let expected = textbook.above_outputs(normal.into());
        let rounding = 1e-8 * (1.0 + expected.abs());
        prop_assert!(default[i] <= expected + rounding, "{} is looser than {expected}", default[i]);
        prop_assert!((classic[i] - expected).abs() <= rounding, "{} is not {expected}", classic[i]);
    }
    Ok(())
}

fn relu_networks(size: (usize, usize), irregular: bool) -> Recipe {
    Recipe { size, irregular, ..Recipe::new(Numbers::Plain, Activations::Relu) }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn deeppoly_is_never_looser_than_the_textbook_on_a_network(
        seed: u64,
        inputs in 1..6_usize,
        irregular: bool,
    ) {
        let mut rng = Rng::with_seed(seed);
        let network = relu_networks((5, 20), irregular).network(&mut rng, inputs, 3);
        compare(&mut rng, &Unrolled::once(network))?;
    }

    #[test]
    fn deeppoly_is_never_looser_than_the_textbook_on_a_loop(
        seed: u64,
        noise in 0..2_usize,
        steps in 1..5_usize,
    ) {
        let mut rng = Rng::with_seed(seed);
        let network = relu_networks((2, 8), true).network(&mut rng, 3 + noise, 3);
        compare(&mut rng, &Unrolled::new(network, steps)?)?;
    }
}

/// Checks the oracle itself, on a network small enough to work through: the hidden sums lie in
/// [-2, 2], and then in [0, 3] and [-2, 2].
#[test]
fn the_textbook_gives_the_bounds_of_a_worked_example() {
    use ndarray::array;
    let mix = || array![[1.0, 1.0], [1.0, -1.0]];
    let network = Network::sequential([
        (mix(), array![0.0, 0.0], Activation::Relu),
        (mix(), array![0.0, 0.0], Activation::Relu),
        (array![[1.0, 1.0], [0.0, 1.0]], array![1.0, 0.0], Activation::Identity),
    ])
    .unwrap();
    let cell = whole_box(array![-1.0, -1.0], array![1.0, 1.0]);
    let textbook = Textbook::new(&network, &cell);
    assert_eq!(textbook.above_outputs(array![1.0, 0.0].view()), 5.5);
    assert_eq!(textbook.above_outputs(array![0.0, 1.0].view()), 2.0);
}
