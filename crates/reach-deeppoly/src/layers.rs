use std::borrow::Cow;
use std::fmt;

use reach_network::Network;

use crate::stage::Stage;
use crate::value::Value;

/// A network, laid out for the [`Engine`](crate::engine::Engine), with the working memory for its layers.
pub struct Layers<'a> {
    pub(crate) inputs: usize,
    pub(crate) stages: Vec<Stage<'a>>,
    /// The input, and then each layer.
    pub(crate) values: Vec<Value>,
    /// How many neurons come before each layer, and last how many there are.
    neurons_before: Vec<usize>,
}

impl<'a> Layers<'a> {
    /// The layers of `network`.
    pub fn new(network: &'a Network) -> Self {
        Self::of_stages(network.inputs(), Stage::all(network.layers()))
    }

    /// The same, with a copy of the weights.
    pub fn copied(network: &Network) -> Self {
        Self::of_stages(network.inputs(), Stage::each(network.layers(), |layer| Cow::Owned(layer.clone())))
    }

    fn of_stages(inputs: usize, stages: Vec<Stage<'a>>) -> Self {
        let mut neurons_before = vec![0];
        stages
            .iter()
            .for_each(|stage| neurons_before.push(neurons_before[neurons_before.len() - 1] + stage.width()));
        let values = neurons_before.iter().map(|_| Value::default()).collect();
        Self { inputs, stages, values, neurons_before }
    }

    /// The number of the first neuron of a layer at a step. Neurons are numbered through all the steps.
    pub(crate) fn first_neuron(&self, step: usize, layer: usize) -> usize {
        step * self.neurons_before[self.stages.len()] + self.neurons_before[layer]
    }

    pub(crate) fn output(&mut self) -> &mut Value {
        &mut self.values[self.stages.len()]
    }
}

impl fmt::Debug for Layers<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let widths: Vec<_> = self.stages.iter().map(Stage::width).collect();
        f.debug_struct("Layers")
            .field("inputs", &self.inputs)
            .field("widths", &widths)
            .finish_non_exhaustive()
    }
}
