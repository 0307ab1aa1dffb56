//! The `.zip` of a stable-baselines3 agent. The network is `predict(observation, deterministic=True)`.

mod policy;
mod settings;
mod space;

use std::collections::BTreeMap;

use self::policy::{Family, Policy};
use self::settings::Settings;
use self::space::Observation;
use super::operators::{Machine, Value};
use super::pickle::Id;
use super::saved::{Record, Saved};
use crate::affine::Tensor;
use crate::archive::Archive;
use crate::source::Source;
use crate::state_dict::keys;
use crate::{Format, FormatError, Model};

const WEIGHTS: &str = "policy.pth";
/// The entries that are read, or that only concern training. So do those that end in `optimizer.pth`.
const KNOWN_ENTRIES: [&str; 6] = [
    "data",
    WEIGHTS,
    "pytorch_variables.pth",
    "tensors.pth",
    "_stable_baselines3_version",
    "system_info.txt",
];
/// The parts of a policy that the deterministic action does not read: critics, targets and noise.
const BESIDE_THE_ACTOR: [&str; 8] = [
    "log_std",
    "value_net",
    "mlp_extractor.value_net",
    "critic",
    "critic_target",
    "actor_target",
    "actor.log_std",
    "actor.sde_features_extractor",
];

/// A dense layer's name, weight and bias.
type Layer = (String, [Id; 2]);

/// The folder of an agent's entries, if the archive is one.
pub(super) fn folder(archive: &Archive) -> Option<String> {
    archive.folder_of(WEIGHTS).filter(|folder| archive.has(&format!("{folder}data")))
}

pub(super) fn read(mut archive: Archive, folder: &str, source: Source) -> Result<Model, FormatError> {
    let Source { options, budget, .. } = source;
    options.check_no_names(false)?;
    let settings = Settings::parse(&archive.read(&format!("{folder}data"))?, budget)?;
    let policy = Policy::of(&settings)?;
    let observation = settings.with_pickle("observation_space", Observation::of)?;
    let limits = settings.with_pickle("action_space", |pickle| space::action_limits(pickle, budget))?;
    let bytes = archive.read(&format!("{folder}{WEIGHTS}"))?;
    let record = Record::open(&bytes, budget)?;
    let saved = record.parse()?;
    let layers = layers(&saved, &policy)?;
    saved.check_size(layers.iter().flat_map(|(_, tensors)| *tensors))?;

    let (mut machine, x) = Machine::new(&[observation.size], budget)?;
    let mut x = Value::real(x);
    for (place, (name, [weight, bias])) in layers.iter().enumerate() {
        if place > 0 {
            x = machine.apply(policy.activation, &[x], &[])?;
        }
        let arguments = [x, machine.stored(&saved, *weight)?, machine.stored(&saved, *bias)?];
        x = machine.apply("linear", &arguments, &[]).map_err(|error| error.at_key(name))?;
    }
    let action = action(&mut machine, x, &policy, &limits)?;
    let network = machine.builder.finish(&action)?;
    options.check_activations(&network)?;

    let fitted = if policy.is_rescaled { "scaled" } else { "clipped" };
    // Off-policy agents set this entry in any case.
    let was_normalised = policy.family == Family::ActorCritic && settings.is_set("_last_original_obs");
    let wrapper = if was_normalised {
        "the agent was trained under a `VecNormalize`, which"
    } else {
        "any `VecNormalize`"
    };
    let mut assumptions = vec![
        format!("the output is the agent's deterministic action, {fitted} to its action space"),
        format!(
            "{wrapper} is saved apart and is not applied: the input is the observation after all wrappers"
        ),
    ];
    assumptions.extend(keys::note_naming(
        "the input joins the observation's values in the order",
        &observation.keys,
    ));
    let is_known = |name: &str| KNOWN_ENTRIES.contains(&name) || name.ends_with("optimizer.pth");
    assumptions.extend(super::entries::unread_entries(&archive, folder, is_known));
    Ok(Model::new(network, Format::Pytorch, machine.float_type, assumptions))
}

/// The actor's layers in running order. A tensor that is neither theirs nor known to lie beside them is refused.
fn layers(saved: &Saved, policy: &Policy) -> Result<Vec<Layer>, FormatError> {
    let pickle = &saved.pickle;
    let mut tensors: BTreeMap<_, _> =
        pickle.entries(pickle.root).map(|(key, id)| (pickle.text(key).unwrap_or_default(), id)).collect();
    let mut take = |name: String| {
        let [weight, bias] = ["weight", "bias"].map(|part| keys::join(&name, part));
        let both = [*tensors.get(weight.as_str())?, *tensors.get(bias.as_str())?];
        tensors.remove(weight.as_str());
        tensors.remove(bias.as_str());
        Some((name, both))
    };
    let (sequences, last): (&[&str], _) = match policy.family {
        // Before version 1.8, the actor could share its first layers with the critic.
        Family::ActorCritic => {
            (&["mlp_extractor.shared_net", "mlp_extractor.policy_net"], Some("action_net"))
        }
        Family::Sac if policy.clip_mean.is_some() => (&["actor.latent_pi"], Some("actor.mu.0")),
        Family::Sac => (&["actor.latent_pi"], Some("actor.mu")),
        Family::Td3 => (&["actor.mu"], None),
    };
    let mut layers = Vec::new();
    for sequence in sequences {
        // Activations have the odd places.
        layers.extend((0usize..).step_by(2).map_while(|place| take(format!("{sequence}.{place}"))));
    }
    if let Some(last) = last {
        layers.push(
            take(last.to_owned())
                .ok_or_else(|| FormatError::invalid("the policy lacks this layer").at_key(last))?,
        );
    }
    match tensors.keys().find(|key| !BESIDE_THE_ACTOR.iter().any(|part| keys::is_under(key, part))) {
        Some(key) => Err(FormatError::unsupported(
            "the policy's class and arguments do not account for this tensor; export the policy to ONNX",
        )
        .at_key(key)),
        None if layers.is_empty() => Err(FormatError::invalid("the policy has no actor")),
        None => Ok(layers),
    }
}

/// The action, from the values of the last layer.
fn action(
    machine: &mut Machine,
    mut x: Value,
    policy: &Policy,
    [low, high]: &[Tensor; 2],
) -> Result<Tensor, FormatError> {
    let (outputs, actions) = (x.tensor()?.forms().len(), low.forms().len());
    if outputs != actions {
        return Err(FormatError::invalid(format_args!(
            "the actor has {outputs} outputs, but the action space has {actions} values"
        )));
    }
    if let Some(limit) = policy.clip_mean {
        x = machine.apply("hardtanh", &[x, Value::Float(-limit), Value::Float(limit)], &[])?;
    }
    if policy.ends_in_tanh {
        x = machine.apply("tanh", &[x], &[])?;
    }
    if !policy.is_rescaled {
        return machine
            .apply("clamp", &[x, Value::real(low.clone()), Value::real(high.clone())], &[])?
            .tensor();
    }
    // low + (x + 1) (high - low) / 2 = x (high - low) / 2 + (high + low) / 2.
    let (budget, half) = (machine.builder.budget(), Tensor::scalar(0.5));
    let [radius, centre] =
        [high.minus(low, budget)?, high.plus(low, budget)?].map(|x| x.times(&half, budget));
    machine.builder.rescale(&x.tensor()?, &radius?, &centre?)
}
