//! Convolutions and pools, as ONNX lays them out: `[batch, channels, positions...]`.

use super::super::node::lengths;
use super::{Builder, Node, Outcome, Tensor};
use crate::FormatError;
use crate::model::affine::window::{Axis, Padding, Window};

pub(super) fn conv(node: &Node, builder: &mut Builder) -> Outcome {
    convolve(node, builder, false)
}

pub(super) fn conv_transpose(node: &Node, builder: &mut Builder) -> Outcome {
    if node.attributes.contains_key("output_shape") || node.text("auto_pad", "").starts_with("SAME") {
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
    let bias = node.optional(2).map_or(Ok(Tensor::scalar(0.0)), |bias| bias.aligned(1, x.rank()))?;
    let axes = axes(node, weight.shape().get(2..).unwrap_or_default())?;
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
    Window::new(node.input(0)?.shape(), axes(node, &kernel)?, node.flag("ceil_mode"))
}

fn axes(node: &Node, kernel: &[usize]) -> Result<Vec<Axis>, FormatError> {
    let count = kernel.len();
    let (strides, dilations) = (per_axis(node, "strides", count, 1)?, per_axis(node, "dilations", count, 1)?);
    let pads = per_axis(node, "pads", 2 * count, 0)?;
    let axis = |i: usize| {
        let padding = match node.text("auto_pad", "NOTSET") {
            "NOTSET" | "" => Padding::Explicit(pads[i], pads[count + i]),
            "VALID" => Padding::Explicit(0, 0),
            "SAME_UPPER" => Padding::Same { extra_before: false },
            "SAME_LOWER" => Padding::Same { extra_before: true },
            _ => return Err(node.unsupported_choice("auto_pad")),
        };
        Ok(Axis { kernel: kernel[i], stride: strides[i], dilation: dilations[i], padding })
    };
    (0..count).map(axis).collect()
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
