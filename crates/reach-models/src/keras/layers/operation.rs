//! Functions that were applied to a model's tensors directly, as in `2 * x`.

use reach_network::Activation;

use super::activation::{self, LEAKY_SLOPE};
use super::call::{Call, Outcome};
use crate::FormatError;
use crate::affine::{Builder, Tensor};
use crate::keras::arguments::Nest;
use crate::keras::config;
use crate::reading::words::quoted;

/// An operation of `keras.ops`. Its parameters that are not tensors are its settings.
pub(super) fn of_keras(call: &mut Call, builder: &mut Builder) -> Outcome {
    match call.class {
        "Add" | "Subtract" | "Multiply" | "Divide" | "TrueDivide" | "Maximum" | "Minimum" => {
            binary(call.class, &call.operand("x1")?, &call.operand("x2")?, builder)
        }
        "Negative" => builder.subtract(&Tensor::scalar(0.0), &call.operand("x")?),
        "Relu" | "Relu6" | "Selu" | "Tanh" | "Sigmoid" | "Silu" => {
            activation::named(&call.class.to_lowercase(), &call.operand("x")?, builder)
        }
        "HardTanh" => activation::named("hard_tanh", &call.operand("x")?, builder),
        "LeakyRelu" => builder
            .activate(&call.operand("x")?, Activation::LeakyRelu(call.settings.number(&["negative_slope"])?)),
        "Elu" => builder.activate(&call.operand("x")?, Activation::Elu(call.settings.number(&["alpha"])?)),
        "Clip" => {
            let (lower, upper) = (call.settings.tensor("x_min")?, call.settings.tensor("x_max")?);
            // Then TensorFlow gives the lower limit, and PyTorch and JAX the upper.
            lower.zip(&upper, builder.budget(), |lower, upper| {
                match lower.exact_constant("a limit")? <= upper.exact_constant("a limit")? {
                    true => Ok(lower.clone()),
                    false => Err(FormatError::unsupported(
                        "the clip's lower limit is above its upper limit, where Keras's backends disagree",
                    )),
                }
            })?;
            clip(&call.operand("x")?, &lower, &upper, builder)
        }
        "Concatenate" => concatenate(&call.operands("xs")?, &call.settings.integers("axis")?, builder),
        other => Err(unsupported(other)),
    }
}

/// A function of TensorFlow's that Keras 2 has wrapped in a layer. All its parameters are arguments.
pub(super) fn of_tensorflow(call: &mut Call, builder: &mut Builder) -> Outcome {
    let function = call.settings.always(&["function"])?.as_str().unwrap_or_default();
    let mut binary = |name| binary(name, &call.operand("x")?, &call.operand("y")?, builder);
    match function {
        "math.add" | "__operators__.add" => binary("Add"),
        "math.subtract" => binary("Subtract"),
        "math.multiply" => binary("Multiply"),
        "math.truediv" | "math.divide" => binary("Divide"),
        "math.maximum" => binary("Maximum"),
        "math.minimum" => binary("Minimum"),
        "math.negative" => builder.subtract(&Tensor::scalar(0.0), &call.operand("x")?),
        "math.tanh" | "math.sigmoid" | "nn.relu" | "nn.relu6" | "nn.elu" | "nn.selu" | "nn.silu" => {
            activation::named(function.rsplit('.').next().unwrap_or_default(), &call.operand("x")?, builder)
        }
        "nn.leaky_relu" => {
            let x = call.operand("features")?;
            let slope = match call.arguments.take("alpha") {
                None => Some(LEAKY_SLOPE),
                Some(Nest::Plain(slope)) => config::number(slope),
                Some(_) => None,
            };
            builder.activate(&x, Activation::LeakyRelu(slope.ok_or_else(|| config::invalid("alpha"))?))
        }
        "clip_by_value" => clip(
            &call.operand("t")?,
            &call.operand("clip_value_min")?,
            &call.operand("clip_value_max")?,
            builder,
        ),
        "concat" => {
            let parts = call.operands("values")?;
            let Nest::Plain(axis) = call.arguments.require("axis")? else {
                return Err(config::invalid("axis"));
            };
            concatenate(&parts, &config::integers(axis).unwrap_or_default(), builder)
        }
        other => Err(unsupported(other)),
    }
}

/// Combines two tensors entry by entry, broadcasting as NumPy does.
pub(super) fn binary(name: &str, a: &Tensor, b: &Tensor, builder: &mut Builder) -> Outcome {
    match name {
        "Add" => builder.add(a, b),
        "Subtract" => builder.subtract(a, b),
        "Multiply" => builder.multiply(a, b),
        "Divide" | "TrueDivide" => builder.divide(a, b),
        "Maximum" => builder.extreme(a, b, 1.0),
        "Minimum" => builder.extreme(a, b, -1.0),
        other => Err(unsupported(other)),
    }
}

/// `max(min(x, upper), lower)`, as in TensorFlow: where the limits cross, the lower one wins.
fn clip(x: &Tensor, lower: &Tensor, upper: &Tensor, builder: &mut Builder) -> Outcome {
    let limited = builder.extreme(x, upper, -1.0)?;
    builder.extreme(&limited, lower, 1.0)
}

fn unsupported(name: &str) -> FormatError {
    FormatError::unsupported(format_args!(
        "the operation {} is not supported; export the model to ONNX",
        quoted(name)
    ))
}

pub(super) fn concatenate(parts: &[Tensor], axis: &[i64], builder: &Builder) -> Outcome {
    let (&[axis], [first, ..]) = (axis, parts) else { return Err(config::invalid("axis")) };
    Tensor::concatenated(parts, crate::affine::position(axis, first.rank(), "axis")?, builder.budget())
}
