//! Activations by the names that people and frameworks give them.

use reach_network::Activation;

use crate::FormatError;
use crate::reading::words::nearest;

const NAMES: [&str; 9] =
    ["relu", "leaky_relu", "tanh", "sigmoid", "elu", "silu", "hardtanh", "clip", "identity"];

/// Reads an activation such as `ReLU`, `leaky_relu(0.1)` or `clip(-1, 1)`, in any letter case. It
/// reads whatever [`Activation`] prints.
///
/// A parameter that is left out takes PyTorch's default.
///
/// # Errors
/// If the name is unknown, or the parameters do not fit it.
pub fn parse(text: &str) -> Result<Activation, FormatError> {
    let text = text.trim();
    let (name, list) = text.strip_suffix(')').and_then(|call| call.split_once('(')).unwrap_or((text, ""));
    let name = name.to_lowercase().replace(['_', '-', ' '], "");
    let misuse = |form| FormatError::invalid(format!("{text:?} has the wrong parameters; write {form}"));
    let parameters: Vec<f64> = match list.trim() {
        "" => Vec::new(),
        list => list.split(',').map(|number| number.trim().parse().unwrap_or(f64::NAN)).collect(),
    };
    let plain = match (name.as_str(), &parameters[..]) {
        ("leakyrelu", []) => Activation::LeakyRelu(0.01),
        ("leakyrelu", &[slope]) if slope.is_finite() => return Ok(Activation::LeakyRelu(slope)),
        ("leakyrelu", _) => return Err(misuse("one finite slope, as in leaky_relu(0.1)")),
        ("elu", []) => Activation::Elu(1.0),
        ("elu", &[scale]) if scale.is_finite() => return Ok(Activation::Elu(scale)),
        ("elu", _) => return Err(misuse("one finite scale, as in elu(0.5)")),
        ("hardtanh" | "satlins", []) => Activation::Clip(-1.0, 1.0),
        ("clip" | "clamp" | "hardtanh", &[lower, upper])
            if lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY =>
        {
            return Ok(Activation::Clip(lower, upper));
        }
        ("clip" | "clamp" | "hardtanh", _) => {
            return Err(misuse("a lower and an upper limit, as in clip(-1, 1)"));
        }
        ("identity" | "linear" | "none" | "purelin", _) => Activation::Identity,
        ("relu" | "poslin", _) => Activation::Relu,
        ("relu6", _) => Activation::Clip(0.0, 6.0),
        ("satlin", _) => Activation::Clip(0.0, 1.0),
        ("tanh" | "tansig", _) => Activation::Tanh,
        ("sigmoid" | "logsig" | "logistic", _) => Activation::Sigmoid,
        ("silu" | "swish", _) => Activation::Silu,
        _ => {
            let advice = nearest(&name, &NAMES);
            return Err(FormatError::unsupported(format!("{text:?} is not a known activation; {advice}")));
        }
    };
    if parameters.is_empty() { Ok(plain) } else { Err(misuse("the name alone")) }
}
