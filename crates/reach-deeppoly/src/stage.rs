use std::borrow::Cow;
use std::cell::OnceCell;

use reach_network::{Activation, Layer};

use crate::matrix::{LANES, Matrix};

/// Rows that are a multiple of this many entries apart compete for a few sets of the cache, so they get a gap.
const CONFLICTING_WIDTH: usize = 128;

/// A layer, laid out for the kernels.
pub(crate) struct Stage<'a> {
    pub(crate) layer: Cow<'a, Layer>,
    /// Each source with its weight, transposed: a row for each neuron of the source.
    pub(crate) terms: Vec<(usize, Matrix)>,
    /// The weights as the layer has them, for the rare backward product.
    upright: OnceCell<Vec<Matrix>>,
    /// This and the other lists are padded as rows are, with identity neurons.
    pub(crate) bias: Vec<f64>,
    /// How many roundings a weighted sum can go through.
    pub(crate) roundings: usize,
    /// The same for a product of the whole network's weights, taken from the last layer to the first.
    pub(crate) backward_roundings: usize,
    /// Each activation is `x` from its floor to its ceiling, constant above, and has the slope `leak`
    /// below. A curved one has NaN limits, so that no comparison finds it straight.
    pub(crate) floor: Vec<f64>,
    pub(crate) ceiling: Vec<f64>,
    pub(crate) leak: Vec<f64>,
    pub(crate) is_linear: bool,
    pub(crate) is_curved: bool,
    /// The activation of every neuron, if that is tanh or the sigmoid.
    pub(crate) sigmoidal: Option<Activation>,
}

impl<'a> Stage<'a> {
    pub(crate) fn all(layers: &'a [Layer]) -> Vec<Self> {
        Self::each(layers, Cow::Borrowed)
    }

    /// The stages of `layers`, each holding what `hold` makes of its layer.
    pub(crate) fn each<'b>(layers: &'b [Layer], hold: fn(&'b Layer) -> Cow<'a, Layer>) -> Vec<Self> {
        let backward_roundings = layers.iter().map(|layer| layer.terms().count() * (layer.width() + 2)).sum();
        layers.iter().map(|layer| Self::new(hold(layer), backward_roundings)).collect()
    }

    fn new(layer: Cow<'a, Layer>, backward_roundings: usize) -> Self {
        let padded = layer.width().next_multiple_of(LANES);
        let spacing = if padded.is_multiple_of(CONFLICTING_WIDTH) { padded + LANES } else { padded };
        let transposed =
            |w: ndarray::ArrayView2<f64>| Matrix::spaced(w.ncols(), (w.nrows(), spacing), |i, j| w[[j, i]]);
        let activation = |neuron| layer.activations().get(neuron).copied().unwrap_or(Activation::Identity);
        let shapes = (0..padded).map(|neuron| match activation(neuron) {
            Activation::Identity => [f64::NEG_INFINITY, f64::INFINITY, 0.0],
            Activation::Relu => [0.0, f64::INFINITY, 0.0],
            Activation::LeakyRelu(slope) => [0.0, f64::INFINITY, slope],
            Activation::Clip(floor, ceiling) => [floor, ceiling, 0.0],
            _ => [f64::NAN; 3],
        });
        let [floor, ceiling, leak] = [0, 1, 2].map(|part| shapes.clone().map(|shape| shape[part]).collect());
        let terms: Vec<_> = layer.terms().map(|(source, weight)| (source, transposed(weight))).collect();
        // A zero weight adds nothing, exactly.
        let mut nonzeros = vec![terms.len(); padded];
        for row in terms.iter().flat_map(|(_, weight)| weight.tail(0).chunks_exact(spacing.max(1))) {
            nonzeros.iter_mut().zip(row).for_each(|(count, &weight)| *count += usize::from(weight != 0.0));
        }
        Self {
            terms,
            upright: OnceCell::new(),
            bias: (0..padded).map(|neuron| layer.bias().get(neuron).copied().unwrap_or(0.0)).collect(),
            roundings: nonzeros.into_iter().max().unwrap_or(0),
            backward_roundings,
            floor,
            ceiling,
            leak,
            is_linear: layer.activations().iter().all(|&f| f == Activation::Identity),
            is_curved: layer.activations().iter().any(|f| !f.is_piecewise_linear()),
            sigmoidal: [Activation::Tanh, Activation::Sigmoid]
                .into_iter()
                .find(|&curve| layer.activations().iter().all(|&f| f == curve)),
            layer,
        }
    }

    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.layer.width()
    }

    /// Each source with its weight, a row for each neuron of this layer.
    pub(crate) fn upright_terms(&self) -> impl Iterator<Item = (usize, &Matrix)> {
        let copy =
            |(_, w): (_, ndarray::ArrayView2<f64>)| Matrix::from_fn(w.nrows(), w.ncols(), |i, j| w[[i, j]]);
        let weights = self.upright.get_or_init(|| self.layer.terms().map(copy).collect());
        self.terms.iter().map(|term| term.0).zip(weights)
    }

    /// A neuron's activation, if it is piecewise linear.
    #[inline(always)]
    pub(crate) fn pieces(&self, neuron: usize) -> Pieces {
        Pieces { floor: self.floor[neuron], ceiling: self.ceiling[neuron], leak: self.leak[neuron] }
    }
}

/// One neuron's entries in a [`Stage`].
#[derive(Clone, Copy)]
pub(crate) struct Pieces {
    pub(crate) floor: f64,
    pub(crate) ceiling: f64,
    pub(crate) leak: f64,
}

impl Pieces {
    /// Whether the activation is one straight line from `lower` to `upper`.
    #[inline(always)]
    pub(crate) fn is_straight(self, lower: f64, upper: f64) -> bool {
        let Self { floor, ceiling, .. } = self;
        (upper <= floor) | (lower >= ceiling) | ((lower >= floor) & (upper <= ceiling))
    }

    /// The slope and the shift of that line. Only an activation whose floor is zero leaks.
    #[inline(always)]
    pub(crate) fn line(self, lower: f64, upper: f64) -> (f64, f64) {
        let unclipped = if lower >= self.ceiling { (0.0, self.ceiling) } else { (1.0, 0.0) };
        if upper <= self.floor { (self.leak, self.floor) } else { unclipped }
    }
}
