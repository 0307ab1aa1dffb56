//! Activations, and the functions that are a supported one between affine maps.

use reach_network::Activation;

use super::call::{Call, Found};
use super::value::Value;
use crate::FormatError;
use crate::affine::{Builder, Tensor};

pub(super) fn apply(call: &Call, builder: &mut Builder) -> Found<Tensor> {
    let input = || call.bind(["self"])?[0].tensor();
    let number = |value: &Value, default| value.or(Value::Float(default)).number();
    let scalar = Tensor::scalar;
    Ok(Some(match call.name {
        "relu" => builder.extreme(&input()?, &scalar(0.0), 1.0)?,
        "tanh" => builder.activate(&input()?, Activation::Tanh)?,
        "sigmoid" => builder.activate(&input()?, Activation::Sigmoid)?,
        "silu" => builder.activate(&input()?, Activation::Silu)?,
        "abs" => builder.activate(&input()?, Activation::LeakyRelu(-1.0))?,
        "leaky_relu" => {
            let [x, slope] = call.bind(["self", "negative_slope"])?;
            builder.activate(&x.tensor()?, Activation::LeakyRelu(number(slope, 0.01)?))?
        }
        "rrelu" => {
            let [x, lower, upper, training] = call.bind(["self", "lower", "upper", "training"])?;
            check_not_training(call, training)?;
            let slope = (number(lower, 1.0 / 8.0)? + number(upper, 1.0 / 3.0)?) / 2.0;
            builder.activate(&x.tensor()?, Activation::LeakyRelu(slope))?
        }
        "prelu" => {
            let [x, slopes] = call.bind(["self", "weight"])?.map(Value::tensor);
            let (x, slopes) = (x?, slopes?);
            builder.leak(&x, &along_channels(&slopes, &x)?)?
        }
        "elu" => {
            let [x, alpha, scale, input_scale] = call.bind(["self", "alpha", "scale", "input_scale"])?;
            if [number(scale, 1.0)?, number(input_scale, 1.0)?] != [1.0; 2] {
                return Err(FormatError::unsupported("`elu` with a scale is not supported"));
            }
            builder.activate(&x.tensor()?, Activation::Elu(number(alpha, 1.0)?))?
        }
        "selu" => builder.selu(&input()?)?,
        "celu" => {
            let [x, alpha] = call.bind(["self", "alpha"])?;
            let alpha = Some(number(alpha, 1.0)?).filter(|&alpha| alpha > 0.0);
            let alpha =
                alpha.ok_or_else(|| FormatError::unsupported("the alpha of `celu` must be positive"))?;
            builder.celu(&x.tensor()?, alpha)?
        }
        "hardsigmoid" => {
            let shifted = builder.add(&input()?, &scalar(3.0))?;
            let clipped = builder.activate(&shifted, Activation::Clip(0.0, 6.0))?;
            builder.divide(&clipped, &scalar(6.0))?
        }
        "tanhshrink" => {
            let curve = builder.activate(&input()?, Activation::Tanh)?;
            builder.subtract(&input()?, &curve)?
        }
        "softshrink" => {
            let [x, width] = call.bind(["self", "lambd"])?;
            let width = number(width, 0.5)?;
            let inner = clamp(builder, x, [&Value::Float(-width), &Value::Float(width)])?;
            builder.subtract(&x.tensor()?, &inner)?
        }
        "threshold" => {
            let [x, threshold, value] = call.bind(["self", "threshold", "value"])?;
            if threshold.number()? != value.number()? {
                return Err(FormatError::unsupported("`threshold` jumps unless its value is its threshold"));
            }
            clamp(builder, x, [value, &Value::None])?
        }
        "hardtanh" | "relu6" => {
            let [x, lower, upper] = call.bind(["self", "min_val", "max_val"])?;
            let defaults = if call.name == "relu6" { [0.0, 6.0] } else { [-1.0, 1.0] }.map(Value::Float);
            let [low, high] = defaults;
            clamp(builder, x, [&lower.or(low), &upper.or(high)])?
        }
        "clamp" | "clip" | "clamp_min" => {
            let [x, lower, upper] = call.bind(["self", "min", "max"])?;
            clamp(builder, x, [lower, upper])?
        }
        "clamp_max" => {
            let [x, upper] = call.bind(["self", "max"])?;
            clamp(builder, x, [&Value::None, upper])?
        }
        "maximum" | "minimum" | "max" | "min" if call.positional.get(1).is_some_and(Value::is_tensor) => {
            let [a, b] = call.bind(["self", "other"])?;
            builder.extreme(
                &a.tensor()?,
                &b.tensor()?,
                if call.name.starts_with("max") { 1.0 } else { -1.0 },
            )?
        }
        "where" => {
            let [condition, yes, no] = call.bind(["condition", "self", "other"])?;
            let Value::Comparison(sides) = condition else { return Err(condition.is_not("a comparison")) };
            builder.choose(sides.each_ref(), [&yes.tensor()?, &no.tensor()?])?
        }
        _ => return Ok(None),
    }))
}

/// A value for each channel, lined up with the second axis of `x`, or one value for all.
pub(super) fn along_channels(values: &Tensor, x: &Tensor) -> Result<Tensor, FormatError> {
    match (values.forms().len(), x.shape().get(1)) {
        (1, _) => values.reshaped(&[]),
        (length, Some(&channels)) if length == channels => values.aligned(1, x.rank()),
        (length, _) => Err(FormatError::invalid(format_args!(
            "{length} channels do not fit an input of shape {:?}",
            x.shape()
        ))),
    }
}

pub(super) fn check_not_training(call: &Call, training: &Value) -> Result<(), FormatError> {
    if !training.or(Value::Bool(false)).flag()? {
        return Ok(());
    }
    Err(FormatError::unsupported(format_args!(
        "`{}` runs as in training, so it is no function of one input; call `model.eval()` before tracing, and \
         pass `training=self.training` to a functional call",
        call.name
    )))
}

/// The lower limit comes first, so crossed limits give the upper one, as in PyTorch.
fn clamp(builder: &mut Builder, x: &Value, limits: [&Value; 2]) -> Result<Tensor, FormatError> {
    let mut limits = limits.into_iter().zip([1.0, -1.0]).filter(|(limit, _)| limit.given().is_some());
    limits.try_fold(x.tensor()?, |x, (limit, sign)| builder.extreme(&x, &limit.tensor()?, sign))
}
