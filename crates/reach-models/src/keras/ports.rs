//! The inputs and the output that are read of the outermost model.

use super::arguments::{Nest, Origin};
use super::config;
use super::graph::Graph;
use super::reading::Reading;
use super::weights::Binding;
use crate::affine::Tensor;
use crate::port::Port;
use crate::{FormatError, ModelOptions};

pub(super) struct Ports<'a> {
    pub(super) inputs: Vec<&'a str>,
    pub(super) output: Origin<'a>,
}

impl<'a> Ports<'a> {
    pub(super) fn choose(
        graph: &Graph<'a>,
        options: &ModelOptions,
        reading: &Reading,
    ) -> Result<Self, FormatError> {
        let mut notes = Vec::new();
        let names: Vec<_> = graph.inputs.tensors().copied().collect();
        let places = Port::chosen_inputs(&names, options.input.as_deref(), &mut notes)?;
        let inputs = places.into_iter().map(|place| names[place]).collect();
        let output = chosen_output(graph, options.output.as_deref(), &mut notes)?;
        reading.note_all(notes);
        Ok(Self { inputs, output })
    }

    /// Each with a batch of one.
    pub(super) fn input_shapes(
        &self,
        graph: &Graph,
        weights: &Binding,
    ) -> Result<Vec<Vec<usize>>, FormatError> {
        let shape = |&input| {
            let lengths = input_lengths(graph, input, weights).ok_or_else(|| {
                FormatError::unsupported("the input's shape is not fixed; give it one").at_key(input)
            })?;
            Ok([vec![1], lengths].concat())
        };
        self.inputs.iter().map(shape).collect()
    }

    pub(super) fn describe(&self, input_shapes: Vec<Vec<usize>>, output: &Tensor) -> (Port, Port) {
        let output = Port { name: self.output.layer.to_owned(), shape: output.shape().to_vec() };
        (Port::joined(&self.inputs, input_shapes), output)
    }
}

/// A layer's name comes before a key of the model's dict of outputs.
fn chosen_output<'a>(
    graph: &Graph<'a>,
    name: Option<&str>,
    notes: &mut Vec<String>,
) -> Result<Origin<'a>, FormatError> {
    let keyed = match (&graph.outputs, name) {
        (Nest::Dict(outputs), Some(name)) => match outputs.get(name) {
            Some(Nest::Tensor(origin)) => Some(*origin),
            _ => None,
        },
        _ => None,
    };
    if let Some(origin) = keyed.filter(|_| name.is_some_and(|name| graph.layer(name).is_none())) {
        return Ok(origin);
    }
    let outputs: Vec<_> = graph.outputs.tensors().map(|origin| origin.layer).collect();
    let chosen = Port::chosen_output(&outputs, graph.layers.iter().map(|layer| layer.name), name, notes)?;
    let output = graph.outputs.tensors().copied().find(|origin| origin.layer == chosen);
    if let Some(other) = keyed.filter(|origin| origin.layer != chosen) {
        notes.push(format!(
            "`{chosen}` is the layer of that name; the output under that key is `{}`",
            other.layer
        ));
    }
    let has_several = graph.layer(chosen).is_some_and(|layer| {
        layer.calls.len() > 1 || layer.inner.as_ref().is_some_and(|inner| inner.outputs.tensors().count() > 1)
    });
    if name.is_some() && has_several {
        let which = if output.is_some() { "the first among the model's outputs" } else { "the first" };
        notes.push(format!("the layer `{chosen}` has several results; the output is {which}"));
    }
    Ok(output.unwrap_or(Origin::first_of(chosen)))
}

/// The shape without its batch axis.
fn input_lengths(graph: &Graph, input: &str, weights: &Binding) -> Option<Vec<usize>> {
    let first = &graph.layers[0];
    let layer = &graph.layer(input).unwrap_or(first).json["config"];
    let built = [&graph.json["config"]["build_input_shape"], &graph.json["build_config"]["input_shape"]];
    let declared =
        [&layer["batch_input_shape"], &layer["batch_shape"]].into_iter().chain(built).find_map(config::list);
    match declared {
        Some(shape) => shape.iter().skip(1).map(|length| usize::try_from(length.as_u64()?).ok()).collect(),
        // A model that was built by its first call has its size only in its first kernel.
        None if first.class == "Dense" => Some(weights.layer(0).all().first()?.shape().get(..1)?.to_vec()),
        None => None,
    }
}
