//! A sequential or functional model, with its connections written out.

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap, HashSet};

use serde_json::Value as Json;

use super::arguments::{Arguments, Nest, Origin};
use super::config::{self, class, name};
use super::reading::Reading;
use crate::FormatError;
use crate::limits::{self, Budget};
use crate::port::Port;

/// The name of a sequential model's input if it has no input layer.
const IMPLICIT_INPUT: &str = "input of the first layer";
/// What a layer, or one call of it, takes from the budget.
const LAYER_COST: usize = 1024;

pub(super) struct Graph<'a> {
    pub(super) json: &'a Json,
    /// In the model's order. There is at least one.
    pub(super) layers: Vec<Layer<'a>>,
    pub(super) inputs: Nest<'a, &'a str>,
    pub(super) outputs: Nest<'a, Origin<'a>>,
    places: HashMap<&'a str, usize>,
}

pub(super) struct Layer<'a> {
    pub(super) json: &'a Json,
    pub(super) name: &'a str,
    pub(super) class: &'a str,
    /// Calls are numbered from 0, whichever way the file counts them.
    pub(super) calls: Vec<Arguments<'a, Origin<'a>>>,
    /// If the layer is a model.
    pub(super) inner: Option<Graph<'a>>,
    /// Whether an earlier layer, in any of the file's models, has this name and class. The two may be one.
    pub(super) has_namesake: bool,
    pub(super) has_run: Cell<bool>,
}

/// A call that an output depends on.
pub(super) struct Step {
    /// A place in [`Graph::layers`].
    pub(super) layer: usize,
    pub(super) call: usize,
    /// Those of its results that are used.
    pub(super) results: BTreeSet<usize>,
}

/// What the models of one file have listed so far.
#[derive(Default)]
struct Seen<'a> {
    layers: HashSet<(&'a str, &'a str)>,
    shared_connections: HashSet<u64>,
}

impl<'a> Graph<'a> {
    pub(super) fn new(json: &'a Json, reading: &Reading) -> Result<Self, FormatError> {
        let listed = listed_layers(json).ok_or_else(|| {
            FormatError::unsupported(format_args!(
                "the model of class `{}` lists no layers, so only its code says what it does; export it to ONNX",
                class(json)
            ))
        })?;
        Self::parse(json, listed, 0, &mut Seen::default(), reading)
    }

    pub(super) fn layer(&self, name: &str) -> Option<&Layer<'a>> {
        self.places.get(name).map(|&place| &self.layers[place])
    }

    /// The layers that have not run, each after the names of the models that it is within.
    pub(super) fn idle_layers(&self) -> Vec<String> {
        let idle = |layer: &Layer| match (&layer.inner, layer.has_run.get()) {
            (_, false) if layer.class != "InputLayer" => vec![layer.name.to_owned()],
            (Some(inner), _) => {
                inner.idle_layers().iter().map(|name| format!("{}/{name}", layer.name)).collect()
            }
            _ => Vec::new(),
        };
        self.layers.iter().flat_map(idle).collect()
    }

    /// The calls that lead from `inputs` to `outputs`, each after those that it depends on.
    pub(super) fn steps(
        &self,
        inputs: &[&str],
        outputs: &[Origin<'a>],
        budget: &Budget,
    ) -> Result<Vec<Step>, FormatError> {
        let inputs: HashSet<_> = inputs.iter().collect();
        let (mut order, mut finished) = (Vec::new(), HashSet::new());
        let mut results: HashMap<_, BTreeSet<_>> = HashMap::new();
        // A call is on the stack twice: to list its sources, and to be finished once they are.
        let mut stack: Vec<_> = outputs.iter().map(|&output| (output, false)).collect();
        while let Some((origin, is_ready)) = stack.pop() {
            if inputs.contains(&origin.layer) {
                continue;
            }
            let place = self.places.get(origin.layer).copied();
            let found = place.and_then(|place| Some((place, self.layers[place].calls.get(origin.call)?)));
            let (place, arguments) = found.ok_or_else(|| Port::unchosen_input(origin.layer))?;
            let call = (place, origin.call);
            let is_new = !results.contains_key(&call);
            results.entry(call).or_default().insert(origin.result);
            if is_ready {
                finished.insert(call);
                order.push(call);
            } else if is_new {
                stack.push((origin, true));
                stack.extend(arguments.tensors().map(|&source| (source, false)));
                budget.spend(LAYER_COST + 16 * arguments.tensors().count())?;
            } else if !finished.contains(&call) {
                return Err(FormatError::invalid(format_args!(
                    "the layer `{}` depends on itself",
                    origin.layer
                )));
            }
        }
        let step =
            |(layer, call)| Step { layer, call, results: results.remove(&(layer, call)).unwrap_or_default() };
        Ok(order.into_iter().map(step).collect())
    }

    fn parse(
        json: &'a Json,
        listed: &'a [Json],
        depth: usize,
        seen: &mut Seen<'a>,
        reading: &Reading,
    ) -> Result<Self, FormatError> {
        let (depth, is_sequential) = (limits::deeper(depth)?, class(json) == "Sequential");
        let input = if class(&listed[0]) == "InputLayer" { name(&listed[0]) } else { IMPLICIT_INPUT };
        let (mut layers, mut places, mut previous) = (Vec::new(), HashMap::new(), input);
        for json in listed {
            reading.budget.spend(LAYER_COST)?;
            let (name, class) = (name(json), class(json));
            let calls = match class {
                "InputLayer" => Vec::new(),
                _ if is_sequential => vec![Arguments::of(Origin::first_of(previous))],
                _ => calls(json, seen, reading)?,
            };
            let has_namesake = !seen.layers.insert((name, class));
            let inner = listed_layers(json).map(|listed| Self::parse(json, listed, depth, seen, reading));
            if places.insert(name, layers.len()).is_some() || name == IMPLICIT_INPUT {
                return Err(FormatError::invalid(format_args!("two layers have the name `{name}`")));
            }
            let (inner, has_run) = (inner.transpose()?, Cell::new(false));
            layers.push(Layer { json, name, class, calls, inner, has_namesake, has_run });
            previous = name;
        }
        let (inputs, outputs) = (Nest::Tensor(input), Nest::Tensor(Origin::first_of(previous)));
        let mut graph = Self { json, layers, inputs, outputs, places };
        if !is_sequential {
            graph.inputs = ends(json, "input_layers")?.map(&|origin| origin.layer);
            graph.outputs = ends(json, "output_layers")?;
            graph.renumber_calls(reading)?;
        }
        Ok(graph)
    }

    /// Some versions count a nested model's own construction as its first call, and others do not. Keras
    /// lists only calls that are used, so the numbers that occur tell which it is.
    fn renumber_calls(&mut self, reading: &Reading) -> Result<(), FormatError> {
        // Keras 3 counts it in the list of outputs, and nowhere else.
        let counts_construction = |name| {
            reading.writer.is_keras3 && self.layer(name).is_some_and(|layer| layer.class == "Functional")
        };
        let outputs = self.outputs.map(&|&origin| Origin {
            call: origin.call.saturating_sub(counts_construction(origin.layer).into()),
            ..origin
        });
        let mut numbers: Vec<BTreeSet<usize>> = vec![BTreeSet::new(); self.layers.len()];
        let sources = self.layers.iter().flat_map(|layer| &layer.calls).flat_map(Arguments::tensors);
        for origin in sources.chain(outputs.tensors()) {
            let place = self.places.get(origin.layer).ok_or_else(|| missing(origin.layer, reading))?;
            numbers[*place].insert(origin.call);
        }
        let first_number = |(layer, numbers): (&Layer, &BTreeSet<usize>)| {
            let (first, last) = (*numbers.first().unwrap_or(&0), *numbers.last().unwrap_or(&0));
            match layer.calls.len() {
                0 | 1 if first == last => Ok(first),
                calls if layer.inner.is_some() && last - first == calls.saturating_sub(1) => Ok(first),
                calls if layer.inner.is_none() && last < calls => Ok(0),
                calls => Err(FormatError::invalid(format_args!(
                    "the layer `{}` lists {calls} calls, but other layers use the calls {numbers:?} of it",
                    layer.name
                ))),
            }
        };
        let firsts = self.layers.iter().zip(&numbers).map(first_number).collect::<Result<Vec<_>, _>>()?;
        let places = &self.places;
        let renumber =
            |&origin: &Origin<'a>| Origin { call: origin.call - firsts[places[origin.layer]], ..origin };
        for call in self.layers.iter_mut().flat_map(|layer| &mut layer.calls) {
            *call = call.map(&renumber);
        }
        self.outputs = outputs.map(&renumber);
        Ok(())
    }
}

/// A model's layers, if it is one of the kinds whose configuration says how they are connected.
fn listed_layers(json: &Json) -> Option<&[Json]> {
    let body = &json["config"];
    let layers = config::list(&body["layers"]).or(config::list(body));
    layers.filter(|layers| !layers.is_empty() && matches!(class(json), "Sequential" | "Functional" | "Model"))
}

fn calls<'a>(
    layer: &'a Json,
    seen: &mut Seen,
    reading: &Reading,
) -> Result<Vec<Arguments<'a, Origin<'a>>>, FormatError> {
    let calls = config::list(&layer["inbound_nodes"]).filter(|calls| !calls.is_empty());
    let calls = calls.ok_or_else(|| config::invalid("inbound_nodes").at_key(name(layer)))?;
    // This format writes one and the same entry wherever a layer is listed.
    if let (None, Some(id)) = (layer.get("module"), layer["shared_object_id"].as_u64())
        && !seen.shared_connections.insert(id)
    {
        reading.note(format!(
            "the layer `{}` is shared by two models, and the file has its connections in only one; they are taken \
             to be the same in both",
            name(layer)
        ));
    }
    reading.budget.spend(LAYER_COST.saturating_mul(calls.len()))?;
    calls.iter().map(|call| Arguments::parse(call, reading.writer.is_keras3)).collect()
}

/// The inputs or the outputs of a functional model.
fn ends<'a>(model: &'a Json, key: &str) -> Result<Nest<'a, Origin<'a>>, FormatError> {
    let ends = Nest::parse(&model["config"][key]);
    if ends.leaves().len() == ends.tensors().count() { Ok(ends) } else { Err(config::invalid(key)) }
}

fn missing(layer: &str, reading: &Reading) -> FormatError {
    let advice = match reading.writer.is_keras3 {
        true => "",
        false => "; where two models share a layer, Keras 2 writes the right connections only to `.keras`",
    };
    FormatError::invalid(format_args!("there is no layer `{layer}`{advice}"))
}
