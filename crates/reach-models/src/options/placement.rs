//! Which of a model's activations come after its last layer, and which before it.
//!
//! A graph does not mark its layers: a clamp on the inputs, a residual sum and a scaling of the outputs
//! are all layers of the network that is read. So the activations are placed by the network's shape.

use std::collections::HashSet;

use reach_network::{Activation, Layer, Network};

/// A model's activations, in the two groups that the options speak of.
#[derive(Debug)]
pub(super) struct Placement {
    /// Those before the last layer, without the identity.
    pub(super) hidden: Vec<Activation>,
    pub(super) last: Vec<Activation>,
    /// Whether there is a layer before the last for certain, with an activation or without.
    pub(super) has_hidden_layer: bool,
}

impl Placement {
    /// For a chain with one activation after each layer.
    pub(super) fn of_chain(activations: &[Activation]) -> Self {
        let (hidden, last) = activations.split_at(activations.len().saturating_sub(1));
        Self {
            hidden: hidden.iter().copied().filter(|&found| found != Activation::Identity).collect(),
            last: last.to_vec(),
            has_hidden_layer: !hidden.is_empty(),
        }
    }

    /// Each way in which the network's author may count. The network's last layer is one. Where that
    /// only scales or clamps its inputs, as in `2 tanh(w x)`, the layer behind the scaling is another.
    pub(super) fn of_network(network: &Network) -> Vec<Self> {
        let value = network.layers().len();
        let outputs = (0..network.outputs()).map(|index| Neuron { network, value, index });
        let as_stored: Vec<_> = outputs.clone().map(|output| vec![output]).collect();
        let unscaled: Vec<_> = outputs.map(Neuron::back_through_scalings).collect();
        let ends_in_sum = |path: &Vec<Neuron>| path.last().is_some_and(|end| end.sources().count() > 1);
        let mut placements = vec![Self::with_outputs(network, &as_stored)];
        if unscaled.iter().all(ends_in_sum) {
            placements.push(Self::with_outputs(network, &unscaled));
        }
        placements
    }

    /// Each path leads from an output back to the neuron that counts as the last layer's.
    fn with_outputs(network: &Network, paths: &[Vec<Neuron>]) -> Self {
        let on_path: HashSet<_> = paths.iter().flatten().map(|neuron| (neuron.value, neuron.index)).collect();
        let neurons = (1..)
            .zip(network.layers())
            .flat_map(|(value, layer)| (0..layer.width()).map(move |index| Neuron { network, value, index }));
        let (clamps, others): (Vec<_>, Vec<_>) = neurons
            .filter(|neuron| !on_path.contains(&(neuron.value, neuron.index)))
            .filter(|neuron| neuron.activation() != Activation::Identity)
            .partition(|neuron| neuron.back_through_scalings().last().is_some_and(Neuron::is_input));
        // A clip of one input is a clamp in front of the layers, unless they have no other activation.
        let hidden = if others.is_empty() { clamps } else { others };
        Self {
            has_hidden_layer: !hidden.is_empty()
                || network.layers().iter().filter(|layer| is_dense(layer)).count() > 1,
            hidden: hidden.iter().map(Neuron::activation).collect(),
            last: paths.iter().filter_map(|path| path.last()).map(Neuron::activation).collect(),
        }
    }
}

/// Whether the layer has more weights than a scaling of each value would.
fn is_dense(layer: &Layer) -> bool {
    layer.terms().any(|(_, weight)| {
        weight.iter().filter(|&&entry| entry != 0.0).count() > weight.nrows().min(weight.ncols())
    })
}

#[derive(Clone, Copy)]
struct Neuron<'a> {
    network: &'a Network,
    /// 0 for the input, and then 1 for the first layer.
    value: usize,
    index: usize,
}

impl<'a> Neuron<'a> {
    fn is_input(&self) -> bool {
        self.value == 0
    }

    fn layer(&self) -> Option<&'a Layer> {
        self.network.layers().get(self.value.checked_sub(1)?)
    }

    fn activation(&self) -> Activation {
        self.layer().map_or(Activation::Identity, |layer| layer.activations()[self.index])
    }

    /// The neurons and inputs that it reads with a weight other than zero.
    fn sources(self) -> impl Iterator<Item = Self> {
        self.layer().into_iter().flat_map(Layer::terms).flat_map(move |(value, weight)| {
            let columns = (0..weight.ncols()).filter(move |&column| weight[[self.index, column]] != 0.0);
            columns.map(move |index| Self { value, index, ..self })
        })
    }

    /// This neuron and, for as long as the latest only scales or clamps one value, that value.
    fn back_through_scalings(self) -> Vec<Self> {
        let scaled = |neuron: &Self| {
            let is_scaling = matches!(neuron.activation(), Activation::Identity | Activation::Clip(..));
            let mut sources = neuron.sources();
            sources.next().filter(|_| is_scaling && sources.next().is_none())
        };
        std::iter::successors(Some(self), scaled).collect()
    }
}
