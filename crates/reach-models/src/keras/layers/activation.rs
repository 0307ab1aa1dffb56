//! Activations: as functions that a layer names, and as layers of their own.

use reach_network::Activation;
use serde_json::Value as Json;

use super::call::{Call, Outcome};
use crate::FormatError;
use crate::affine::{Builder, Tensor};
use crate::keras::config;
use crate::keras::reading::{self, Reading, Version};
use crate::reading::words::quoted;

/// The default of `leaky_relu` in Keras and in TensorFlow.
pub(super) const LEAKY_SLOPE: f64 = 0.2;
/// Its default in PyTorch and in JAX.
const BACKEND_LEAKY_SLOPE: f64 = 0.01;
/// Before this, a function of the user's own is written as a bare name too, if Keras has one of that name.
const BARE_NAMES_ARE_BUILT_IN: Version = (3, 16);

/// Applies the function that a layer's setting `activation` names, alone or with its module. It gives `None`
/// if the setting is a layer.
pub(super) fn by_function(
    json: &Json,
    x: &Tensor,
    reading: &Reading,
    builder: &mut Builder,
) -> Option<Outcome> {
    Some(match (json, json["config"].as_str()) {
        (Json::Null, _) => Ok(x.clone()),
        (Json::String(name), _) => by_bare_name(name, x, reading, builder),
        (_, Some(name)) => match (reading::package(&json["module"]), name) {
            _ if reading::is_of_keras(&json["module"]) => named(name, x, builder),
            ("torch" | "jax", "leaky_relu") => {
                builder.activate(x, Activation::LeakyRelu(BACKEND_LEAKY_SLOPE))
            }
            ("torch" | "jax", _) => named(name, x, builder),
            // Some versions write this module for every function. These are TensorFlow's names for ones
            // that Keras does not have under the same name.
            ("builtins", "swish" | "silu" | "relu6" | "identity") => assumed(name, x, reading, builder),
            ("builtins", "leaky_relu") if !reading.writer.is_keras3 => assumed(name, x, reading, builder),
            _ => Err(reading::own(format_args!("the activation {}", quoted(name)))),
        },
        _ => return None,
    })
}

/// The function that has this name in Keras and in TensorFlow, with its default parameters.
pub(super) fn named(name: &str, x: &Tensor, builder: &mut Builder) -> Outcome {
    let activation = match name {
        "linear" | "identity" => Activation::Identity,
        "relu" => Activation::Relu,
        "relu6" => Activation::Clip(0.0, 6.0),
        "leaky_relu" => Activation::LeakyRelu(LEAKY_SLOPE),
        "elu" => Activation::Elu(1.0),
        "tanh" => Activation::Tanh,
        "hard_tanh" => Activation::Clip(-1.0, 1.0),
        "sigmoid" => Activation::Sigmoid,
        "silu" | "swish" => Activation::Silu,
        "selu" => return builder.selu(x),
        _ => {
            return Err(FormatError::unsupported(format_args!(
                "the activation {} is not supported",
                quoted(name)
            )));
        }
    };
    builder.activate(x, activation)
}

pub(super) fn relu(call: &mut Call, builder: &mut Builder) -> Outcome {
    let settings = &mut call.settings;
    settings.always(&["max_value"])?;
    let (slope, most) =
        (settings.number_or("negative_slope", 0.0)?, settings.number_or("max_value", f64::INFINITY)?);
    if settings.number_or("threshold", 0.0)? != 0.0 {
        return Err(FormatError::unsupported(
            "a ReLU with a threshold is not continuous, and is not supported",
        ));
    }
    // Keras limits only the positive part. That is the same as limiting the whole if neither is negative.
    if !(slope >= 0.0 && most >= 0.0) {
        return Err(FormatError::invalid("a ReLU's `negative_slope` and `max_value` must not be negative"));
    }
    let x = builder.activate(&call.input()?, Activation::LeakyRelu(slope))?;
    builder.activate(&x, Activation::Clip(f64::NEG_INFINITY, most))
}

pub(super) fn parametric_relu(call: &mut Call, builder: &mut Builder) -> Outcome {
    call.settings.always(&["alpha_initializer", "init"])?;
    let x = call.input()?;
    let mut shape = x.shape().get(1..).unwrap_or_default().to_vec();
    let shared = call.settings.get("shared_axes");
    // Keras 1 writes no shared axes as `[null]`.
    for axis in
        config::list(shared).unwrap_or(std::slice::from_ref(shared)).iter().filter(|axis| !axis.is_null())
    {
        let axis = axis.as_i64().ok_or_else(|| config::invalid("shared_axes"))?;
        let axis = crate::affine::position(axis.saturating_sub(1), shape.len(), "shared axis")?;
        shape[axis] = 1;
    }
    builder.leak(&x, &call.weights.take("alpha", &shape)?)
}

fn by_bare_name(name: &str, x: &Tensor, reading: &Reading, builder: &mut Builder) -> Outcome {
    match (name, reading.writer.is_keras3) {
        ("hard_tanh", false) => Err(reading::own("the activation `hard_tanh`")),
        _ if reading.writer.is_in(BARE_NAMES_ARE_BUILT_IN..) => named(name, x, builder),
        _ => assumed(name, x, reading, builder),
    }
}

fn assumed(name: &str, x: &Tensor, reading: &Reading, builder: &mut Builder) -> Outcome {
    reading.trust_name(match name {
        "leaky_relu" => format!("`{name}` (slope {LEAKY_SLOPE})"),
        _ => format!("`{name}`"),
    });
    named(name, x, builder)
}
