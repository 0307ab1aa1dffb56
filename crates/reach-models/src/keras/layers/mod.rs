//! What each class of layer computes once training is over.

mod activation;
mod call;
mod normalization;
mod operation;
mod spatial;

use reach_network::Activation;
use serde_json::Value as Json;

use self::call::{Call, Outcome};
use super::arguments::Arguments;
use super::config;
use super::reading::Reading;
use super::settings::Settings;
use super::weights::{Binding, Unread};
use crate::FormatError;
use crate::affine::{Builder, Tensor};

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
        "Conv1D" | "Conv2D" | "Conv3D" => activate(&spatial::convolve(call, builder)?, call, builder),
        "AveragePooling1D" | "AveragePooling2D" | "MaxPooling1D" | "MaxPooling2D" => {
            spatial::pool(call, builder)
        }
        "BatchNormalization" => normalization::by_batch(call, builder),
        "Normalization" => normalization::by_statistics(call, builder),
        "Rescaling" => normalization::rescale(call, builder),

        "Activation" => activate(&call.input()?, call, builder),
        "ReLU" => activation::relu(call, builder),
        "PReLU" => activation::parametric_relu(call, builder),
        "LeakyReLU" => builder.activate(
            &call.input()?,
            Activation::LeakyRelu(call.settings.number(&["negative_slope", "alpha"])?),
        ),
        "ELU" => builder.activate(&call.input()?, Activation::Elu(call.settings.number(&["alpha"])?)),

        "Add" | "Subtract" | "Multiply" | "Maximum" | "Minimum" | "Average" => merge(call, builder),
        "Concatenate" => {
            operation::concatenate(&call.operands("inputs")?, &call.settings.integers("axis")?, builder)
        }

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

/// Applies the layer's setting `activation`: a function, or another layer.
fn activate(x: &Tensor, call: &mut Call, builder: &mut Builder) -> Outcome {
    let json = call.settings.always(&["activation"])?;
    activation::by_function(json, x, call.reading, builder)
        .unwrap_or_else(|| run_with(json, Arguments::of(x.clone()), call.weights, call.reading, builder))
}

fn dense(call: &mut Call, builder: &mut Builder) -> Outcome {
    let x = call.input()?;
    let shape = [x.shape().last().copied().unwrap_or(0), call.settings.size(&["units", "output_dim"])?];
    let [kernel, bias] = call.kernel_and_bias(&shape)?;
    let sums = builder.mix([&x], |[x], budget| x.matmul(&kernel, budget)?.plus(&bias, budget))?;
    activate(&sums, call, builder)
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
