//! The observation normalisers that libraries for reinforcement learning save beside an actor.
//!
//! A library is told by the keys of its statistics. None of them saves its epsilon or its clip, so those are
//! the library's defaults, and the note states them.

use std::collections::BTreeMap;

use reach_network::Activation;

use super::keys;
use super::layer::Module;
use crate::FormatError;
use crate::affine::{Builder, Tensor};

const RSL_RL_EPSILON: f64 = 1e-2;
const RL_GAMES_EPSILON: f64 = 1e-5;
const SKRL_EPSILON: f64 = 1e-8;
/// Both rl_games and skrl hold a normalised observation within this many deviations.
const CLIP: f64 = 5.0;
/// The layers that the actors of skrl and of rl_games start with.
const SKRL_FIRST_LAYERS: [&str; 2] = ["policy.net_container.0", "policy.net.0"];
const RL_GAMES_FIRST_LAYER: &str = "a2c_network.actor_mlp.0";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Library {
    RslRl,
    RlGames,
    Skrl,
}

#[derive(Debug)]
pub(super) struct Normaliser<'a> {
    library: Library,
    pub(super) module: Module<'a>,
}

impl Library {
    /// The library whose normaliser has just the tensors named `parts`.
    fn of<'a>(parts: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut parts: Vec<_> = parts.collect();
        parts.sort_unstable();
        match parts[..] {
            ["_mean", "_std"] | ["_mean", "_std", "_var"] | ["_mean", "_std", "_var", "count"] => {
                Some(Self::RslRl)
            }
            ["count", "running_mean", "running_var"] => Some(Self::RlGames),
            ["current_count", "running_mean", "running_variance"] => Some(Self::Skrl),
            _ => None,
        }
    }
}

/// The paths of the normalisers among `keys`, in sorted order.
pub(crate) fn normaliser_paths<'a>(keys: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut modules: BTreeMap<_, Vec<_>> = BTreeMap::new();
    keys.map(keys::split).for_each(|(name, part)| modules.entry(name).or_default().push(part));
    modules.retain(|_, parts| Library::of(parts.iter().copied()).is_some());
    modules.into_keys().collect()
}

impl<'a> Normaliser<'a> {
    /// The normaliser that a module is, or else the module.
    pub(super) fn of(module: Module<'a>) -> Result<Self, Module<'a>> {
        match Library::of(module.tensors.keys().copied()) {
            Some(library) => Ok(Self { library, module }),
            None => Err(module),
        }
    }

    /// Whether the library runs this normaliser just before the layer of that name and number of inputs.
    pub(super) fn feeds(&self, layer: &str, inputs: usize) -> bool {
        let (parent, name) = keys::split(self.module.name);
        let is_at = |path: &str| layer == keys::join(parent, path);
        let is_in_place = match (self.library, name) {
            (Library::RslRl, "obs_norm_state_dict") => is_at("model_state_dict.actor.0"),
            (Library::RslRl, "obs_normalizer") => is_at("mlp.0"),
            (Library::RslRl, _) => {
                name.strip_suffix("_obs_normalizer").is_some_and(|role| is_at(&format!("{role}.0")))
            }
            // Early versions keep the statistics beside the entry `model`, and later ones in it.
            (Library::RlGames, "running_mean_std") => {
                is_at(RL_GAMES_FIRST_LAYER) || is_at(&format!("model.{RL_GAMES_FIRST_LAYER}"))
            }
            (Library::Skrl, "observation_preprocessor" | "state_preprocessor") => {
                SKRL_FIRST_LAYERS.into_iter().any(is_at)
            }
            _ => false,
        };
        is_in_place && self.statistics().iter().all(|part| self.module.tensors[part].1.values.len() == inputs)
    }

    pub(super) fn note(&self) -> String {
        let (library, formula) = match self.library {
            Library::RslRl => ("rsl_rl", format!("(x - mean) / (std + {RSL_RL_EPSILON})")),
            Library::RlGames => {
                ("rl_games", format!("(x - mean) / sqrt(var + {RL_GAMES_EPSILON:e}), clipped at ±{CLIP}"))
            }
            Library::Skrl => {
                ("skrl", format!("(x - mean) / (sqrt(var) + {SKRL_EPSILON:e}), clipped at ±{CLIP}"))
            }
        };
        format!("the input is normalised by `{}` as {library} does by default: {formula}", self.module.name)
    }

    pub(super) fn apply(&self, builder: &mut Builder, x: &Tensor) -> Result<Tensor, FormatError> {
        let budget = builder.budget();
        let [mean, spread] = self.statistics().map(|part| {
            let values = &self.module.tensors[part].1.values;
            Tensor::constants(&[values.len()], values, budget)?.reshaped(x.shape())
        });
        let (mean, spread) = (mean?, spread?);
        let deviation = match self.library {
            Library::RslRl => spread.plus(&Tensor::scalar(RSL_RL_EPSILON), budget)?,
            Library::RlGames => spread.plus(&Tensor::scalar(RL_GAMES_EPSILON), budget)?.sqrt(budget)?,
            Library::Skrl => spread.sqrt(budget)?.plus(&Tensor::scalar(SKRL_EPSILON), budget)?,
        };
        let normalised = builder.standardise(x, &mean, &deviation)?;
        match self.library {
            Library::RslRl => Ok(normalised),
            Library::RlGames | Library::Skrl => builder.activate(&normalised, Activation::Clip(-CLIP, CLIP)),
        }
    }

    /// The parts that hold the mean, and the deviation or the variance.
    fn statistics(&self) -> [&'static str; 2] {
        match self.library {
            Library::RslRl => ["_mean", "_std"],
            Library::RlGames => ["running_mean", "running_var"],
            Library::Skrl => ["running_mean", "running_variance"],
        }
    }
}
