//! A chain of layers from named tensors alone, as in PyTorch's state dicts.

mod order;

use std::collections::{BTreeMap, HashMap};

use reach_network::Activation;

use super::affine::{Builder, Normalisation, Tensor};
use super::element::Stored;
use super::limits::Budget;
use super::{Format, Model, Source, listed};
use crate::FormatError;

/// PyTorch's default, which a state dict does not store.
pub(super) const BATCH_NORM_EPSILON: f64 = 1e-5;
const EXPORT: &str = "a state dict does not say how to apply it, so export the model to ONNX";

#[derive(Debug)]
pub(super) struct StateDict {
    pub(super) tensors: Vec<(String, Stored)>,
    /// Whether the tensors come in the order in which the model declared them.
    pub(super) is_ordered: bool,
    /// One for each dense layer, if the file has them.
    pub(super) activations: Option<Vec<Activation>>,
    pub(super) assumptions: Vec<String>,
}

/// The tensors whose keys differ only in their last part.
#[derive(Debug)]
struct Module<'a> {
    name: &'a str,
    tensors: BTreeMap<&'a str, &'a Stored>,
}

impl StateDict {
    pub(super) fn into_model(self, format: Format, source: Source) -> Result<Model, FormatError> {
        let Source { options, budget, .. } = source;
        options.check_no_names(true)?;
        let mut assumptions = self.assumptions;
        let groups = selected(modules(&self.tensors), options.output.as_deref())?;
        let mut chain = Vec::new();
        for group in groups {
            chain.extend(order::arrange(layers(group, &mut assumptions)?, self.is_ordered)?);
        }
        let dense_layers = chain.iter().filter(|module| !module.is_normalisation()).count();
        let Some((inputs, _)) = chain.first().and_then(Module::sizes).filter(|_| dense_layers > 0) else {
            return Err(FormatError::invalid(format_args!(
                "no dense layer was found: a matrix with a key such as `0.weight`; the keys are {}",
                listed(self.tensors.iter().map(|(key, _)| key))
            )));
        };
        if self.activations.is_none() {
            let names = listed(chain.iter().map(|module| module.name));
            assumptions.push(format!("the layers run one after another, in the order {names}"));
        }
        if dense_layers < chain.len() {
            assumptions.push(format!(
                "batch normalisation has epsilon {BATCH_NORM_EPSILON:e}, and comes before the activation unless \
                 the layers' numbers leave a gap for one"
            ));
        }
        let mut activations =
            options.activations(self.activations.as_deref(), dense_layers, &mut assumptions)?.into_iter();

        let (mut builder, mut x) = Builder::new(inputs, budget)?;
        let mut pending = Activation::Identity;
        for (place, module) in chain.iter().enumerate() {
            let is_dense = !module.is_normalisation();
            if is_dense || place > 0 && order::leaves_gap(chain[place - 1].name, module.name) {
                x = builder.activate(&x, std::mem::take(&mut pending))?;
            }
            x = module.apply(&mut builder, &x).map_err(|error| error.at_key(module.name))?;
            if is_dense {
                pending = activations.next().unwrap_or_default();
            }
        }
        let output = builder.activate(&x, pending)?;
        let network = builder.finish(&output)?;
        if self.activations.is_some() {
            options.check_activations(&network)?;
        }
        let weights = chain.iter().flat_map(|module| module.tensors.values());
        Ok(Model::new(network, format, weights.filter_map(|w| w.element.float_type()).max(), assumptions))
    }
}

impl Module<'_> {
    /// Applies a dense layer, or a batch normalisation, to a vector.
    fn apply(&self, builder: &mut Builder, x: &Tensor) -> Result<Tensor, FormatError> {
        let budget = builder.budget();
        let Some((inputs, outputs)) = self.sizes() else {
            return Err(FormatError::invalid("the layer has no weight matrix"));
        };
        let vector = |name, default| self.vector(name, outputs, default, budget);
        if self.is_normalisation() {
            let by = Normalisation {
                mean: vector("running_mean", 0.0)?,
                variance: vector("running_var", 1.0)?,
                epsilon: BATCH_NORM_EPSILON,
                scale: vector("weight", 1.0)?,
                shift: vector("bias", 0.0)?,
            };
            return builder.normalise(&x.reshaped(&[inputs])?, &by);
        }
        let weight = match self.tensors.get("kernel") {
            Some(kernel) => {
                Tensor::constants(&kernel.shape, &kernel.values, budget)?.permuted(&[1, 0], budget)?
            }
            None => Tensor::constants(&[outputs, inputs], &self.tensors["weight"].values, budget)?,
        };
        builder.dense(x, &weight, &vector("bias", 0.0)?)
    }

    /// The numbers of inputs and outputs, if this is a layer.
    fn sizes(&self) -> Option<(usize, usize)> {
        let shape = |name| self.tensors.get(name).map(|tensor| tensor.shape.as_slice());
        match (shape("running_var"), shape("kernel"), shape("weight")) {
            (Some(&[size]), ..) if self.tensors.contains_key("running_mean") => Some((size, size)),
            // Flax and Keras store the transpose.
            (None, Some(&[inputs, outputs]), None) | (None, None, Some(&[outputs, inputs])) => {
                Some((inputs, outputs))
            }
            _ => None,
        }
    }

    fn is_normalisation(&self) -> bool {
        self.tensors.contains_key("running_var")
    }

    fn vector(
        &self,
        name: &str,
        length: usize,
        default: f64,
        budget: &Budget,
    ) -> Result<Tensor, FormatError> {
        match self.tensors.get(name) {
            None => Ok(Tensor::scalar(default)),
            Some(tensor) if tensor.values.len() == length => {
                Tensor::constants(&[length], &tensor.values, budget)
            }
            Some(Stored { shape, .. }) => Err(FormatError::invalid(format_args!(
                "the {name} has the shape {shape:?}, but the layer has {length} outputs"
            ))),
        }
    }
}

/// The prefixes in the option `output`.
pub(super) fn prefixes(list: &str) -> impl Iterator<Item = &str> {
    list.split(',').map(|prefix| prefix.trim().trim_end_matches('.'))
}

pub(super) fn is_under(name: &str, prefix: &str) -> bool {
    prefix.is_empty()
        || name.strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '/']))
}

fn modules(tensors: &[(String, Stored)]) -> Vec<Module<'_>> {
    let (mut modules, mut places) = (Vec::new(), HashMap::new());
    for (key, tensor) in tensors {
        let (name, part) = key.rsplit_once(['.', '/']).unwrap_or(("", key));
        let place = *places.entry(name).or_insert(modules.len());
        if place == modules.len() {
            modules.push(Module { name, tensors: BTreeMap::new() });
        }
        modules[place].tensors.insert(part, tensor);
    }
    modules
}

/// The modules under each of the prefixes that the user listed, or all of them.
fn selected<'a>(
    mut modules: Vec<Module<'a>>,
    prefixes: Option<&str>,
) -> Result<Vec<Vec<Module<'a>>>, FormatError> {
    let Some(prefixes) = prefixes else { return Ok(vec![modules]) };
    let names = listed(modules.iter().filter(|module| module.sizes().is_some()).map(|module| module.name));
    let group = |prefix: &str| {
        let group: Vec<_> = modules.extract_if(.., |module| is_under(module.name, prefix)).collect();
        if group.is_empty() {
            return Err(FormatError::invalid(format_args!(
                "output names `{prefix}`, but no key starts with that; the layers are {names}"
            )));
        }
        Ok(group)
    };
    self::prefixes(prefixes).map(group).collect()
}

/// The modules that are layers. Any other tensor is noted, or refused if it is plainly a layer's.
fn layers<'a>(
    modules: Vec<Module<'a>>,
    assumptions: &mut Vec<String>,
) -> Result<Vec<Module<'a>>, FormatError> {
    const PARTS: [&str; 5] = ["weight", "kernel", "bias", "running_mean", "running_var"];
    let mut unused = Vec::new();
    for module in &modules {
        for (part, tensor) in &module.tensors {
            let key =
                || if module.name.is_empty() { part.to_string() } else { format!("{}.{part}", module.name) };
            let (is_part, shape) = (PARTS.contains(part), &tensor.shape);
            let is_matrix = shape.iter().filter(|&&length| length > 1).count() > 1;
            if is_part && module.sizes().is_some() {
                if tensor.element.float_type().is_none() {
                    let fault = "the tensor holds integers; quantised models are not supported";
                    return Err(FormatError::unsupported(fault).at_key(key()));
                }
            } else if is_part || is_matrix {
                return Err(FormatError::unsupported(format_args!(
                    "this tensor of shape {shape:?} belongs to no dense layer or batch normalisation; {EXPORT}"
                ))
                .at_key(key()));
            } else if *part != "num_batches_tracked" {
                unused.push(key());
            }
        }
    }
    if !unused.is_empty() {
        assumptions.push(format!("these tensors belong to no layer and are not applied: {}", listed(unused)));
    }
    Ok(modules.into_iter().filter(|module| module.sizes().is_some()).collect())
}
