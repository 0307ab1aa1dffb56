//! Convolutions and pools, as ONNX lays them out: `[batch, channels, positions...]`.

use super::super::node::lengths;
use super::{Builder, Node, Outcome, Tensor};
use crate::FormatError;
use crate::model::affine::window::{Axis, Padding, Window};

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
    node.reserve::<Axis>(2 * kernel.len())?;
    let window = |rounds_up| Window::new(shape, axes(node, &kernel)?, rounds_up);
    // By the specification `ceil_mode` has no effect then, but in ONNX Runtime it has.
    if rounds_up && node.text("auto_pad", "") == "VALID" && window(true)? != window(false)? {
        return Err(FormatError::unsupported(
            "runtimes differ on `ceil_mode` with the auto_pad `VALID`; give `pads`",
        ));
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
