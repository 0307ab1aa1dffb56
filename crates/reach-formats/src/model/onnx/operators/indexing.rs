//! Operators that pick entries by constant indices.

use super::super::node::{axis_mask, lengths};
use super::{Node, Outcome, Tensor, Value};
use crate::FormatError;
use crate::model::affine::{Form, for_each_index, position};

pub(super) fn slice(node: &Node) -> Outcome {
    let x = node.input(0)?;
    let (starts, ends) = (node.required_list("starts", 1)?, node.required_list("ends", 2)?);
    let axes = node.list("axes", 3)?.unwrap_or_else(|| (0..starts.len() as i64).collect());
    let steps = node.list("steps", 4)?.unwrap_or_else(|| vec![1; starts.len()]);
    if [ends.len(), axes.len(), steps.len()] != [starts.len(); 3] || steps.contains(&0) {
        return Err(FormatError::invalid(
            "the starts, ends, axes and steps differ in length, or a step is zero",
        ));
    }
    axis_mask(&axes, x.rank())?;
    let mut sliced = x.clone();
    for (i, &step) in steps.iter().enumerate() {
        let axis = position(axes[i], x.rank(), "axis")?;
        let length = x.shape()[axis] as i64;
        let [start, end] = [starts[i], ends[i]].map(|place| if place < 0 { place + length } else { place });
        let stride = usize::try_from(step.unsigned_abs()).unwrap_or(usize::MAX);
        let picks: Vec<_> = if step > 0 {
            (start.clamp(0, length) as usize..end.clamp(0, length) as usize).step_by(stride).collect()
        } else {
            let (last, first) = (end.clamp(-1, length - 1), start.max(0).min(length - 1));
            ((last + 1) as usize..(first + 1) as usize).rev().step_by(stride).collect()
        };
        sliced = pick(node, &sliced, axis, &picks)?;
    }
    Ok(sliced)
}

pub(super) fn split(node: &Node) -> Result<Vec<Value>, FormatError> {
    let length = node.input(0)?.shape()[node.axis(0)?];
    let sizes = match node.list("split", 1)?.filter(|sizes| !sizes.is_empty()) {
        Some(sizes) => lengths(&sizes)?,
        None => {
            let mut sizes = equal_parts(length, length.div_ceil(node.outputs));
            sizes.resize(node.outputs, 0);
            sizes
        }
    };
    if sizes.len() != node.outputs {
        return Err(FormatError::invalid(format_args!(
            "there are {} parts for {} outputs",
            sizes.len(),
            node.outputs
        )));
    }
    parts(node, &sizes)
}

/// Parts of `size`, and a last one with what is left of `length`.
pub(super) fn equal_parts(length: usize, size: usize) -> Vec<usize> {
    (0..length).step_by(size.max(1)).map(|start| size.min(length - start)).collect()
}

/// The first input, cut along the node's axis.
pub(super) fn parts(node: &Node, sizes: &[usize]) -> Result<Vec<Value>, FormatError> {
    let (Value { tensor: x, element }, axis) = (node.value(0)?, node.axis(0)?);
    let length = x.shape()[axis];
    if sizes.iter().fold(0, |sum, &size| size.saturating_add(sum)) != length {
        return Err(FormatError::invalid(format_args!(
            "the parts do not add up to the axis's length of {length}"
        )));
    }
    let mut places = 0..length;
    let part = |&size| {
        let picks: Vec<_> = places.by_ref().take(size).collect();
        Ok(Value { tensor: pick(node, x, axis, &picks)?, element: *element })
    };
    sizes.iter().map(part).collect()
}

pub(super) fn gather(node: &Node) -> Outcome {
    let (x, axis) = (node.input(0)?, node.axis(0)?);
    let picks =
        node.integers(1, "an index")?.into_iter().map(|index| position(index, x.shape()[axis], "index"));
    let shape = [&x.shape()[..axis], node.input(1)?.shape(), &x.shape()[axis + 1..]].concat();
    pick(node, x, axis, &picks.collect::<Result<Vec<_>, _>>()?)?.reshaped(&shape)
}

pub(super) fn gather_elements(node: &Node) -> Outcome {
    gathered(node, addressed_entries(node)?)
}

pub(super) fn gather_nd(node: &Node) -> Outcome {
    if node.flag("batch_dims") {
        return Err(FormatError::unsupported("`batch_dims` other than 0 is not supported"));
    }
    gathered(node, addressed_blocks(node)?)
}

pub(super) fn scatter_elements(node: &Node) -> Outcome {
    scattered(node, addressed_entries(node)?)
}

pub(super) fn scatter_nd(node: &Node) -> Outcome {
    scattered(node, addressed_blocks(node)?)
}

pub(super) fn pad(node: &Node) -> Outcome {
    let (x, pads) = (node.input(0)?, node.required_list("pads", 1)?);
    let axes = node.list("axes", 3)?.unwrap_or_else(|| (0..x.rank() as i64).collect());
    if pads.len() != 2 * axes.len() {
        return Err(FormatError::invalid(format_args!(
            "there are {} pads for {} axes",
            pads.len(),
            axes.len()
        )));
    }
    axis_mask(&axes, x.rank())?;
    // A negative pad cuts, before the rest is extended. Each axis has its pad, its cut and what is left.
    let mut shape = x.shape().to_vec();
    let mut kept: Vec<_> = shape.iter().map(|&length| [0, 0, length as i128]).collect();
    for (i, &axis) in axes.iter().enumerate() {
        let axis = position(axis, x.rank(), "axis")?;
        let [before, after] = [pads[i], pads[axes.len() + i]].map(i128::from);
        kept[axis] = [before.max(0), -before.min(0), shape[axis] as i128 + before.min(0) + after.min(0)];
        let length = (shape[axis] as i64).saturating_add(pads[i]).saturating_add(pads[axes.len() + i]);
        shape[axis] = lengths(&[length])?[0];
    }
    let fill = node.optional(2).and_then(|fill| fill.forms().first().cloned());
    let fill = fill.unwrap_or(Form::exact(node.float("value", 0.0)));
    let source: fn(i128, i128) -> i128 = match node.text("mode", "constant") {
        "constant" => |i, _| i,
        "edge" => |i, length| i.clamp(0, length - 1),
        "wrap" => i128::rem_euclid,
        "reflect" => |i, length| length - 1 - (i.rem_euclid((2 * length - 2).max(1)) - (length - 1)).abs(),
        _ => return Err(node.unsupported_choice("mode")),
    };
    Tensor::from_fn(&shape, node.budget, |index| {
        let inside = |axis: usize| {
            let [pad, cut, length] = Some(kept[axis]).filter(|&[.., length]| length > 0)?;
            let place = source(index[axis] as i128 - pad, length);
            (0..length).contains(&place).then(|| (cut + place) as usize)
        };
        let index: Option<Vec<_>> = (0..x.rank()).map(inside).collect();
        Ok(index.map_or(&fill, |index| x.at(&index)).clone())
    })
}

/// The upper or the lower triangle of each matrix.
pub(super) fn triangle(node: &Node) -> Outcome {
    let x = node.input(0)?;
    let shift = node.optional(1).map_or(Ok(0.0), |_| node.scalar(1, "the diagonal"))?;
    let side = if node.int("upper", 1) == 0 { -1.0 } else { 1.0 };
    Tensor::from_fn(x.shape(), node.budget, |index| {
        let &[.., row, column] = index else { return Err(FormatError::invalid("the input is not a matrix")) };
        let is_kept = side * (column as f64 - row as f64 - shift) >= 0.0;
        Ok(if is_kept { x.at(index).clone() } else { Form::ZERO })
    })
}

/// The listed places along one axis.
fn pick(node: &Node, x: &Tensor, axis: usize, picks: &[usize]) -> Outcome {
    let (mut shape, mut source) = (x.shape().to_vec(), vec![0; x.rank()]);
    shape[axis] = picks.len();
    node.budget.spend(picks.len())?;
    Tensor::from_fn(&shape, node.budget, |index| {
        source.copy_from_slice(index);
        source[axis] = picks[index[axis]];
        Ok(x.at(&source).clone())
    })
}

/// The shape of what the second input addresses in the first, and the flat offsets of its entries.
type Addressed = (Vec<usize>, Vec<usize>);

fn gathered(node: &Node, (shape, offsets): Addressed) -> Outcome {
    let forms = node.input(0)?.forms();
    Tensor::vector(offsets.into_iter().map(|offset| forms[offset].clone())).reshaped(&shape)
}

fn scattered(node: &Node, (shape, offsets): Addressed) -> Outcome {
    let adds = match node.text("reduction", "none") {
        "none" => false,
        "add" => true,
        _ => return Err(node.unsupported_choice("reduction")),
    };
    let x = node.input(0)?;
    node.budget.tensor(x.shape())?;
    let mut forms = x.forms().to_vec();
    for (offset, update) in offsets.into_iter().zip(node.input(2)?.reshaped(&shape)?.forms()) {
        forms[offset] = match adds {
            true => Form::sum_of_products([(&forms[offset], &Form::ONE), (update, &Form::ONE)], node.budget)?,
            false => update.clone(),
        };
    }
    Tensor::vector(forms).reshaped(x.shape())
}

/// Each index gives its entry's place along the node's axis.
fn addressed_entries(node: &Node) -> Result<Addressed, FormatError> {
    let (x, indices, axis) = (node.input(0)?, node.input(1)?, node.axis(0)?);
    if indices.rank() != x.rank() || (0..x.rank()).any(|i| i != axis && indices.shape()[i] > x.shape()[i]) {
        return Err(misfit(x, indices));
    }
    let mut offsets = Vec::with_capacity(node.budget.tensor(indices.shape())?);
    for_each_index(indices.shape(), |index| {
        let along = place(indices.at(index), x.shape()[axis])?;
        let step = |offset, i: usize| offset * x.shape()[i] + if i == axis { along } else { index[i] };
        offsets.push((0..x.rank()).fold(0, step));
        Ok(())
    })?;
    Ok((indices.shape().to_vec(), offsets))
}

/// Each row of indices gives the first axes of a block.
fn addressed_blocks(node: &Node) -> Result<Addressed, FormatError> {
    let (x, indices) = (node.input(0)?, node.input(1)?);
    let rows = indices.shape().split_last().filter(|&(depth, _)| (1..=x.rank()).contains(depth));
    let (&depth, rows) = rows.ok_or_else(|| misfit(x, indices))?;
    let (shape, block) = ([rows, &x.shape()[depth..]].concat(), x.shape()[depth..].iter().product::<usize>());
    node.budget.spend(indices.forms().len())?;
    let mut offsets = Vec::with_capacity(node.budget.tensor(&shape)?);
    for row in indices.forms().chunks(depth) {
        let step = |start, (index, &length)| Ok::<_, FormatError>(start * length + place(index, length)?);
        let start = row.iter().zip(x.shape()).try_fold(0, step)? * block;
        offsets.extend(start..start + block);
    }
    Ok((shape, offsets))
}

fn place(index: &Form, length: usize) -> Result<usize, FormatError> {
    position(index.exact_constant("an index")? as i64, length, "index")
}

fn misfit(x: &Tensor, indices: &Tensor) -> FormatError {
    FormatError::invalid(format_args!(
        "indices of shape {:?} do not fit the shape {:?}",
        indices.shape(),
        x.shape()
    ))
}
