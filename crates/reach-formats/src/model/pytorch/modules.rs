//! What the classes of a model that was saved whole say about its activations.

use reach_network::Activation;

use super::pickle::{Id, Kind, Pickle};
use crate::FormatError;
use crate::model::ModelOptions;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Role {
    Dense,
    Activation(Activation),
    /// A `Sequential`, or a module that does nothing to a vector once training is over.
    Passive,
    /// What it does depends on code, or on parameters that TorchScript keeps in its code.
    Opaque {
        is_activation: bool,
    },
}

/// The activation after each dense layer, if the modules are a `Sequential` of known ones.
///
/// Any other model's order is in its code. ReLU is then only assumed if no module speaks against it.
pub(super) fn activations(
    pickle: &Pickle,
    modules: &[&(String, Id)],
    options: &ModelOptions,
) -> Result<Option<Vec<Activation>>, FormatError> {
    let roles = modules.iter().map(|(path, id)| role(pickle, *id).map_err(|error| error.at_key(path)));
    let roles = roles.collect::<Result<Vec<_>, _>>()?;
    let is_one_module = modules.iter().all(|(path, _)| path.starts_with(&modules[0].0));
    if let Some(activations) = in_sequence(&roles).filter(|found| is_one_module && !found.is_empty()) {
        return Ok(Some(activations));
    }
    let is_doubt = |role: &Role| match *role {
        Role::Activation(activation) => activation != Activation::Relu,
        _ => *role == Role::Opaque { is_activation: true },
    };
    match roles.iter().position(is_doubt) {
        Some(place) if options.activation.is_none() && options.output_activation.is_none() => {
            let (path, id) = modules[place];
            let class = pickle.call(*id).unwrap_or_default().1;
            Err(FormatError::invalid(format_args!(
                "the model has a {class} module at `{path}`, and only its code says how that is applied; set \
                 activation and output_activation, or export the model to ONNX"
            )))
        }
        _ => Ok(None),
    }
}

fn in_sequence(roles: &[Role]) -> Option<Vec<Activation>> {
    let mut activations = Vec::new();
    for &role in roles {
        match (role, activations.last_mut()) {
            (Role::Passive, _) => {}
            (Role::Dense, _) => activations.push(Activation::Identity),
            (Role::Activation(activation), Some(last @ Activation::Identity)) => *last = activation,
            _ => return None,
        }
    }
    Some(activations)
}

fn role(pickle: &Pickle, id: Id) -> Result<Role, FormatError> {
    let (module, class, _) = pickle.call(id).unwrap_or_default();
    if !module.trim_start_matches("__torch__.").starts_with("torch.nn.modules.") {
        return Ok(Role::Opaque { is_activation: false });
    }
    let number = |name| {
        let mut attributes = pickle.entries(pickle.get(id).state?).take(64);
        match pickle.get(attributes.find(|&(key, _)| pickle.text(key) == Some(name))?.1).kind {
            Kind::Float(value) => Some(value),
            Kind::Integer(value) => Some(value as f64),
            _ => None,
        }
    };
    let activation = match class {
        "Linear" => return Ok(Role::Dense),
        "Sequential" | "Identity" | "Flatten" | "Dropout" => return Ok(Role::Passive),
        "BatchNorm1d"
            if number("eps").is_some_and(|eps| eps != crate::model::state_dict::BATCH_NORM_EPSILON) =>
        {
            return Err(FormatError::unsupported(
                "the module's epsilon is not the default; export the model to ONNX",
            ));
        }
        "BatchNorm1d" | "ModuleList" | "ModuleDict" | "ParameterList" | "Module" => {
            return Ok(Role::Opaque { is_activation: false });
        }
        _ if module.contains(".loss") => return Ok(Role::Opaque { is_activation: false }),
        "ReLU" => Some(Activation::Relu),
        "ReLU6" => Some(Activation::Clip(0.0, 6.0)),
        "Tanh" => Some(Activation::Tanh),
        "Sigmoid" => Some(Activation::Sigmoid),
        "SiLU" => Some(Activation::Silu),
        "LeakyReLU" => number("negative_slope").map(Activation::LeakyRelu),
        "ELU" => number("alpha").map(Activation::Elu),
        "Hardtanh" => {
            number("min_val").zip(number("max_val")).map(|(lower, upper)| Activation::Clip(lower, upper))
        }
        _ => {
            return Err(FormatError::unsupported(format_args!(
                "the module {class} is not supported in a PyTorch file; the ONNX reader knows more"
            )));
        }
    };
    Ok(activation.map_or(Role::Opaque { is_activation: true }, Role::Activation))
}
