//! Weights without a configuration. Only a chain of dense layers can be told from them.

use super::binding::Variable;
use super::store::{Node, Store, numbered};
use super::{by_class, by_name};
use crate::affine::Tensor;
use crate::chain::Chain;
use crate::limits::{self, Budget};
use crate::reading::words::listed;
use crate::source::Source;
use crate::{Format, FormatError, Model};

/// Keras's own names for layers without weights that leave a vector as it is.
const PASSIVE: [&str; 5] = ["input", "input_layer", "dropout", "flatten", "identity"];

struct Layer<'a> {
    name: String,
    variables: Vec<Variable<'a>>,
}

/// The layers of a file.
#[derive(Default)]
struct Layers<'a> {
    /// In the order in which they are taken to run.
    weighted: Vec<Layer<'a>>,
    /// The names of those without weights that may do something.
    weightless: Vec<String>,
}

pub(in crate::keras) fn model(store: &Store, source: Source) -> Result<Model, FormatError> {
    let Layers { weighted, weightless } = match by_name::layers(store.model(), source.budget)? {
        Some(stored) => listed_layers(stored),
        None => found_layers(store.model())?,
    };
    limits::check_weights(
        weighted.iter().flat_map(|layer| &layer.variables).map(|variable| variable.weight.shape()),
    )?;
    weighted.iter().try_for_each(|layer| layer.widths()?.into_iter().try_for_each(limits::check_width))?;

    let layers = weighted.iter().map(|layer| layer.load(source.budget)).collect::<Result<_, _>>()?;
    let mut chain = Chain { layers, float_type: store.float_type(), ..Chain::default() };
    chain.assumptions.push(format!(
        "the file holds only weights; they are taken to be dense layers that run once each, one after another: {}",
        listed(weighted.iter().map(|layer| &layer.name))
    ));
    if !weightless.is_empty() {
        chain.assumptions.push(format!(
            "the model also has layers without weights, which are left out but for the activations: {}",
            listed(weightless)
        ));
    }
    chain.assumptions.extend(store.note_on_unread());
    chain.into_model(Format::Keras, source)
}

impl Layer<'_> {
    /// The numbers of inputs and outputs, if the weights are a dense layer's.
    fn widths(&self) -> Result<[usize; 2], FormatError> {
        let is_named =
            |(variable, role): (&Variable, &str)| variable.role.as_ref().is_none_or(|name| name == role);
        let shapes: Vec<_> = self.variables.iter().map(|variable| variable.weight.shape()).collect();
        match shapes.iter().map(Vec::as_slice).collect::<Vec<_>>()[..] {
            _ if !self.variables.iter().zip(["kernel", "bias"]).all(is_named) => Err(not_dense(&self.name)),
            [&[inputs, outputs]] => Ok([inputs, outputs]),
            [&[inputs, outputs], &[biases]] if biases == outputs => Ok([inputs, outputs]),
            _ => Err(not_dense(&self.name)),
        }
    }

    fn load(&self, budget: &Budget) -> Result<(Tensor, Tensor), FormatError> {
        let weight = self.variables[0].weight.load(budget)?.permuted(&[1, 0], budget)?;
        Ok((weight, self.variables.get(1).map_or(Ok(Tensor::scalar(0.0)), |bias| bias.weight.load(budget))?))
    }
}

impl<'a> Layers<'a> {
    fn add(&mut self, name: &str, variables: Vec<Variable<'a>>) {
        let last = name.rsplit('/').next().unwrap_or_default();
        if !variables.is_empty() {
            self.weighted.push(Layer { name: name.to_owned(), variables });
        } else if !PASSIVE.contains(&numbered(last).0) {
            self.weightless.push(name.to_owned());
        }
    }
}

/// The older layout lists the layers in the order of the model, or in which a subclass made them.
fn listed_layers(stored: Vec<by_name::Stored>) -> Layers {
    let mut layers = Layers::default();
    for layer in stored {
        layers.add(&layer.name, layer.variables.into_iter().map(|(_, variable)| variable).collect());
    }
    layers
}

/// In the newer layout a layer is either an entry of a list, under its class and a number, or an attribute
/// of a subclassed model, under the attribute's name.
fn found_layers(model: &Node) -> Result<Layers<'_>, FormatError> {
    let mut found = Vec::new();
    find(model, 0, &mut found);
    found.sort_by_key(|layer| numbered(&layer.group.path));
    let mut layers = Layers::default();
    found.retain(|layer| {
        let variables = by_class::variables(layer.group);
        let is_weighted = !variables.is_empty();
        layers.add(layer.group.path.strip_prefix("layers/").unwrap_or(&layer.group.path), variables);
        is_weighted
    });
    let is_dense = |layer: &&Found| layer.list.is_none() || numbered(layer.key).0 == "dense";
    if let Some(other) = found.iter().find(|layer| !is_dense(layer)) {
        return Err(not_dense(&other.group.path));
    }
    if found.iter().all(|layer| layer.list.is_some() && layer.list == found[0].list) {
        return Ok(layers);
    }
    if let Some(nested) = found.iter().find(|layer| layer.depth > 0) {
        return Err(needs_configuration("they are those of a model or a layer within the model")
            .at_key(&nested.group.path));
    }
    let order = match order_of_creation(&found)? {
        Some(order) => order,
        None => order_of_widths(&layers.weighted)?,
    };
    let mut unordered: Vec<_> = layers.weighted.drain(..).map(Some).collect();
    layers.weighted = order.into_iter().filter_map(|place| unordered[place].take()).collect();
    Ok(layers)
}

/// A layer's group in the newer layout.
struct Found<'a> {
    key: &'a str,
    group: &'a Node,
    /// The path of the list that it is an entry of.
    list: Option<&'a str>,
    /// How many other layers it is within.
    depth: usize,
}

fn find<'a>(parent: &'a Node, depth: usize, found: &mut Vec<Found<'a>>) {
    let is_list = !parent.path.is_empty() && !parent.groups.contains_key("vars");
    for (key, group) in parent.children().filter(|(key, _)| *key != "vars") {
        let is_layer = group.groups.contains_key("vars");
        if is_layer {
            found.push(Found { key, group, list: is_list.then_some(&parent.path), depth });
        }
        find(group, depth + usize::from(is_layer), found);
    }
}

/// Keras numbers the layers that are given no name as it makes them: `dense`, `dense_1` and so on.
fn order_of_creation(layers: &[Found]) -> Result<Option<Vec<usize>>, FormatError> {
    let mut numbers = Vec::new();
    for (place, layer) in layers.iter().enumerate() {
        let name = by_class::stored_name(layer.group)?.unwrap_or_default();
        let ("dense", number) = numbered(&name) else { return Ok(None) };
        numbers.push((number, place));
    }
    numbers.sort_unstable();
    let is_distinct = numbers.windows(2).all(|pair| pair[0].0 != pair[1].0);
    Ok(is_distinct.then(|| numbers.into_iter().map(|(_, place)| place).collect()))
}

/// The order in which each layer takes as many values as the one before gives, if it is plain that there is
/// only one.
fn order_of_widths(layers: &[Layer]) -> Result<Vec<usize>, FormatError> {
    /// The search is quadratic, and a chain this long has layers of equal widths anyway.
    const MOST_LAYERS: usize = 256;
    let unknown = || {
        let names = listed(layers.iter().map(|layer| &layer.name));
        needs_configuration(format_args!("they do not show in which order a subclassed model runs {names}"))
    };
    let widths = layers.iter().map(Layer::widths).collect::<Result<Vec<_>, _>>()?;
    let (mut order, mut left) = (Vec::new(), Vec::from_iter(0..layers.len()));
    while !left.is_empty() {
        // The next layer is the only one that no other of those left could come before.
        let is_first =
            |&&next: &&usize| left.iter().all(|&other| other == next || widths[other][1] != widths[next][0]);
        let mut firsts = left.iter().take_while(|_| layers.len() <= MOST_LAYERS).filter(is_first);
        let (Some(&next), None) = (firsts.next(), firsts.next()) else { return Err(unknown()) };
        order.push(next);
        left.retain(|&other| other != next);
    }
    Ok(order)
}

fn not_dense(name: &str) -> FormatError {
    needs_configuration("these are not a dense layer's").at_key(name)
}

fn needs_configuration(cause: impl std::fmt::Display) -> FormatError {
    FormatError::unsupported(format_args!(
        "the file holds only weights, and {cause}; save the whole model, put the output of `model.to_json()` \
         beside the file under the same name, or export the model to ONNX"
    ))
}
