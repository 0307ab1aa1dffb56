//! The layout of `.keras` and `.weights.h5`: `layers/dense_1/vars/0` is the first weight of a model's second
//! dense layer.
//!
//! A layer that several models share is stored once, where Keras first meets it. Some versions skip its
//! number in the other models and some do not, so only the order of the numbers is relied on.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::binding::{Binding, MATCHED_IN_ORDER, Variable, can_have_weights};
use super::store::{Node, numbered};
use crate::FormatError;
use crate::keras::graph::{Graph, Layer};
use crate::keras::reading::Reading;
use crate::reading::words::count;

/// The groups that hold a model's list of layers.
const LISTS: [&str; 2] = ["layers", "_layer_checkpoint_dependencies"];

pub(super) fn bind<'a>(
    graph: &Graph,
    model: &'a Node,
    reading: &Reading,
) -> Result<Binding<'a>, FormatError> {
    Binder { stored: HashMap::new(), reading }.model(graph, model)
}

/// A layer's own weights, in the order in which it made them.
pub(super) fn variables(layer: &Node) -> Vec<Variable<'_>> {
    let mut weights: Vec<_> = layer.groups.get("vars").iter().flat_map(|vars| &vars.weights).collect();
    weights.sort_by_key(|(number, _)| (number.len(), *number));
    weights.into_iter().map(|(_, weight)| Variable { role: None, weight }).collect()
}

/// The layer's own name, which later versions of Keras 3 store.
pub(super) fn stored_name(layer: &Node) -> Result<Option<String>, FormatError> {
    let name = layer.groups.get("vars").map(|vars| vars.strings("name")).transpose()?;
    Ok(name.flatten().map(|parts| parts.concat()))
}

struct Binder<'a, 'g, 'r> {
    /// The layers that have a group of their own so far, by class and name.
    stored: HashMap<(&'g str, &'g str), Vec<Original<'a, 'g>>>,
    reading: &'r Reading<'r>,
}

type Original<'a, 'g> = (&'g Layer<'g>, Rc<Binding<'a>>);

impl<'a, 'g> Binder<'a, 'g, '_> {
    fn model(&mut self, graph: &'g Graph, model: &'a Node) -> Result<Binding<'a>, FormatError> {
        let groups = groups_of_layers(graph, model)?;
        let bind = |(place, layer): (usize, &'g Layer)| match groups.get(&place) {
            Some(Some(group)) => self.layer(layer, group),
            Some(None) => self.shared(layer),
            None => Ok(Rc::default()),
        };
        Ok(Binding {
            own: Vec::new(),
            layers: graph.layers.iter().enumerate().map(bind).collect::<Result<_, _>>()?,
        })
    }

    fn layer(&mut self, layer: &'g Layer, group: &'a Node) -> Result<Rc<Binding<'a>>, FormatError> {
        if stored_name(group)?.is_some_and(|name| name != layer.name) {
            self.reading.note(MATCHED_IN_ORDER);
        }
        let binding = Rc::new(match &layer.inner {
            Some(inner) => self.model(inner, group)?,
            None => {
                let of_activation = group.groups.get("activation").into_iter().flat_map(variables);
                Binding::of_layer(layer, variables(group).into_iter().chain(of_activation).collect())
            }
        });
        self.stored.entry((layer.class, layer.name)).or_default().push((layer, Rc::clone(&binding)));
        Ok(binding)
    }

    /// The weights of the earlier layer that this one is.
    fn shared(&self, layer: &Layer) -> Result<Rc<Binding<'a>>, FormatError> {
        let namesakes = self.stored.get(&(layer.class, layer.name)).map_or(&[][..], Vec::as_slice);
        self.reading.budget.spend(namesakes.len())?;
        let with_id = |id| namesakes.iter().filter(|(other, _)| shared_id(other) == id).collect::<Vec<_>>();
        // Keras forgets to mark the first listing if that is in a nested model.
        let candidates =
            Some(with_id(shared_id(layer))).filter(|same| !same.is_empty()).unwrap_or_else(|| with_id(None));
        match candidates[..] {
            [(original, binding)] if has_same_layers(original, layer) => Ok(Rc::clone(binding)),
            _ => Err(ambiguous(layer.name)),
        }
    }
}

/// For the place of each layer that can have weights: its group, or none if it is stored in another model.
fn groups_of_layers<'a>(
    graph: &Graph,
    model: &'a Node,
) -> Result<HashMap<usize, Option<&'a Node>>, FormatError> {
    let mut classes: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (place, layer) in graph.layers.iter().enumerate() {
        if layer.inner.is_some() || can_have_weights(layer.class) {
            classes.entry(layer.class).or_default().push((place, layer));
        }
    }
    let mut found = HashMap::new();
    for (class, layers) in classes {
        let listed = LISTS.iter().filter_map(|&list| model.groups.get(list)).flat_map(|list| &list.groups);
        let mut groups: Vec<_> = listed
            .filter(|(name, _)| numbered(name).0.replace('_', "").eq_ignore_ascii_case(class))
            .collect();
        groups.sort_by_key(|(name, _)| numbered(name).1);

        // Two models may also have a layer each of the same name, so the number of groups must confirm which
        // are shared: none, all with a namesake, or those of them that are marked as shared.
        let tests: [fn(&Layer) -> bool; 3] =
            [|_| false, |layer| layer.has_namesake, |layer| layer.has_namesake && shared_id(layer).is_some()];
        let fits = |is_shared: &fn(&Layer) -> bool| {
            layers.iter().filter(|(_, layer)| !is_shared(layer)).count() == groups.len()
        };
        let Some(is_shared) = tests.into_iter().find(fits) else {
            return Err(match layers.iter().find(|(_, layer)| layer.has_namesake) {
                Some((_, layer)) if groups.len() < layers.len() => ambiguous(layer.name),
                _ => FormatError::invalid(format_args!(
                    "the model has {} of class {class}, but the file has weights for {}",
                    count(layers.len(), "layer"),
                    groups.len()
                )),
            });
        };
        let mut groups = groups.into_iter().map(|(_, group)| group);
        found.extend(
            layers.iter().map(|&(place, layer)| (place, if is_shared(layer) { None } else { groups.next() })),
        );
    }
    Ok(found)
}

fn shared_id(layer: &Layer) -> Option<u64> {
    layer.json["shared_object_id"].as_u64()
}

fn has_same_layers(a: &Layer, b: &Layer) -> bool {
    let is_same = |(a, b): (&Layer, &Layer)| (a.name, a.class) == (b.name, b.class) && has_same_layers(a, b);
    match (&a.inner, &b.inner) {
        (Some(a), Some(b)) => a.layers.len() == b.layers.len() && a.layers.iter().zip(&b.layers).all(is_same),
        (a, b) => a.is_none() && b.is_none(),
    }
}

fn ambiguous(name: &str) -> FormatError {
    FormatError::unsupported(format_args!(
        "several layers are named `{name}`, and the file does not say which of them share weights; give each \
         layer a name of its own"
    ))
}
