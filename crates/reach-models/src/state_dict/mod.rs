//! A chain of layers from named tensors alone, as in PyTorch's state dicts.
//!
//! Every tensor is used, refused, or named in a note.

pub(super) mod derived;
pub(super) mod keys;
mod layer;
mod normaliser;
pub(super) mod order;

use std::collections::{HashMap, HashSet};

use reach_network::Activation;

use self::keys::{Used, is_under, note_naming};
use self::layer::{BATCH_NORM_EPSILON, Layer, Module};
pub(super) use self::layer::{is_weight, module_and_part};
use self::normaliser::Normaliser;
pub(super) use self::normaliser::normaliser_paths;
use self::order::Link;
use super::affine::Builder;
use super::{Format, Model};
use crate::FormatError;
use crate::reading::element::Stored;
use crate::reading::words::listed;
use crate::source::Source;

/// How a note starts that names what a file holds beside the controller.
pub(super) const LEFT_OUT: &str = "the file also holds these, which are not applied";
/// The count of a batch normalisation's updates, which only training reads.
const UPDATES: &str = "num_batches_tracked";

#[derive(Debug)]
pub(super) struct StateDict {
    pub(super) tensors: Vec<(String, Stored)>,
    /// Whether the tensors come in the order in which the model declared them.
    pub(super) is_ordered: bool,
    /// One for each dense layer, if the file has them.
    pub(super) activations: Option<Vec<Activation>>,
    pub(super) assumptions: Vec<String>,
}

/// What a file holds beside the tensors of a [`StateDict`].
#[derive(Debug, Default)]
pub(super) struct Surroundings<'a> {
    /// The keys of other tensors, and of whatever is not a tensor.
    pub(super) keys: Vec<&'a str>,
    /// The model's innermost modules as it declared them, with or without weights.
    pub(super) modules: Vec<&'a str>,
}

/// What is to be run.
struct Plan<'a> {
    normaliser: Option<Normaliser<'a>>,
    chain: Vec<Layer<'a>>,
    /// The keys of the selected tensors that belong to no layer.
    strays: Vec<&'a str>,
}

impl StateDict {
    pub(super) fn into_model(self, format: Format, source: Source) -> Result<Model, FormatError> {
        self.into_model_among(&Surroundings::default(), format, source)
    }

    pub(super) fn into_model_among(
        self,
        surroundings: &Surroundings,
        format: Format,
        source: Source,
    ) -> Result<Model, FormatError> {
        let Source { options, budget, .. } = source;
        options.check_no_names(true)?;
        let plan = Plan::new(&self.tensors, options.output.as_deref(), self.is_ordered)?;
        let chain = &plan.chain;
        let dense_layers = chain.iter().filter(|layer| !layer.is_normalisation()).count();
        let Some((inputs, _)) = chain.first().map(Layer::sizes).filter(|_| dense_layers > 0) else {
            let keys =
                self.tensors.iter().map(|(key, _)| key.as_str()).chain(surroundings.keys.iter().copied());
            return Err(FormatError::invalid(format_args!(
                "no dense layer was found: a matrix with a key such as `0.weight`; the keys are {}",
                listed(keys)
            )));
        };
        let mut assumptions = self.assumptions;
        assumptions.extend(plan.left_out(&self.tensors, surroundings));
        assumptions.extend(plan.normaliser.iter().map(Normaliser::note));
        if self.activations.is_none() || options.output.is_some() {
            assumptions.push(format!(
                "the file holds weights but no `forward`: the layers run one after another, in the order {}",
                listed(chain.iter().map(|layer| layer.name))
            ));
        }
        assumptions.extend(chain.iter().flat_map(Layer::assumptions));
        if dense_layers < chain.len() {
            assumptions.push(format!(
                "batch normalisation has epsilon {BATCH_NORM_EPSILON:e}, and comes before the activation unless \
                 the layers' numbers leave a gap for one"
            ));
        }
        let activations = options.activations(self.activations.as_deref(), dense_layers, &mut assumptions)?;
        let weightless =
            plan.weightless(&surroundings.modules, &self.tensors, &activations, options.output.as_deref());
        assumptions.extend(note_naming(
            "these modules have no weights, so the file does not say what they do, and they are not applied",
            &weightless,
        ));

        let (mut builder, mut x) = Builder::new(inputs, budget)?;
        if let Some(normaliser) = &plan.normaliser {
            x = normaliser.apply(&mut builder, &x).map_err(|error| error.at_key(normaliser.module.name))?;
        }
        let (mut activations, mut pending) = (activations.into_iter(), Activation::Identity);
        for (place, layer) in chain.iter().enumerate() {
            let is_dense = !layer.is_normalisation();
            if is_dense || place > 0 && order::leaves_gap(chain[place - 1].name, layer.name) {
                x = builder.activate(&x, std::mem::take(&mut pending))?;
            }
            x = layer.apply(&mut builder, &x).map_err(|error| error.at_key(layer.name))?;
            if is_dense {
                pending = activations.next().unwrap_or_default();
            }
        }
        let output = builder.activate(&x, pending)?;
        let network = builder.finish(&output)?;
        if self.activations.is_some() {
            options.check_activations(&network)?;
        }
        let weights = chain.iter().flat_map(Layer::tensors);
        Ok(Model::new(
            network,
            format,
            weights.filter_map(|(_, w)| w.element.float_type()).max(),
            assumptions,
        ))
    }
}

impl<'a> Plan<'a> {
    /// Takes the modules under each of the prefixes in `output`, or all of them.
    fn new(
        tensors: &'a [(String, Stored)],
        output: Option<&str>,
        is_ordered: bool,
    ) -> Result<Self, FormatError> {
        let (mut normalisers, mut modules) = (Vec::new(), Vec::new());
        for module in Module::all(tensors)? {
            match Normaliser::of(module) {
                Ok(normaliser) => normalisers.push(normaliser),
                Err(module) => modules.push(module),
            }
        }
        let names = listed(modules.iter().filter_map(Module::layer).map(|layer| layer.name));
        let mut plan = Self { normaliser: None, chain: Vec::new(), strays: Vec::new() };
        for (place, prefix) in keys::prefixes(output.unwrap_or_default()).enumerate() {
            if let Some(named) = normalisers.iter().position(|found| found.module.name == prefix) {
                if place > 0 {
                    return Err(FormatError::invalid(format_args!(
                        "output names the normaliser `{prefix}` after other keys; it can only come first"
                    )));
                }
                plan.normaliser = Some(normalisers.remove(named));
                continue;
            }
            let group: Vec<_> = modules.extract_if(.., |module| is_under(module.name, prefix)).collect();
            if group.is_empty() && output.is_some() {
                return Err(FormatError::invalid(format_args!(
                    "output names `{prefix}`, but no key starts with that; the layers are {names}"
                )));
            }
            let layers = plan.layers(&group)?;
            plan.chain.extend(order::arrange(layers, is_ordered)?);
        }
        if let (None, Some(first)) = (&plan.normaliser, plan.chain.first()) {
            // Where skrl has both, `state_preprocessor` is the critic's, and it sorts last.
            normalisers.retain(|normaliser| normaliser.feeds(first.name, first.sizes().0));
            plan.normaliser = normalisers.into_iter().min_by_key(|normaliser| normaliser.module.name);
        }
        Ok(plan)
    }

    /// The modules that are layers. Any other tensor is a stray, or is refused if it is plainly a layer's.
    fn layers(&mut self, modules: &[Module<'a>]) -> Result<Vec<Layer<'a>>, FormatError> {
        let layers: Vec<_> = modules.iter().filter_map(Module::layer).collect();
        let used: HashSet<_> = layers.iter().flat_map(Layer::tensors).map(|(key, _)| key).collect();
        for (&part, &(key, tensor)) in modules.iter().flat_map(|module| &module.tensors) {
            if !used.contains(key) && part != UPDATES {
                check_stray(key, &tensor.shape)?;
                self.strays.push(key);
            }
        }
        Ok(layers)
    }

    /// Notes on all that is in the file and is not run.
    fn left_out(&self, tensors: &[(String, Stored)], surroundings: &Surroundings) -> Vec<String> {
        let statistics = self.normaliser.iter().flat_map(|found| found.module.tensors.values().copied());
        let run = self.chain.iter().flat_map(Layer::tensors).chain(statistics).map(|(key, _)| key);
        let keys = tensors.iter().map(|(key, _)| key.as_str()).chain(surroundings.keys.iter().copied());
        let others = Used::new(run.chain(self.strays.iter().copied()))
            .left_out(keys.filter(|key| keys::split(key).1 != UPDATES));
        let strays = note_naming("these tensors belong to no layer and are not applied", &self.strays);
        strays.into_iter().chain(note_naming(LEFT_OUT, &others)).collect()
    }

    /// The `modules` without weights that lie among the layers, but for one in the place of each activation.
    fn weightless<'m>(
        &self,
        modules: &[&'m str],
        tensors: &[(String, Stored)],
        activations: &[Activation],
        output: Option<&str>,
    ) -> Vec<&'m str> {
        let with_weights: HashSet<_> = tensors.iter().map(|(key, _)| module_and_part(key).0).collect();
        let dense = self.chain.iter().filter(|layer| !layer.is_normalisation());
        let activations: HashMap<_, _> = dense.map(|layer| layer.name).zip(activations).collect();
        let selected = Used::new(keys::prefixes(output.unwrap_or_default()));
        let parents: HashSet<_> = self.chain.iter().map(|layer| keys::split(layer.name).0).collect();
        let is_among_layers = |name| selected.covers(name) || parents.contains(keys::split(name).0);
        let mut is_activation_due = false;
        let mut unexplained = Vec::new();
        for &name in modules {
            match module_and_part(name) {
                // A layer's first parametrisation is told from its keys, and those after it have none.
                (layer, part) if part.starts_with(layer::PARAMETRIZATIONS) => {
                    let is_first = keys::split(part).1 == "0";
                    if let Some(&&activation) = activations.get(layer) {
                        is_activation_due = activation != Activation::Identity;
                        unexplained.extend((!is_first).then_some(name));
                    }
                }
                _ if activations.contains_key(name) => {
                    is_activation_due = *activations[name] != Activation::Identity;
                }
                _ if with_weights.contains(name) || !is_among_layers(name) => {}
                _ if is_activation_due => is_activation_due = false,
                _ => unexplained.push(name),
            }
        }
        unexplained
    }
}

/// Refuses a tensor outside the layers if it is plainly a layer's: by its name, or as a matrix.
pub(super) fn check_stray(key: &str, shape: &[usize]) -> Result<(), FormatError> {
    let is_part = is_weight(key) || matches!(keys::split(key).1, "bias" | "running_mean" | "running_var");
    if is_part || shape.iter().filter(|&&length| length > 1).count() > 1 {
        return Err(FormatError::unsupported(format_args!(
            "this tensor of shape {shape:?} belongs to no dense layer or batch normalisation; the file does not \
             say how to apply it, so export the model to ONNX"
        ))
        .at_key(key));
    }
    Ok(())
}
