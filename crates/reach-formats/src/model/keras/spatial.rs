//! Convolutions and pools. Keras puts the channels last unless told otherwise.

use super::config;
use super::layers::{Call, Outcome};
use crate::FormatError;
use crate::model::affine::window::{Axis, Padding, Window};
use crate::model::affine::{Builder, Tensor};
use crate::model::limits::Budget;

pub(super) fn convolve(call: &Call, x: &Tensor, builder: &mut Builder) -> Outcome {
    let [kernel, bias] = call.kernel_and_bias()?;
    let positions = kernel.rank().saturating_sub(2);
    let weight = kernel.permuted(
        &[positions + 1, positions].into_iter().chain(0..positions).collect::<Vec<_>>(),
        builder.budget(),
    )?;
    let groups = config::number(call.config, "groups")?.unwrap_or(1.0) as usize;
    slide(call, x, &kernel.shape()[..positions], builder, |window, x, builder| {
        window.convolve(builder, [x, &weight, &bias.aligned(1, x.rank())?], groups)
    })
}

pub(super) fn pool(call: &Call, x: &Tensor, builder: &mut Builder) -> Outcome {
    slide(call, x, &config::sizes(call.config, "pool_size")?, builder, |window, x, builder| {
        if call.class.starts_with("Max") {
            window.maximum(builder, x)
        } else {
            window.average(builder, x, false)
        }
    })
}

/// The layer's input with its channels last.
pub(super) fn channels_last(call: &Call, x: &Tensor, budget: &Budget) -> Outcome {
    if has_channels_first(call) { move_channels(x, false, budget) } else { Ok(x.clone()) }
}

fn slide(
    call: &Call,
    x: &Tensor,
    kernel: &[usize],
    builder: &mut Builder,
    operation: impl FnOnce(&Window, &Tensor, &mut Builder) -> Outcome,
) -> Outcome {
    let per_axis = |key: &str, axis: usize| match call.config.get(key) {
        None => Ok(1),
        Some(_) => config::sizes(call.config, key)?.get(axis).copied().ok_or_else(|| config::invalid(key)),
    };
    let axis = |(i, &kernel): (usize, &usize)| {
        let (stride, dilation) = (per_axis("strides", i)?, per_axis("dilation_rate", i)?);
        let padding = match call.config["padding"].as_str() {
            Some("valid") => Padding::Explicit(0, 0),
            Some("same") => Padding::Same { extra_before: false },
            Some("causal") => Padding::Explicit(dilation.saturating_mul(kernel.saturating_sub(1)), 0),
            _ => return Err(config::invalid("padding")),
        };
        Ok(Axis { kernel, stride, dilation, padding })
    };
    let axes = kernel.iter().enumerate().map(axis).collect::<Result<_, FormatError>>()?;
    let (is_first, budget) = (has_channels_first(call), builder.budget());
    let x = if is_first { x.clone() } else { move_channels(x, true, budget)? };
    let y = operation(&Window::new(x.shape(), axes, false)?, &x, builder)?;
    if is_first { Ok(y) } else { move_channels(&y, false, budget) }
}

fn has_channels_first(call: &Call) -> bool {
    call.config["data_format"] == "channels_first"
}

fn move_channels(x: &Tensor, to_front: bool, budget: &Budget) -> Outcome {
    let mut axes: Vec<_> = (0..x.rank()).collect();
    if let [_, rest @ ..] = &mut axes[..] {
        rest.rotate_left(if to_front { rest.len().saturating_sub(1) } else { rest.len().min(1) });
    }
    x.permuted(&axes, budget)
}
