//! What each class of layer computes once training is over.

use reach_network::Activation;
use serde_json::Value as Json;

use super::{config, spatial};
use crate::model::affine::{Builder, Form, Normalisation, Tensor};
use crate::words::quoted;
use crate::{FormatError, activation};

pub(super) type Outcome = Result<Tensor, FormatError>;

/// A layer with its inputs.
pub(super) struct Call<'a> {
    pub(super) class: &'a str,
    pub(super) config: &'a Json,
    /// Each with the keyword that it was passed under.
    pub(super) arguments: Vec<(&'a str, Tensor)>,
    pub(super) weights: Vec<Tensor>,
}

pub(super) fn apply(call: &Call, builder: &mut Builder) -> Outcome {
    let (config, budget) = (call.config, builder.budget());
    let x = &call.arguments.first().ok_or_else(|| FormatError::invalid("the layer has no input"))?.1;
    match call.operation() {
        "Dense" => {
            let [kernel, bias] = call.kernel_and_bias()?;
            let sums = builder.mix([x], |[x], budget| x.matmul(&kernel, budget)?.plus(&bias, budget))?;
            activate(&config["activation"], &sums, builder)
        }
        "Conv1D" | "Conv2D" | "Conv3D" => {
            activate(&config["activation"], &spatial::convolve(call, x, builder)?, builder)
        }
        "AveragePooling1D" | "AveragePooling2D" | "MaxPooling1D" | "MaxPooling2D" => {
            spatial::pool(call, x, builder)
        }
        "BatchNormalization" => batch_normalization(call, x, builder),
        "Normalization" => normalization(call, x, builder),
        "Rescaling" => builder.rescale(x, &call.tensor("scale", builder)?, &call.tensor("offset", builder)?),

        "Activation" => activate(&config["activation"], x, builder),
        "ReLU" => relu(call, x, builder),
        "LeakyReLU" => {
            let slope = config::number(config, "negative_slope")?.or(config::number(config, "alpha")?);
            builder.activate(x, Activation::LeakyRelu(slope.unwrap_or(0.3)))
        }
        "ELU" | "Elu" => {
            builder.activate(x, Activation::Elu(config::number(config, "alpha")?.unwrap_or(1.0)))
        }
        "PReLU" => builder.leak(x, &call.weights([None])?[0]),
        "Tanh" | "math.tanh" => builder.activate(x, Activation::Tanh),
        "Sigmoid" | "math.sigmoid" => builder.activate(x, Activation::Sigmoid),
        "Relu" | "nn.relu" => builder.activate(x, Activation::Relu),
        "Clip" | "clip_by_value" => clip(call, x, builder),

        "Add" | "math.add" | "__operators__.add" => call.across(|a, b| builder.add(a, b)),
        "Subtract" | "math.subtract" => call.across(|a, b| builder.subtract(a, b)),
        "Multiply" | "math.multiply" => call.across(|a, b| builder.multiply(a, b)),
        "Divide" | "TrueDivide" | "math.truediv" | "math.divide" => call.across(|a, b| builder.divide(a, b)),
        "Maximum" | "math.maximum" => call.across(|a, b| builder.extreme(a, b, 1.0)),
        "Minimum" | "math.minimum" => call.across(|a, b| builder.extreme(a, b, -1.0)),
        "Negative" | "math.negative" => builder.subtract(&Tensor::scalar(0.0), x),
        // The operation of this name has an axis, and is not the layer.
        "Average" if config.get("axis").is_none() => {
            let sum = call.across(|a, b| builder.add(a, b))?;
            builder.divide(&sum, &Tensor::scalar(call.arguments.len() as f64))
        }

        "Concatenate" => {
            let parts: Vec<_> = call.arguments.iter().map(|(_, x)| x.clone()).collect();
            Tensor::concatenated(&parts, call.axis(x)?, budget)
        }
        "Flatten" => spatial::channels_last(call, x, budget)?.reshaped_with_rest(&[1, -1]),
        "Reshape" => x.reshaped_with_rest(&[vec![1], config::integers(config, "target_shape")?].concat()),
        "Permute" => x.permuted(&[vec![0], config::sizes(config, "dims")?].concat(), budget),
        "Identity"
        | "Dropout"
        | "AlphaDropout"
        | "GaussianDropout"
        | "GaussianNoise"
        | "SpatialDropout1D"
        | "SpatialDropout2D"
        | "ActivityRegularization" => Ok(x.clone()),
        "Lambda" => Err(FormatError::unsupported(
            "a Lambda layer holds Python code, which is never run; export the model to ONNX",
        )),
        other => Err(FormatError::unsupported(format_args!("the layer {other} is not supported"))),
    }
}

impl Call<'_> {
    /// The kernel, and the bias or zero.
    pub(super) fn kernel_and_bias(&self) -> Result<[Tensor; 2], FormatError> {
        if !self.config["quantization_config"].is_null()
            || self.config["dtype"].to_string().contains("_from_")
        {
            return Err(FormatError::unsupported("quantised layers are not supported"));
        }
        self.weights([None, self.absent("use_bias", 0.0)])
    }

    /// The class, or the function that TensorFlow has wrapped in a layer.
    fn operation(&self) -> &str {
        self.config["function"].as_str().filter(|_| self.class == "TFOpLambda").unwrap_or(self.class)
    }

    /// The value that stands in for a weight that the flag `key` turns off.
    fn absent(&self, key: &str, value: f64) -> Option<f64> {
        (self.config[key] == false).then_some(value)
    }

    /// The stored weights in order, with a constant in each place that has one.
    fn weights<const N: usize>(&self, constants: [Option<f64>; N]) -> Result<[Tensor; N], FormatError> {
        let (wanted, found) =
            (constants.iter().filter(|constant| constant.is_none()).count(), self.weights.len());
        if wanted != found {
            return Err(FormatError::invalid(format_args!(
                "the layer needs {wanted} weights, but the file has {found} for it"
            )));
        }
        let mut next = 0;
        Ok(constants.map(|constant| {
            next += usize::from(constant.is_none());
            constant.map_or_else(|| self.weights[next - 1].clone(), Tensor::scalar)
        }))
    }

    fn tensor(&self, key: &str, builder: &Builder) -> Outcome {
        config::tensor(&self.config[key], builder.budget())?.ok_or_else(|| config::invalid(key))
    }

    fn axis(&self, x: &Tensor) -> Result<usize, FormatError> {
        let [axis] = config::integers(self.config, "axis")?[..] else { return Err(config::invalid("axis")) };
        crate::model::affine::position(axis, x.rank(), "axis")
    }

    /// Lines a vector up with the layer's axis of `x`.
    fn along_axis(&self, values: &Tensor, x: &Tensor) -> Outcome {
        match values.forms().len() {
            1 => values.reshaped(&[]),
            length => values.reshaped(&[length])?.aligned(self.axis(x)?, x.rank()),
        }
    }

    fn across(&self, mut combine: impl FnMut(&Tensor, &Tensor) -> Outcome) -> Outcome {
        let [(_, first), rest @ ..] = &self.arguments[..] else {
            return Err(config::invalid("inbound_nodes"));
        };
        // Keras lines up tensors of different ranks by their first axes, and NumPy by their last.
        let differs =
            |(_, x): &(_, Tensor)| !x.is_constant() && !first.is_constant() && x.rank() != first.rank();
        if rest.is_empty() || rest.iter().any(differs) {
            return Err(FormatError::unsupported(
                "the layer needs two or more inputs with the same number of axes",
            ));
        }
        rest.iter().try_fold(first.clone(), |so_far, (_, next)| combine(&so_far, next))
    }
}

/// Applies the value of a layer's `activation`: a name, or a layer without weights.
fn activate(json: &Json, x: &Tensor, builder: &mut Builder) -> Outcome {
    let activation = match json.as_str().or(json["config"].as_str()) {
        None if json.is_null() => Activation::Identity,
        None => {
            let (class, config) = (config::built_in_class(json)?, &json["config"]);
            return apply(
                &Call { class, config, arguments: vec![("", x.clone())], weights: Vec::new() },
                builder,
            );
        }
        Some("leaky_relu") => Activation::LeakyRelu(0.2),
        Some("selu") => {
            let x = builder.activate(x, Activation::Elu(1.673_263_242_354_377_2))?;
            return builder.multiply(&x, &Tensor::scalar(1.050_700_987_355_480_5));
        }
        Some(name) => activation::parse(name).map_err(|_| {
            FormatError::unsupported(format_args!("the activation {} is not supported", quoted(name)))
        })?,
    };
    builder.activate(x, activation)
}

fn relu(call: &Call, x: &Tensor, builder: &mut Builder) -> Outcome {
    let number = |key| config::number(call.config, key);
    if number("threshold")?.is_some_and(|threshold| threshold != 0.0) {
        return Err(FormatError::unsupported(
            "a ReLU with a threshold is not continuous, and is not supported",
        ));
    }
    let x = builder.activate(x, Activation::LeakyRelu(number("negative_slope")?.unwrap_or(0.0)))?;
    builder.activate(&x, Activation::Clip(f64::NEG_INFINITY, number("max_value")?.unwrap_or(f64::INFINITY)))
}

fn clip(call: &Call, x: &Tensor, builder: &mut Builder) -> Outcome {
    let mut x = x.clone();
    for (key, keyword, sign) in [("x_min", "clip_value_min", 1.0), ("x_max", "clip_value_max", -1.0)] {
        let passed = call.arguments.iter().find(|(found, _)| *found == keyword);
        let limit = passed.map_or_else(|| call.tensor(key, builder), |(_, limit)| Ok(limit.clone()))?;
        x = builder.extreme(&x, &limit, sign)?;
    }
    Ok(x)
}

fn batch_normalization(call: &Call, x: &Tensor, builder: &mut Builder) -> Outcome {
    let weights = call.weights([call.absent("scale", 1.0), call.absent("center", 0.0), None, None])?;
    let [scale, shift, mean, variance] = weights.map(|weight| call.along_axis(&weight, x));
    let epsilon = config::number(call.config, "epsilon")?.unwrap_or(1e-3);
    builder.normalise(
        x,
        &Normalisation { mean: mean?, variance: variance?, epsilon, scale: scale?, shift: shift? },
    )
}

fn normalization(call: &Call, x: &Tensor, builder: &mut Builder) -> Outcome {
    // Keras divides by at least 1e-7.
    const LEAST_DEVIATION: f64 = 1e-7;
    let (mean, variance) = if call.config["mean"].is_null() {
        let [mean, variance, _count] = call.weights([None; 3])?;
        (mean, variance)
    } else {
        (call.tensor("mean", builder)?, call.tensor("variance", builder)?)
    };
    let (mean, budget) = (call.along_axis(&mean, x)?, builder.budget());
    let deviation = call.along_axis(&variance, x)?.sqrt(budget)?.map(budget, |form| {
        Ok(if form.constant("a variance")?.value < LEAST_DEVIATION {
            Form::exact(LEAST_DEVIATION)
        } else {
            form.clone()
        })
    })?;
    if call.config["invert"] == true {
        builder.rescale(x, &deviation, &mean)
    } else {
        builder.standardise(x, &mean, &deviation)
    }
}
