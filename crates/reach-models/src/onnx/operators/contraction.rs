//! Operators that combine the entries along some axes.

use super::outcome::Outcome;
use crate::affine::{Builder, Form, Number, Tensor, position};
use crate::onnx::node::{Node, axis_mask};
use crate::{FormatError, limits};

pub(super) fn matmul(node: &Node, builder: &mut Builder) -> Outcome {
    builder.mix([node.input(0)?, node.input(1)?], |[a, b], budget| a.matmul(b, budget))
}

pub(super) fn gemm(node: &Node, builder: &mut Builder) -> Outcome {
    let operand = |index, transposed| {
        let x = node.input(index)?;
        // MATLAB hands over an image of shape [1, 1, 1, n], and means it flattened. From opset 29 on,
        // leading axes are allowed, and stay.
        let x = match x.shape() {
            _ if node.opset >= 29 => x.clone(),
            [rows, rest @ ..] if !rest.is_empty() => {
                if rest.iter().filter(|&&length| length > 1).count() > 1 {
                    node.note(
                        "an operand of Gemm with more than two axes is flattened after its first".into(),
                    );
                }
                x.reshaped(&[*rows, rest.iter().product()])?
            }
            _ => x.reshaped_with_rest(&[1, -1])?,
        };
        match x.rank().checked_sub(2).filter(|_| node.flag(transposed)) {
            Some(rows) => x.permuted(&(0..rows).chain([rows + 1, rows]).collect::<Vec<_>>(), node.budget),
            None => Ok(x),
        }
    };
    let (a, b, zero) = (operand(0, "transA")?, operand(1, "transB")?, Tensor::scalar(0.0));
    let scaled = |x: Tensor, name| match node.float(name, 1.0) {
        1.0 => Ok(x),
        factor => x.times(&Tensor::scalar(factor), node.budget),
    };
    builder.mix([&a, &b, node.optional(2).unwrap_or(&zero)], |[a, b, c], budget| {
        let product = scaled(a.matmul(b, budget)?, "alpha")?;
        let sum = product.plus(&scaled(c.clone(), "beta")?, budget)?;
        if sum.forms().len() != product.forms().len() {
            let (bias, shape) = (c.shape(), product.shape());
            return Err(FormatError::invalid(format_args!(
                "a bias of shape {bias:?} does not fit the product's {shape:?}"
            )));
        }
        Ok(sum)
    })
}

pub(super) fn reduce_sum(node: &Node, builder: &mut Builder) -> Outcome {
    sum(node, builder, &reduced_axes(node)?, false)
}

pub(super) fn reduce_mean(node: &Node, builder: &mut Builder) -> Outcome {
    sum(node, builder, &reduced_axes(node)?, true)
}

pub(super) fn global_average_pool(node: &Node, builder: &mut Builder) -> Outcome {
    sum(node, builder, &positions(node)?, true)
}

/// The maximum, or with `sign` -1 the minimum.
pub(super) fn reduce_extreme(node: &Node, builder: &mut Builder, sign: f64) -> Outcome {
    extreme(node, builder, &reduced_axes(node)?, sign)
}

pub(super) fn global_max_pool(node: &Node, builder: &mut Builder) -> Outcome {
    extreme(node, builder, &positions(node)?, 1.0)
}

pub(super) fn reduce_product(node: &Node) -> Outcome {
    reduce(node, node.input(0)?, &reduced_axes(node)?, |forms| {
        let times = |product: Number, form: &Form| Ok(product * form.constant("a factor")?);
        forms.iter().try_fold(Number::ONE, times).map(Form::Constant)
    })
}

/// The Euclidean norm, as in weight normalisation.
pub(super) fn reduce_norm(node: &Node) -> Outcome {
    let squares = |forms: &[Form]| Form::sum_of_products(forms.iter().zip(forms), node.budget);
    reduce(node, node.input(0)?, &reduced_axes(node)?, squares)?.sqrt(node.budget)
}

pub(super) fn cumulative_sum(node: &Node, builder: &mut Builder) -> Outcome {
    let axis = position(node.integer(1, "the axis")?, node.input(0)?.rank(), "axis")?;
    let own = usize::from(!node.flag("exclusive"));
    builder.mix([node.input(0)?], |[x], budget| {
        Tensor::from_fn(x.shape(), budget, |index| {
            let places = if node.flag("reverse") {
                index[axis] + 1 - own..x.shape()[axis]
            } else {
                0..index[axis] + own
            };
            let mut source = index.to_vec();
            let term = |place| {
                source[axis] = place;
                (x.at(&source), &Form::ONE)
            };
            Form::sum_of_products(places.map(term), budget)
        })
    })
}

fn reduced_axes(node: &Node) -> Result<Vec<bool>, FormatError> {
    let rank = node.input(0)?.rank();
    match node.list("axes", 1)?.filter(|axes| !axes.is_empty()) {
        Some(axes) => axis_mask(&axes, rank),
        None => Ok(vec![!node.flag("noop_with_empty_axes"); rank]),
    }
}

/// The axes after the batch and the channels.
fn positions(node: &Node) -> Result<Vec<bool>, FormatError> {
    Ok((0..node.input(0)?.rank()).map(|axis| axis >= 2).collect())
}

fn extreme(node: &Node, builder: &mut Builder, axes: &[bool], sign: f64) -> Outcome {
    let (x, mut groups) = (node.input(0)?, Vec::new());
    let kept = x.shape().iter().zip(axes).filter(|(_, is_reduced)| !**is_reduced);
    let collecting = builder.reserve_groups(kept.map(|(length, _)| length).product(), x.forms().len())?;
    let layout = reduce(node, x, axes, |forms| {
        groups.push(forms.to_vec());
        Ok(Form::ZERO)
    })?;
    drop(collecting);
    builder.extremes(groups, sign)?.reshaped(layout.shape())
}

fn sum(node: &Node, builder: &mut Builder, axes: &[bool], is_mean: bool) -> Outcome {
    if is_mean && !node.value(0)?.data_type.is_float() {
        return Err(FormatError::unsupported("a mean of integers is not supported"));
    }
    builder.mix([node.input(0)?], |[x], budget| {
        reduce(node, x, axes, |forms| {
            Form::scaled_sum(forms.iter(), if is_mean { forms.len() } else { 1 }, budget)
        })
    })
}

/// Applies `combine` to each group of entries that differ only along `axes`.
fn reduce(
    node: &Node,
    x: &Tensor,
    axes: &[bool],
    mut combine: impl FnMut(&[Form]) -> Result<Form, FormatError>,
) -> Outcome {
    let (summed, kept): (Vec<_>, Vec<_>) = (0..x.rank()).partition(|&axis| axes[axis]);
    let group = limits::entries(&summed.iter().map(|&axis| x.shape()[axis]).collect::<Vec<_>>())?;
    let grouped = x.permuted(&[kept, summed].concat(), node.budget)?;
    let keeps_axes = node.int("keepdims", 1) != 0;
    let length = |(&length, &is_summed): (&usize, &bool)| {
        if is_summed { keeps_axes.then_some(1) } else { Some(length) }
    };
    let mut rest = grouped.forms();
    let shape: Vec<_> = x.shape().iter().zip(axes).filter_map(length).collect();
    Tensor::from_fn(&shape, node.budget, |_| combine(rest.split_off(..group).unwrap_or_default()))
}
