//! What the class and the arguments of a policy say about its deterministic action.

use serde_json::Value as Json;

use super::super::stock::{Role, Stock};
use super::settings::Settings;
use crate::FormatError;

/// Arguments of a policy that only concern training, exploration or the critic, or whose whole effect
/// shows in the keys and shapes of the weights.
const WITHOUT_EFFECT: [&str; 14] = [
    "features_extractor_kwargs",
    "full_std",
    "log_std_init",
    "n_critics",
    "n_quantiles",
    "net_arch",
    "normalize_images",
    "optimizer_class",
    "optimizer_kwargs",
    "ortho_init",
    "sde_net_arch",
    "share_features_extractor",
    "use_expln",
    "use_sde",
];
/// The extractors that only flatten an observation, and join the values of a `Dict`.
const PLAIN_EXTRACTORS: [&str; 2] = [
    "stable_baselines3.common.torch_layers.FlattenExtractor",
    "stable_baselines3.common.torch_layers.CombinedExtractor",
];
/// With gSDE, SAC holds its mean within this limit unless `clip_mean` says otherwise.
const DEFAULT_CLIP_MEAN: f64 = 2.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Family {
    /// PPO, A2C and TRPO.
    ActorCritic,
    /// SAC and TQC.
    Sac,
    /// TD3 and DDPG.
    Td3,
}

#[derive(Debug)]
pub(super) struct Policy {
    pub(super) family: Family,
    /// The operator after each hidden layer.
    pub(super) activation: &'static str,
    /// The limit on the last layer's values.
    pub(super) clip_mean: Option<f64>,
    /// Whether a tanh follows.
    pub(super) ends_in_tanh: bool,
    /// Whether [-1, 1] is then mapped to the action space. Otherwise the action is clipped to it.
    pub(super) is_rescaled: bool,
}

impl Policy {
    pub(super) fn of(settings: &Settings) -> Result<Self, FormatError> {
        let class = settings.get("policy_class")?;
        let family = match class.as_str().and_then(|class| class.rsplit_once(".policies.")) {
            Some(("stable_baselines3.common", "ActorCriticPolicy" | "MultiInputActorCriticPolicy")) => {
                Family::ActorCritic
            }
            Some(("stable_baselines3.sac", "SACPolicy" | "MultiInputPolicy")) => Family::Sac,
            Some(("sb3_contrib.tqc", "TQCPolicy" | "MultiInputPolicy")) => Family::Sac,
            Some(("stable_baselines3.td3", "TD3Policy" | "MultiInputPolicy")) => Family::Td3,
            _ => return Err(unsupported("policy_class", &class)),
        };
        let arguments = settings.get("policy_kwargs")?;
        let arguments = arguments.as_object().ok_or_else(|| unsupported("policy_kwargs", &arguments))?;
        let has_sde = settings.get("use_sde")? == true || arguments.get("use_sde") == Some(&Json::Bool(true));
        let is_on_policy = family == Family::ActorCritic;
        let mut policy = Self {
            family,
            activation: if is_on_policy { "tanh" } else { "relu" },
            clip_mean: Some(DEFAULT_CLIP_MEAN),
            ends_in_tanh: true,
            is_rescaled: !is_on_policy,
        };
        for (key, value) in arguments {
            let unsupported = || unsupported(key, value);
            match key.as_str() {
                "activation_fn" => policy.activation = activation(value).ok_or_else(unsupported)?,
                "clip_mean" => policy.clip_mean = Some(value.as_f64().ok_or_else(unsupported)?),
                "squash_output" if is_on_policy => {
                    policy.is_rescaled = value.as_bool().ok_or_else(unsupported)?
                }
                "features_extractor_class" if PLAIN_EXTRACTORS.iter().any(|class| value == class) => {}
                key if WITHOUT_EFFECT.contains(&key) => {}
                _ => return Err(unsupported()),
            }
        }
        policy.clip_mean = policy.clip_mean.filter(|&limit| family == Family::Sac && has_sde && limit > 0.0);
        policy.ends_in_tanh = !is_on_policy || has_sde && policy.is_rescaled;
        Ok(policy)
    }
}

/// The operator of one of PyTorch's own classes. A policy makes its instances without arguments.
fn activation(class: &Json) -> Option<&'static str> {
    let (_, class) = class.as_str()?.strip_prefix("torch.nn.modules.")?.rsplit_once('.')?;
    let stock = Stock::named(class).filter(|stock| stock.role == Role::Activation || class == "Identity")?;
    (class != "PReLU").then_some(stock.operator)
}

fn unsupported(key: &str, value: &Json) -> FormatError {
    let value =
        if value.is_null() { "an object or a class of the user's own".into() } else { value.to_string() };
    FormatError::unsupported(format_args!(
        "the agent's {key} is {value}, which is not supported; export its policy to ONNX"
    ))
}
