//! What each class of layer computes once training is over.

mod activation;
mod normalization;
mod operation;
mod spatial;

use reach_network::Activation;
use serde_json::Value as Json;

use super::arguments::{Arguments, Nest};
use super::config;
use super::reading::Reading;
use super::settings::{self, Settings};
use super::weights::{Binding, Unread};
use crate::FormatError;
use crate::affine::{self, Builder, Tensor};
use crate::limits;

type Outcome = Result<Tensor, FormatError>;

/// One call of a layer. Whatever it leaves of its settings, arguments and weights is an error.
struct Call<'a, 'w> {
    class: &'a str,
    settings: Settings<'a>,
    arguments: Arguments<'a, Tensor>,
    weights: &'a mut Unread<'w>,
    reading: &'a Reading<'a>,
}

/// Runs the layer that `json` describes.
pub(super) fn run(
    json: &Json,
    arguments: Arguments<Tensor>,
    weights: &Binding,
    reading: &Reading,
    builder: &mut Builder,
) -> Outcome {
    let mut weights = weights.unread(reading.budget);
    let y = run_with(json, arguments, &mut weights, reading, builder)?;
    weights.finish().map(|()| y)
}

fn run_with<'a>(
    json: &'a Json,
    arguments: Arguments<'a, Tensor>,
    weights: &'a mut Unread,
    reading: &'a Reading,
    builder: &mut Builder,
) -> Outcome {
    let class = config::class(json);
    let mut call = Call { class, settings: Settings::new(json, reading)?, arguments, weights, reading };
    // Keras 3 lists its operations among the layers, some under a layer's name. They cannot be trained.
    let is_operation = match json["module"].as_str() {
        Some(module) => module.split('.').any(|part| part == "ops"),
        None => reading.writer.is_keras3 && json["config"].get("trainable").is_none(),
    };
    let y = match class {
        "TFOpLambda" => operation::of_tensorflow(&mut call, builder),
        _ if is_operation => operation::of_keras(&mut call, builder),
        _ => layer(&mut call, builder),
    }?;
    if json.get("module").is_none() && class != "TFOpLambda" {
        reading.trust_name(format!("`{class}`"));
    }
    call.settings.finish()?;
    call.arguments.finish().map(|()| y)
}

fn layer(call: &mut Call, builder: &mut Builder) -> Outcome {
    match call.class {
        "Dense" => dense(call, builder),
        "Conv1D" | "Conv2D" | "Conv3D" => spatial::convolve(call, builder),
        "AveragePooling1D" | "AveragePooling2D" | "MaxPooling1D" | "MaxPooling2D" => {
            spatial::pool(call, builder)
        }
        "BatchNormalization" => normalization::by_batch(call, builder),
        "Normalization" => normalization::by_statistics(call, builder),
        "Rescaling" => normalization::rescale(call, builder),

        "Activation" => activation::of_layer(&call.input()?, call, builder),
        "ReLU" => activation::relu(call, builder),
        "PReLU" => activation::parametric_relu(call, builder),
        "LeakyReLU" => builder.activate(
            &call.input()?,
            Activation::LeakyRelu(call.settings.number(&["negative_slope", "alpha"])?),
        ),
        "ELU" => builder.activate(&call.input()?, Activation::Elu(call.settings.number(&["alpha"])?)),

        "Add" | "Subtract" | "Multiply" | "Maximum" | "Minimum" | "Average" => merge(call, builder),
        "Concatenate" => concatenate(&call.operands("inputs")?, &call.settings.integers("axis")?, builder),

        "Flatten" => {
            let x = spatial::channels_last(&call.input()?, call)?;
            x.reshaped_with_rest(&[batch_size(&x), -1])
        }
        "Reshape" => {
            let x = call.input()?;
            x.reshaped_with_rest(&[vec![batch_size(&x)], call.settings.integers("target_shape")?].concat())
        }
        "Permute" => {
            call.input()?.permuted(&[vec![0], call.settings.sizes("dims")?].concat(), builder.budget())
        }

        "Identity" => call.input(),
        "Dropout" | "AlphaDropout" | "GaussianDropout" | "SpatialDropout1D" | "SpatialDropout2D"
        | "SpatialDropout3D" => only_in_training(call, &["rate", "p"]),
        "GaussianNoise" => only_in_training(call, &["stddev", "sigma"]),
        "ActivityRegularization" => only_in_training(call, &["l1"]),
        "Lambda" => Err(FormatError::unsupported(
            "a Lambda layer holds Python code, which is never run; export the model to ONNX",
        )),
        other => Err(FormatError::unsupported(format_args!("the layer {other} is not supported"))),
    }
}

impl Call<'_, '_> {
    fn input(&mut self) -> Outcome {
        self.operand("inputs")
    }

    /// The next argument, as a tensor.
    fn operand(&mut self, name: &str) -> Outcome {
        self.arguments.require(name)?.operand(self.reading.budget)
    }

    /// The next argument, as a list of tensors.
    fn operands(&mut self, name: &str) -> Result<Vec<Tensor>, FormatError> {
        match self.arguments.require(name)? {
            Nest::List(items) => items.iter().map(|item| item.operand(self.reading.budget)).collect(),
            _ => Err(FormatError::invalid("the layer takes a list of tensors")),
        }
    }

    /// The kernel, whose last axis runs over the outputs, and the bias or zero.
    fn kernel_and_bias(&mut self, shape: &[usize]) -> Result<[Tensor; 2], FormatError> {
        self.settings.always(&["kernel_initializer", "init"])?;
        if !self.settings.get("quantization_config").is_null() {
            return Err(settings::quantised());
        }
        // `.keras` and `.weights.h5` hold the kernel with its low-rank update added. Elsewhere the update's
        // factors are weights of their own, which are left over.
        self.settings.ignore(&["lora_rank", "lora_alpha"]);
        let outputs = &shape[shape.len() - 1..];
        limits::check_width(outputs[0])?;
        let kernel = self.weights.take("kernel", shape)?;
        // Keras 1 calls it `bias`.
        let has_bias = self.settings.flag_or("use_bias", true)? & self.settings.flag_or("bias", true)?;
        Ok([kernel, if has_bias { self.weights.take("bias", outputs)? } else { Tensor::scalar(0.0) }])
    }
}

fn dense(call: &mut Call, builder: &mut Builder) -> Outcome {
    let x = call.input()?;
    let shape = [x.shape().last().copied().unwrap_or(0), call.settings.size(&["units", "output_dim"])?];
    let [kernel, bias] = call.kernel_and_bias(&shape)?;
    let sums = builder.mix([&x], |[x], budget| x.matmul(&kernel, budget)?.plus(&bias, budget))?;
    activation::of_layer(&sums, call, builder)
}

fn merge(call: &mut Call, builder: &mut Builder) -> Outcome {
    let operands = call.operands("inputs")?;
    let rank = operands.iter().map(Tensor::rank).max().unwrap_or(0);
    // Unlike NumPy, these layers put the axes that an operand lacks after its first.
    let padded = |x: &Tensor| match x.shape() {
        [batch, rest @ ..] => x.reshaped(&[&[*batch], &*vec![1; rank - x.rank()], rest].concat()),
        [] => Ok(x.clone()),
    };
    let (first, rest) = operands.split_first().ok_or_else(|| config::invalid("inbound_nodes"))?;
    let name = if call.class == "Average" { "Add" } else { call.class };
    let merged = rest
        .iter()
        .try_fold(padded(first)?, |so_far, x| operation::binary(name, &so_far, &padded(x)?, builder))?;
    match call.class {
        "Average" => builder.divide(&merged, &Tensor::scalar(operands.len() as f64)),
        _ => Ok(merged),
    }
}

fn concatenate(parts: &[Tensor], axis: &[i64], builder: &Builder) -> Outcome {
    let (&[axis], [first, ..]) = (axis, parts) else { return Err(config::invalid("axis")) };
    Tensor::concatenated(parts, affine::position(axis, first.rank(), "axis")?, builder.budget())
}

/// A layer that passes its input on once training is over. `strength` names the setting that it always has.
fn only_in_training(call: &mut Call, strength: &[&'static str]) -> Outcome {
    call.settings.always(strength)?;
    call.settings.ignore(&["noise_shape", "seed", "rng_type", "data_format", "l2"]);
    call.input()
}

/// This is 1, unless a layer has joined tensors along their first axis.
fn batch_size(x: &Tensor) -> i64 {
    x.shape().first().map_or(1, |&size| size as i64)
}
