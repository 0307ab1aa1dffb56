//! The tensors of one module, and the layer that they make.

use std::collections::{BTreeMap, HashMap};

use super::{derived, keys, order};
use crate::FormatError;
use crate::affine::{Builder, Normalisation, Tensor};
use crate::limits::Budget;
use crate::reading::element::Stored;

/// PyTorch's default, which a state dict does not store.
pub(super) const BATCH_NORM_EPSILON: f64 = 1e-5;
/// The component under which `torch.nn.utils.parametrize` keeps what a weight is computed from.
pub(super) const PARAMETRIZATIONS: &str = "parametrizations.";

/// The ways to store a `weight` or a `bias`. In the keys, `*` stands for that name.
const RECIPES: [(Recipe, &[&str]); 6] = [
    (Recipe::Plain, &["*"]),
    (Recipe::Pruned, &["*_orig", "*_mask"]),
    (Recipe::WeightNorm, &["*_v", "*_g"]),
    (Recipe::WeightNorm, &["parametrizations.*.original1", "parametrizations.*.original0"]),
    (Recipe::SpectralNorm, &["*_orig", "*_u", "*_v"]),
    (
        Recipe::SpectralNorm,
        &["parametrizations.*.original", "parametrizations.*.0._u", "parametrizations.*.0._v"],
    ),
];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Recipe {
    Plain,
    Pruned,
    WeightNorm,
    SpectralNorm,
}

/// The tensors whose keys differ only in their last part.
#[derive(Debug)]
pub(super) struct Module<'a> {
    pub(super) name: &'a str,
    /// The whole key and the tensor, by that last part.
    pub(super) tensors: BTreeMap<&'a str, (&'a str, &'a Stored)>,
}

/// A dense layer or a batch normalisation.
#[derive(Debug)]
pub(super) struct Layer<'a> {
    pub(super) name: &'a str,
    sizes: (usize, usize),
    /// Flax and Keras store the transpose, as `kernel`.
    is_transposed: bool,
    weight: Option<Parameter<'a>>,
    bias: Option<Parameter<'a>>,
    /// The mean and the variance of a batch normalisation.
    statistics: Option<[Parameter<'a>; 2]>,
}

#[derive(Debug)]
struct Parameter<'a> {
    recipe: Recipe,
    /// In the order of the recipe's keys. The first has the parameter's shape.
    tensors: Vec<(&'a str, &'a Stored)>,
}

/// The module that a key belongs to, and the key's part in it.
pub(crate) fn module_and_part(key: &str) -> (&str, &str) {
    let mut starts = key.match_indices(PARAMETRIZATIONS).map(|(start, _)| start);
    match starts.find(|&start| start == 0 || key[..start].ends_with('.')) {
        Some(start) => (&key[..start.saturating_sub(1)], &key[start..]),
        None => keys::split(key),
    }
}

/// Whether a key is that of a layer's weight, or of the tensor that gives a computed weight its shape.
pub(crate) fn is_weight(key: &str) -> bool {
    let part = module_and_part(key).1;
    part == "kernel" || RECIPES.iter().any(|(_, parts)| parts[0].replace('*', "weight") == part)
}

impl<'a> Module<'a> {
    pub(super) fn all(tensors: &'a [(String, Stored)]) -> Result<Vec<Self>, FormatError> {
        let (mut modules, mut places) = (Vec::new(), HashMap::new());
        for (key, tensor) in tensors {
            let (name, part) = module_and_part(key);
            let place = *places.entry(name).or_insert(modules.len());
            if place == modules.len() {
                modules.push(Self { name, tensors: BTreeMap::new() });
            }
            if modules[place].tensors.insert(part, (key.as_str(), tensor)).is_some() {
                return Err(FormatError::invalid("two tensors have this key").at_key(key));
            }
        }
        Ok(modules)
    }

    /// The layer that some or all of the tensors make.
    pub(super) fn layer(&self) -> Option<Layer<'a>> {
        let statistics = self.parameter("running_mean").zip(self.parameter("running_var"));
        let (weight, is_transposed) = match (self.parameter("weight"), self.parameter("kernel")) {
            (None, Some(kernel)) if statistics.is_none() => (Some(kernel), true),
            (weight, _) => (weight, false),
        };
        let sizes =
            match (statistics.as_ref().map(|both| both.1.shape()), weight.as_ref().map(Parameter::shape)) {
                (Some(&[size]), _) => (size, size),
                (None, Some(&[inputs, outputs])) if is_transposed => (inputs, outputs),
                (None, Some(&[outputs, inputs])) => (inputs, outputs),
                _ => return None,
            };
        let (bias, statistics) = (self.parameter("bias"), statistics.map(Into::into));
        Some(Layer { name: self.name, sizes, is_transposed, weight, bias, statistics })
    }

    fn parameter(&self, name: &str) -> Option<Parameter<'a>> {
        RECIPES.iter().find_map(|&(recipe, parts)| {
            let tensor = |part: &&str| self.tensors.get(part.replace('*', name).as_str()).copied();
            Some(Parameter { recipe, tensors: parts.iter().map(tensor).collect::<Option<_>>()? })
        })
    }
}

impl order::Link for Layer<'_> {
    fn name(&self) -> &str {
        self.name
    }

    fn sizes(&self) -> (usize, usize) {
        self.sizes
    }

    fn is_normalisation(&self) -> bool {
        self.statistics.is_some()
    }
}

impl<'a> Layer<'a> {
    /// The tensors that the layer uses, with their keys.
    pub(super) fn tensors(&self) -> impl Iterator<Item = (&'a str, &'a Stored)> {
        self.parameters().flat_map(|parameter| parameter.tensors.iter().copied())
    }

    /// What has to be assumed to compute the layer's parameters.
    pub(super) fn assumptions(&self) -> impl Iterator<Item = String> {
        self.parameters().filter_map(|parameter| {
            let tool = match parameter.recipe {
                Recipe::Plain => return None,
                Recipe::Pruned => "prune",
                Recipe::WeightNorm => "weight_norm",
                Recipe::SpectralNorm => "spectral_norm",
            };
            Some(format!("`{}` is taken to come from PyTorch's `{tool}`", parameter.tensors[0].0))
        })
    }

    /// Applies the layer to a vector.
    pub(super) fn apply(&self, builder: &mut Builder, x: &Tensor) -> Result<Tensor, FormatError> {
        let (budget, (inputs, outputs)) = (builder.budget(), self.sizes);
        if let Some((key, _)) = self.tensors().find(|(_, tensor)| tensor.element.float_type().is_none()) {
            let fault = "the tensor holds integers; quantised models are not supported";
            return Err(FormatError::unsupported(fault).at_key(key));
        }
        let vector = |parameter: Option<&Parameter>, default| {
            parameter.map_or(Ok(Tensor::scalar(default)), |parameter| parameter.vector(outputs, budget))
        };
        let shift = vector(self.bias.as_ref(), 0.0)?;
        if let Some([mean, variance]) = &self.statistics {
            let by = Normalisation {
                mean: mean.vector(outputs, budget)?,
                variance: variance.vector(outputs, budget)?,
                epsilon: BATCH_NORM_EPSILON,
                scale: vector(self.weight.as_ref(), 1.0)?,
                shift,
            };
            return builder.normalise(&x.reshaped(&[inputs])?, &by);
        }
        let weight = self.weight.as_ref().ok_or_else(|| FormatError::invalid("the layer has no weight"))?;
        let weight = weight.value(budget)?;
        let weight = if self.is_transposed { weight.permuted(&[1, 0], budget)? } else { weight };
        builder.dense(x, &weight.reshaped(&[outputs, inputs])?, &shift)
    }

    fn parameters(&self) -> impl Iterator<Item = &Parameter<'a>> {
        self.weight.iter().chain(&self.bias).chain(self.statistics.iter().flatten())
    }
}

impl Parameter<'_> {
    fn shape(&self) -> &[usize] {
        &self.tensors[0].1.shape
    }

    fn value(&self, budget: &Budget) -> Result<Tensor, FormatError> {
        let part = |place: usize| {
            let Stored { shape, values, .. } = self.tensors[place].1;
            Tensor::constants(shape, values, budget)
        };
        match self.recipe {
            Recipe::Plain => part(0),
            Recipe::Pruned => part(0)?.times(&part(1)?, budget),
            Recipe::WeightNorm => derived::weight_norm(&part(0)?, &part(1)?, budget),
            Recipe::SpectralNorm => derived::spectral_norm(&part(0)?, [&part(1)?, &part(2)?], budget),
        }
    }

    fn vector(&self, length: usize, budget: &Budget) -> Result<Tensor, FormatError> {
        let (key, Stored { shape, values, .. }) = self.tensors[0];
        if values.len() != length {
            return Err(FormatError::invalid(format_args!(
                "the {} has the shape {shape:?}, but the layer has {length} outputs",
                keys::split(key).1
            )));
        }
        self.value(budget)?.reshaped(&[length])
    }
}
