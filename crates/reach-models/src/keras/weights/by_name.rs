//! The layout of `.h5`: a group for each layer of the outermost model, which lists its weights by paths such
//! as `dense_1/kernel:0`. A model within it lists the weights of all its layers together.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::binding::{Binding, MATCHED_IN_ORDER, Variable, can_have_weights};
use super::store::{Node, numbered};
use crate::keras::graph::{Graph, Layer};
use crate::keras::reading::Reading;
use crate::limits::Budget;
use crate::reading::words::listed;
use crate::{FormatError, hdf5};

/// A layer as the file lists it.
pub(super) struct Stored<'a> {
    pub(super) name: String,
    /// Each with its path up to its role.
    pub(super) variables: Vec<(String, Variable<'a>)>,
}

/// The layers of the outermost model in order, also those without weights. `None` for the other layout.
pub(super) fn layers<'a>(model: &'a Node, budget: &Budget) -> Result<Option<Vec<Stored<'a>>>, FormatError> {
    let layer = |name: String| {
        let group = model.descend(&name).ok_or_else(|| missing(&name))?;
        let paths = list(group, "weight_names", budget)?.unwrap_or_default();
        let variable = |path: &String| {
            let (scope, last) = path.rsplit_once('/').unwrap_or(("", path));
            let weight =
                group.descend(scope).and_then(|node| node.weights.get(last)).ok_or_else(|| missing(path))?;
            Ok((scope.to_owned(), Variable { role: role(scope, last), weight }))
        };
        Ok(Stored { variables: paths.iter().map(variable).collect::<Result<_, FormatError>>()?, name })
    };
    list(model, "layer_names", budget)?.map(|names| names.into_iter().map(layer).collect()).transpose()
}

pub(super) fn bind<'a>(
    graph: &Graph,
    stored: &[Stored<'a>],
    reading: &Reading,
) -> Result<Binding<'a>, FormatError> {
    let stored: Vec<_> = stored.iter().filter(|layer| !layer.variables.is_empty()).collect();
    let (layers, names): (Vec<_>, Vec<_>) =
        (graph.layers.iter().collect(), stored.iter().map(|layer| &*layer.name).collect());
    let places = pair(&layers, &names, |_| false, reading)?;
    let bind = |(layer, place): (&Layer, Option<usize>)| {
        let variables = place.map_or(&[][..], |place| &stored[place].variables);
        Ok(Rc::new(match &layer.inner {
            Some(inner) => nested(inner, variables, reading).map_err(|error| error.at_key(layer.name))?,
            None => {
                Binding::of_layer(layer, variables.iter().map(|(_, variable)| variable.clone()).collect())
            }
        }))
    };
    Ok(Binding {
        own: Vec::new(),
        layers: layers.into_iter().zip(places).map(bind).collect::<Result<_, FormatError>>()?,
    })
}

/// Shares out the weights of a model within a model, each to the layer that its path ends with.
fn nested<'a>(
    model: &Graph,
    variables: &[(String, Variable<'a>)],
    reading: &Reading,
) -> Result<Binding<'a>, FormatError> {
    let (mut names, mut groups, mut places) = (Vec::new(), Vec::<Vec<_>>::new(), HashMap::new());
    for (scope, variable) in variables {
        let place = *places.entry(scope).or_insert(names.len());
        if place == names.len() {
            names.push(scope.rsplit('/').next().unwrap_or_default());
            groups.push(Vec::new());
        }
        groups[place].push(variable.clone());
    }
    let layers = innermost(model);
    // Keras lists the weights that training changes before the others. In a frozen model, Keras 3 counts none
    // as such, whatever its layers say.
    let is_frozen = reading.writer.is_keras3 && model.json["config"]["trainable"] == false;
    let places = pair(&layers, &names, |layer| !is_frozen && !is_trained(layer), reading)?;
    reading.budget.spend(places.iter().flatten().map(|&place| groups[place].len()).sum())?;
    let mut bindings = layers.iter().zip(places).map(|(layer, place)| {
        Binding::of_layer(layer, place.map_or(Vec::new(), |place| groups[place].clone()))
    });
    Ok(arrange(model, &mut bindings))
}

/// For each layer, the place of its weights among the stored `names`.
///
/// That is by name where the names fit. They do not if a model was built again or TensorFlow has numbered a
/// name that was in use. Then it is in order, as Keras loads them, with the layers that are `is_late` last.
fn pair(
    layers: &[&Layer],
    names: &[&str],
    is_late: impl Fn(&Layer) -> bool,
    reading: &Reading,
) -> Result<Vec<Option<usize>>, FormatError> {
    let places: HashMap<_, _> = names.iter().enumerate().map(|(place, &name)| (name, place)).collect();
    let known: HashSet<_> = layers.iter().map(|layer| layer.name).collect();
    let mut weighted: Vec<_> = (0..layers.len()).filter(|&place| has_weights(layers[place])).collect();
    if places.len() == names.len()
        && names.iter().all(|name| known.contains(name))
        && weighted.iter().all(|&place| places.contains_key(layers[place].name))
    {
        return Ok(layers.iter().map(|layer| places.get(layer.name).copied()).collect());
    }
    if weighted.len() != names.len() {
        return Err(FormatError::invalid(format_args!(
            "the layers with weights are {}, but the file has weights for {}",
            listed(weighted.iter().map(|&place| layers[place].name)),
            listed(names)
        )));
    }
    // One weight can be frozen without its layer, and the file does not show that.
    if places.len() < names.len() {
        reading.note("a nested model has layers of the same name; their weights are matched in order");
    }
    weighted.sort_by_key(|&place| is_late(layers[place]));
    let mut paired = vec![None; layers.len()];
    for (stored, place) in weighted.into_iter().enumerate() {
        if ![names[stored], numbered(names[stored]).0].contains(&layers[place].name) {
            reading.note(MATCHED_IN_ORDER);
        }
        paired[place] = Some(stored);
    }
    Ok(paired)
}

/// The layers of a model that are not models themselves, at any depth.
fn innermost<'g>(model: &'g Graph) -> Vec<&'g Layer<'g>> {
    model.layers.iter().flat_map(|layer| layer.inner.as_ref().map_or(vec![layer], innermost)).collect()
}

/// Puts the bindings of the [`innermost`] layers in the shape of their model.
fn arrange<'a>(model: &Graph, bindings: &mut impl Iterator<Item = Binding<'a>>) -> Binding<'a> {
    let layers = model.layers.iter().map(|layer| match &layer.inner {
        Some(inner) => Rc::new(arrange(inner, bindings)),
        None => Rc::new(bindings.next().unwrap_or_default()),
    });
    Binding { own: Vec::new(), layers: layers.collect() }
}

fn has_weights(layer: &Layer) -> bool {
    match &layer.inner {
        Some(inner) => inner.layers.iter().any(has_weights),
        None if layer.class == "Normalization" => layer.json["config"]["mean"].is_null(),
        None => can_have_weights(layer.class),
    }
}

fn is_trained(layer: &Layer) -> bool {
    let is_off = |key| layer.json["config"][key] == false;
    !(is_off("trainable") || layer.class == "Normalization" || is_off("scale") && is_off("center"))
}

/// What a layer calls the weight at `scope/name`. Keras 1 and Theano give no such name.
fn role(scope: &str, name: &str) -> Option<String> {
    let name = numbered(name.split(':').next().unwrap_or_default()).0;
    (!scope.is_empty() && name != "param").then(|| name.to_owned())
}

/// A list in an attribute. Keras splits a long one into `name0`, `name1` and so on.
fn list(group: &Node, name: &str, budget: &Budget) -> Result<Option<Vec<String>>, FormatError> {
    let mut list = group.strings(name)?;
    for number in 0.. {
        let Some(part) = group.strings(&format!("{name}{number}"))? else { break };
        budget.spend(hdf5::MEMBER_COST.saturating_mul(1 + number))?;
        list.get_or_insert_default().extend(part);
    }
    budget.spend(hdf5::MEMBER_COST.saturating_mul(list.as_ref().map_or(0, Vec::len)))?;
    Ok(list)
}

fn missing(name: &str) -> FormatError {
    FormatError::invalid(format_args!("the file lists `{name}` among its weights, but does not hold it"))
}
