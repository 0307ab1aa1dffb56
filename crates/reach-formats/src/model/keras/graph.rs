//! Runs a sequential or functional model's layers, as far as the output needs them.

use std::collections::{HashMap, HashSet};

use serde_json::Value as Json;

use super::config::{self, class, name};
use super::layers::{self, Call};
use super::weights::{Place, Weights};
use crate::FormatError;
use crate::model::affine::{Builder, Tensor};
use crate::model::limits::{self, Budget};
use crate::model::{Format, Model, Port, Source, listed};

/// A layer's name, and which of the calls of that layer.
type Origin<'a> = (&'a str, usize);

pub(super) fn model(config: &Json, weights: &Weights, source: Source) -> Result<Model, FormatError> {
    let Source { options, budget, .. } = source;
    let graph = Graph::new(config, budget)?;
    let mut assumptions = Vec::new();
    let inputs = graph.chosen_inputs(options.input.as_deref(), &mut assumptions)?;
    let output = graph.chosen_output(options.output.as_deref(), &mut assumptions)?;
    let shapes =
        inputs.iter().map(|&input| graph.input_shape(input, weights).map_err(|error| error.at_key(input)));
    let shapes = shapes.collect::<Result<Vec<_>, _>>()?;

    let (builder, tensors) = Builder::with_inputs(&shapes, budget)?;
    let mut runner = Runner { builder, weights, path: Vec::new() };
    let y = runner.run(&graph, inputs.iter().copied().zip(tensors).collect(), output)?;
    let network = runner.builder.finish(&y)?;
    options.check_activations(&network)?;
    Ok(Model {
        input: Some(Port::joined(&inputs, shapes)),
        output: Some(Port { name: output.0.to_owned(), shape: y.shape().to_vec() }),
        ..Model::new(network, Format::Keras, weights.float_type(), assumptions)
    })
}

/// A model of either kind, with its connections written out.
struct Graph<'a> {
    config: &'a Json,
    layers: HashMap<&'a str, Layer<'a>>,
    inputs: Vec<&'a str>,
    outputs: Vec<Origin<'a>>,
    first: &'a Json,
}

struct Layer<'a> {
    json: &'a Json,
    place: Place<'a>,
    calls: Vec<Arguments<'a>>,
}

/// The arguments of one call, with their keywords.
type Arguments<'a> = Vec<(&'a str, Argument<'a>)>;

enum Argument<'a> {
    Output(Origin<'a>),
    Constant(Tensor),
}

/// The name of a sequential model's input if it has no input layer.
const IMPLICIT_INPUT: &str = "input of the first layer";

impl<'a> Graph<'a> {
    fn new(config: &'a Json, budget: &Budget) -> Result<Self, FormatError> {
        let body = &config["config"];
        let listed = config::list(&body["layers"]).or(body.as_array().map(Vec::as_slice));
        let Some(listed @ [first, ..]) = listed.filter(|_| is_model(config)) else {
            return Err(FormatError::unsupported(format_args!(
                "the model of class `{}` lists no layers, so only its code says what it does; export it to ONNX",
                class(config)
            )));
        };
        let is_sequential = class(config) == "Sequential";
        let mut previous = if class(first) == "InputLayer" { name(first) } else { IMPLICIT_INPUT };
        let (mut inputs, mut layers, mut ranks) = (vec![previous], HashMap::new(), HashMap::new());
        for json in listed {
            budget.spend(1024)?;
            let calls = match config::list(&json["inbound_nodes"]) {
                _ if class(json) == "InputLayer" => Vec::new(),
                Some(calls) if !is_sequential => {
                    calls.iter().map(|call| arguments("", call, budget)).collect::<Result<_, _>>()?
                }
                _ => vec![vec![("", Argument::Output((previous, 0)))]],
            };
            let rank = *ranks.entry(class(json)).and_modify(|rank| *rank += 1).or_insert(0);
            let place = Place { name: name(json), class: class(json), rank };
            if layers.insert(place.name, Layer { json, place, calls }).is_some() {
                return Err(FormatError::invalid(format_args!("two layers have the name `{}`", place.name)));
            }
            previous = place.name;
        }
        let mut outputs = vec![(previous, 0)];
        if !is_sequential {
            inputs = origins(&body["input_layers"], budget)?.into_iter().map(|(name, _)| name).collect();
            outputs = origins(&body["output_layers"], budget)?;
        }
        if inputs.is_empty() || outputs.is_empty() {
            return Err(FormatError::invalid("the model has no input or no output"));
        }
        Ok(Self { config, layers, inputs, outputs, first })
    }

    fn chosen_inputs(
        &self,
        names: Option<&str>,
        assumptions: &mut Vec<String>,
    ) -> Result<Vec<&'a str>, FormatError> {
        Ok(Port::chosen_inputs(&self.inputs, names, assumptions)?
            .into_iter()
            .map(|place| self.inputs[place])
            .collect())
    }

    fn chosen_output(
        &self,
        name: Option<&str>,
        assumptions: &mut Vec<String>,
    ) -> Result<Origin<'a>, FormatError> {
        let outputs: Vec<_> = self.outputs.iter().map(|&(name, _)| name).collect();
        let name = Port::chosen_output(&outputs, self.layers.keys().copied(), name, assumptions)?;
        Ok(self.outputs.iter().copied().find(|&(output, _)| output == name).unwrap_or((name, 0)))
    }

    /// With a batch of one.
    fn input_shape(&self, input: &str, weights: &Weights) -> Result<Vec<usize>, FormatError> {
        let layer = &self.layers.get(input).map_or(self.first, |layer| layer.json)["config"];
        let built =
            [&self.config["config"]["build_input_shape"], &self.config["build_config"]["input_shape"]];
        let declared = [&layer["batch_input_shape"], &layer["batch_shape"]]
            .into_iter()
            .chain(built)
            .find_map(config::list);
        let lengths: Option<Vec<_>> = match declared {
            Some(shape) => {
                shape.iter().skip(1).map(|length| usize::try_from(length.as_u64()?).ok()).collect()
            }
            // A model that was built by its first call has its size only in its first kernel.
            None if class(self.first) == "Dense" => {
                let first = weights.of(&[self.layers[name(self.first)].place])?;
                first.first().and_then(|kernel| kernel.shape().get(..1)).map(<[_]>::to_vec)
            }
            None => None,
        };
        let lengths =
            lengths.ok_or_else(|| FormatError::unsupported("the input's shape is not fixed; give it one"))?;
        Ok([vec![1], lengths].concat())
    }

    /// Some versions count a model's own input as its first call, so a lone call is taken as meant.
    fn call(&self, (name, number): Origin) -> Result<(&Layer<'a>, &Arguments<'a>), FormatError> {
        let layer = self
            .layers
            .get(name)
            .ok_or_else(|| FormatError::invalid(format_args!("there is no layer `{name}`")))?;
        let arguments = match &layer.calls[..] {
            [] => return Err(Port::unchosen_input(name)),
            [only] => Some(only),
            calls => calls.get(number).filter(|_| !is_model(layer.json)),
        };
        let shared = || {
            FormatError::unsupported(format_args!(
                "call {number} of the shared layer `{name}` is not supported"
            ))
        };
        Ok((layer, arguments.ok_or_else(shared)?))
    }
}

struct Runner<'a> {
    builder: Builder<'a>,
    weights: &'a Weights<'a>,
    /// From the outermost model to the layer that is running.
    path: Vec<Place<'a>>,
}

impl<'a> Runner<'a> {
    fn run(
        &mut self,
        graph: &Graph<'a>,
        inputs: Vec<(&'a str, Tensor)>,
        output: Origin<'a>,
    ) -> Result<Tensor, FormatError> {
        let mut values: HashMap<Origin, _> = inputs.into_iter().map(|(name, x)| ((name, 0), x)).collect();
        let (mut stack, mut waiting) = (vec![output], HashSet::new());
        while let Some(origin) = stack.pop() {
            if values.contains_key(&origin) {
                continue;
            }
            let (layer, arguments) = graph.call(origin)?;
            self.builder.budget().spend(1024 + 16 * arguments.len())?;
            let (mut known, mut missing) = (Vec::new(), Vec::new());
            for (keyword, argument) in arguments {
                match argument {
                    Argument::Constant(x) => known.push((*keyword, x.clone())),
                    Argument::Output(source) if values.contains_key(source) => {
                        known.push((*keyword, values[source].clone()))
                    }
                    Argument::Output(source) => missing.push(*source),
                }
            }
            if missing.is_empty() {
                let label = format_args!("layer `{}` ({})", layer.place.name, layer.place.class);
                values.insert(origin, self.apply(layer, known).map_err(|error| error.at_key(label))?);
            } else if waiting.insert(origin) {
                stack.extend([origin].into_iter().chain(missing));
            } else {
                return Err(FormatError::invalid(format_args!("the layer `{}` depends on itself", origin.0)));
            }
        }
        Ok(values[&output].clone())
    }

    fn apply(&mut self, layer: &Layer<'a>, arguments: Vec<(&'a str, Tensor)>) -> Result<Tensor, FormatError> {
        limits::deeper(self.path.len())?;
        self.path.push(layer.place);
        let output = if is_model(layer.json) {
            let inner = Graph::new(layer.json, self.builder.budget())?;
            let [output] = inner.outputs[..] else {
                return Err(FormatError::unsupported(format_args!(
                    "a model within a model must have one output, but this has {}",
                    listed(inner.outputs.iter().map(|(name, _)| name))
                )));
            };
            self.run(
                &inner,
                inner.inputs.iter().copied().zip(arguments.into_iter().map(|(_, x)| x)).collect(),
                output,
            )
        } else {
            let call = Call {
                class: config::built_in_class(layer.json)?,
                config: &layer.json["config"],
                arguments,
                weights: self.weights.of(&self.path)?,
            };
            layers::apply(&call, &mut self.builder)
        };
        self.path.pop();
        output
    }
}

fn is_model(json: &Json) -> bool {
    matches!(class(json), "Sequential" | "Functional" | "Model")
}

/// The tensors in a call's arguments, however they are nested.
fn arguments<'a>(keyword: &'a str, json: &'a Json, budget: &Budget) -> Result<Arguments<'a>, FormatError> {
    budget.spend(16)?;
    if keyword == "training" && json == true {
        return Err(FormatError::unsupported(
            "a layer is called with `training=True`, which makes it random",
        ));
    }
    if let Some(constant) = config::tensor(json, budget)? {
        return Ok(vec![(keyword, Argument::Constant(constant))]);
    }
    let (mut found, inner): (Vec<_>, Vec<(&str, &Json)>) = match json["config"]
        .get("keras_history")
        .unwrap_or(json)
    {
        Json::Array(items) => match &items[..] {
            [Json::String(name), _, rest @ ..] if name == "_CONSTANT_VALUE" => {
                (vec![], rest.iter().map(|item| (keyword, item)).collect())
            }
            [Json::String(name), Json::Number(call), Json::Number(_), keywords @ ..] => {
                let call = call
                    .as_u64()
                    .and_then(|call| call.try_into().ok())
                    .ok_or_else(|| config::invalid("inbound_nodes"))?;
                (
                    vec![(keyword, Argument::Output((name, call)))],
                    keywords.iter().map(|item| ("", item)).collect(),
                )
            }
            _ => (vec![], items.iter().map(|item| (keyword, item)).collect()),
        },
        Json::Object(entries) => (vec![], entries.iter().map(|(key, item)| (key.as_str(), item)).collect()),
        _ => Default::default(),
    };
    for (keyword, item) in inner {
        found.extend(arguments(keyword, item, budget)?);
    }
    Ok(found)
}

fn origins<'a>(json: &'a Json, budget: &Budget) -> Result<Vec<Origin<'a>>, FormatError> {
    let origin = |(_, argument)| if let Argument::Output(origin) = argument { Some(origin) } else { None };
    Ok(arguments("", json, budget)?.into_iter().filter_map(origin).collect())
}
