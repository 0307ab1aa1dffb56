//! Convolutions and pools, as ONNX lays them out: `[batch, channels, positions...]`.

use super::outcome::Outcome;
use crate::FormatError;
use crate::affine::window::{Axis, Padding, Window};
use crate::affine::{Builder, Tensor};
use crate::onnx::node::{Node, lengths};

pub(super) fn conv(node: &Node, builder: &mut Builder) -> Outcome {
    convolve(node, builder, false)
}

pub(super) fn conv_transpose(node: &Node, builder: &mut Builder) -> Outcome {
    if node.has("output_shape") || node.text("auto_pad", "").starts_with("SAME") {
        return Err(FormatError::unsupported(
            "padding that follows from the output's shape is not supported; give `pads`",
        ));
    }
    convolve(node, builder, true)
}

pub(super) fn average_pool(node: &Node, builder: &mut Builder) -> Outcome {
    pool(node)?.average(builder, node.input(0)?, node.flag("count_include_pad"))
}

pub(super) fn max_pool(node: &Node, builder: &mut Builder) -> Outcome {
    pool(node)?.maximum(builder, node.input(0)?)
}

fn convolve(node: &Node, builder: &mut Builder, is_transposed: bool) -> Outcome {
    let (x, weight) = (node.input(0)?, node.input(1)?);
    let bias = node.optional(2).map_or(Ok(Tensor::scalar(0.0)), |bias| {
        if bias.rank() > 1 {
            return Err(FormatError::invalid(format_args!(
                "the bias has the shape {:?}; it must be a vector",
                bias.shape()
            )));
        }
        bias.aligned(1, x.rank())
    })?;
    let kernel = weight.shape().get(2..).unwrap_or_default();
    if let Some(stated) = node.ints("kernel_shape")
        && !stated.is_empty()
        && lengths(stated)? != kernel
    {
        return Err(FormatError::invalid(format_args!(
            "`kernel_shape` differs from the weight's {kernel:?}"
        )));
    }
    let axes = axes(node, kernel)?;
    let window = if is_transposed {
        Window::transposed(
            x.shape(),
            axes,
            &per_axis(node, "output_padding", x.rank().saturating_sub(2), 0)?,
        )?
    } else {
        Window::new(x.shape(), axes, false)?
    };
    window.convolve(builder, [x, weight, &bias], lengths(&[node.int("group", 1)])?[0])
}

fn pool(node: &Node) -> Result<Window, FormatError> {
    let kernel = lengths(node.ints("kernel_shape").ok_or_else(|| Node::missing("kernel_shape"))?)?;
    let (shape, rounds_up) = (node.input(0)?.shape(), node.flag("ceil_mode"));
    node.reserve::<Axis>(3 * kernel.len())?;
    let axes = axes(node, &kernel)?;
    // ONNX Runtime works out a pool's padding as if it had no dilations.
    let is_dilated = |axis: &Axis| axis.kernel > 1 && axis.dilation > 1;
    if node.text("auto_pad", "").starts_with("SAME") && axes.iter().any(is_dilated) {
        return Err(runtimes_differ(node, "`dilations`"));
    }
    let window = |rounds_up| Window::new(shape, axes.clone(), rounds_up);
    // By the specification `ceil_mode` has no effect then, but in ONNX Runtime it has.
    if rounds_up && node.text("auto_pad", "") == "VALID" && window(true)? != window(false)? {
        return Err(runtimes_differ(node, "`ceil_mode`"));
    }
    window(rounds_up)
}

fn axes(node: &Node, kernel: &[usize]) -> Result<Vec<Axis>, FormatError> {
    let count = kernel.len();
    let (strides, dilations) = (per_axis(node, "strides", count, 1)?, per_axis(node, "dilations", count, 1)?);
    let pads = per_axis(node, "pads", 2 * count, 0)?;
    let axis = |i: usize| {
        let padding = match node.text("auto_pad", "NOTSET") {
            "NOTSET" | "" => Padding::Explicit(pads[i], pads[count + i]),
            _ if pads[i] > 0 || pads[count + i] > 0 => {
                return Err(FormatError::invalid(
                    "the node has both `auto_pad` and `pads`; it must have one",
                ));
            }
            "VALID" => Padding::Explicit(0, 0),
            "SAME_UPPER" => Padding::Same { extra_before: false },
            "SAME_LOWER" => Padding::Same { extra_before: true },
            _ => return Err(node.unsupported_choice("auto_pad")),
        };
        let axis = Axis { kernel: kernel[i], stride: strides[i], dilation: dilations[i], padding };
        if node.input(0)?.shape().get(2 + i).is_some_and(|&length| may_be_centred(axis, length)) {
            return Err(runtimes_differ(node, "strides that pass over the end of the input"));
        }
        Ok(axis)
    };
    (0..count).map(axis).collect()
}

/// Where the last window ends before the input does, the `SAME` padding comes out negative. Most runtimes
/// take that as none, but ONNX Runtime shares it between both ends. This tells whether it moves the windows.
fn may_be_centred(Axis { kernel, stride, dilation, padding }: Axis, length: usize) -> bool {
    let Padding::Same { extra_before } = padding else { return false };
    let after_last_start = length.saturating_sub(1).checked_rem(stride).unwrap_or(0);
    let passed_over = after_last_start.saturating_sub(kernel.saturating_sub(1).saturating_mul(dilation));
    passed_over >= 2 + usize::from(extra_before)
}

fn runtimes_differ(node: &Node, setting: &str) -> FormatError {
    let auto_pad = node.text("auto_pad", "");
    FormatError::unsupported(format_args!(
        "runtimes differ on {setting} with the auto_pad `{auto_pad}`; give `pads`"
    ))
}

fn per_axis(node: &Node, name: &str, count: usize, default: usize) -> Result<Vec<usize>, FormatError> {
    match node.ints(name) {
        None | Some([]) => Ok(vec![default; count]),
        Some(values) if values.len() == count => lengths(values),
        Some(values) => {
            Err(FormatError::invalid(format_args!("`{name}` has {} values instead of {count}", values.len())))
        }
    }
}
