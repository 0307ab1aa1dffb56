//! Convolutions and pools. Keras puts the channels last unless told otherwise.

use super::call::{Call, Outcome};
use crate::FormatError;
use crate::affine::window::{Axis, Padding, Window};
use crate::affine::{Builder, Tensor};
use crate::keras::config;
use crate::keras::reading::Version;
use crate::limits::Budget;

/// Some earlier versions fill an average pool's padding on PyTorch, with zeros or with the nearest entry.
const BACKENDS_POOL_ALIKE: Version = (3, 16);

/// The sums of a convolution, before its activation.
pub(super) fn convolve(call: &mut Call, builder: &mut Builder) -> Outcome {
    let sizes = call.settings.sizes("kernel_size")?;
    let dilations = call.settings.sizes("dilation_rate")?;
    let filters = call.settings.size(&["filters"])?;
    let groups = if call.settings.get("groups").is_null() { 1 } else { call.settings.size(&["groups"])? };
    slide(call, &sizes, &dilations, builder, |call, window, x, builder| {
        let channels = x.shape()[1].checked_div(groups).ok_or_else(|| config::invalid("groups"))?;
        let [kernel, bias] = call.kernel_and_bias(&[&sizes[..], &[channels, filters]].concat())?;
        let order: Vec<_> = [sizes.len() + 1, sizes.len()].into_iter().chain(0..sizes.len()).collect();
        let weight = kernel.permuted(&order, builder.budget())?;
        window.convolve(builder, [x, &weight, &bias.aligned(1, x.rank())?], groups)
    })
}

pub(super) fn pool(call: &mut Call, builder: &mut Builder) -> Outcome {
    let sizes = call.settings.sizes("pool_size")?;
    slide(call, &sizes, &vec![1; sizes.len()], builder, |call, window, x, builder| {
        if call.class.starts_with("Max") {
            return window.maximum(builder, x);
        }
        let writer = call.reading.writer;
        if call.settings.get("padding") == "same"
            && writer.may_be_on_pytorch
            && !writer.is_in(BACKENDS_POOL_ALIKE..)
        {
            call.reading.note(
                "an average pool is taken to leave its padding out of the average; some versions of Keras 3 count \
                 it when they run on PyTorch",
            );
        }
        window.average(builder, x, false)
    })
}

/// `x` with its channels last.
pub(super) fn channels_last(x: &Tensor, call: &mut Call) -> Outcome {
    if has_channels_first(call)? { move_channels(x, false, call.reading.budget) } else { Ok(x.clone()) }
}

/// Gives `operation` the layer's window, and its input with the channels first.
fn slide(
    call: &mut Call,
    kernel: &[usize],
    dilations: &[usize],
    builder: &mut Builder,
    operation: impl FnOnce(&mut Call, &Window, &Tensor, &mut Builder) -> Outcome,
) -> Outcome {
    if call.reading.writer.is_on_theano {
        return Err(FormatError::unsupported(
            "the model ran on Theano, whose convolutions and pools differ from the other backends'",
        ));
    }
    let (strides, padding) = (call.settings.sizes("strides")?, call.settings.always(&["padding"])?);
    let axis = |(i, &kernel): (usize, &usize)| {
        let stride = *strides.get(i).ok_or_else(|| config::invalid("strides"))?;
        let dilation = *dilations.get(i).ok_or_else(|| config::invalid("dilation_rate"))?;
        let padding = match padding.as_str() {
            Some("valid") => Padding::Explicit(0, 0),
            Some("same") => Padding::Same { extra_before: false },
            Some("causal") => Padding::Explicit(dilation.saturating_mul(kernel.saturating_sub(1)), 0),
            _ => return Err(config::invalid("padding")),
        };
        Ok(Axis { kernel, stride, dilation, padding })
    };
    let axes = kernel.iter().enumerate().map(axis).collect::<Result<_, FormatError>>()?;
    let (x, is_first, budget) = (call.input()?, has_channels_first(call)?, builder.budget());
    let x = if is_first { x } else { move_channels(&x, true, budget)? };
    let y = operation(call, &Window::new(x.shape(), axes, false)?, &x, builder)?;
    if is_first { Ok(y) } else { move_channels(&y, false, budget) }
}

fn has_channels_first(call: &mut Call) -> Result<bool, FormatError> {
    let format = call.settings.get("data_format");
    match format.as_str() {
        Some("channels_first") => Ok(true),
        Some("channels_last") => Ok(false),
        _ if format.is_null() => Ok(false),
        _ => Err(config::invalid("data_format")),
    }
}

fn move_channels(x: &Tensor, to_front: bool, budget: &Budget) -> Outcome {
    let mut axes: Vec<_> = (0..x.rank()).collect();
    if let [_, rest @ ..] = &mut axes[..] {
        rest.rotate_left(if to_front { rest.len().saturating_sub(1) } else { rest.len().min(1) });
    }
    x.permuted(&axes, budget)
}
