//! Operators that pick entries by constant indices.

use super::super::node::{axis_mask, lengths};
use super::{Node, Outcome, Tensor, Value};
use crate::FormatError;
use crate::model::affine::{Form, broadcast_shape, position};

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
    let (Value { tensor: x, element }, axis) = (node.value(0)?, node.axis(0)?);
    let length = x.shape()[axis];
    let sizes = match node.list("split", 1)?.filter(|sizes| !sizes.is_empty()) {
        Some(sizes) => lengths(&sizes)?,
        None => {
            let size = length.div_ceil(node.outputs);
            (0..node.outputs).map(|part| size.min(length.saturating_sub(part * size))).collect()
        }
    };
    if sizes.len() != node.outputs || sizes.iter().fold(0, |sum, &size| size.saturating_add(sum)) != length {
        return Err(FormatError::invalid(format_args!(
            "the parts do not add up to the axis's length of {length}"
        )));
    }
    let mut places = 0..length;
    let part = |size| {
        let picks: Vec<_> = places.by_ref().take(size).collect();
        Ok(Value { tensor: pick(node, x, axis, &picks)?, element: *element })
    };
    sizes.into_iter().map(part).collect()
}

pub(super) fn gather(node: &Node) -> Outcome {
    let (x, axis) = (node.input(0)?, node.axis(0)?);
    let picks =
        node.integers(1, "an index")?.into_iter().map(|index| position(index, x.shape()[axis], "index"));
    let shape = [&x.shape()[..axis], node.input(1)?.shape(), &x.shape()[axis + 1..]].concat();
    pick(node, x, axis, &picks.collect::<Result<Vec<_>, _>>()?)?.reshaped(&shape)
}

pub(super) fn gather_elements(node: &Node) -> Outcome {
    let (x, indices, axis) = (node.input(0)?, node.input(1)?, node.axis(0)?);
    if indices.rank() != x.rank() || (0..x.rank()).any(|i| i != axis && indices.shape()[i] > x.shape()[i]) {
        return Err(misfit(x, indices));
    }
    Tensor::from_fn(indices.shape(), node.budget, |index| {
        let mut source = index.to_vec();
        source[axis] = place(indices.at(index), x.shape()[axis])?;
        Ok(x.at(&source).clone())
    })
}

pub(super) fn gather_nd(node: &Node) -> Outcome {
    if node.flag("batch_dims") {
        return Err(FormatError::unsupported("`batch_dims` other than 0 is not supported"));
    }
    let (shape, offsets) = addressed(node)?;
    let forms = node.input(0)?.forms();
    Tensor::vector(offsets.into_iter().map(|offset| forms[offset].clone())).reshaped(&shape)
}

pub(super) fn scatter_nd(node: &Node) -> Outcome {
    if node.text("reduction", "none") != "none" {
        return Err(node.unsupported_choice("reduction"));
    }
    let (x, (shape, offsets)) = (node.input(0)?, addressed(node)?);
    node.budget.tensor(x.shape())?;
    let mut forms = x.forms().to_vec();
    for (offset, update) in offsets.into_iter().zip(node.input(2)?.reshaped(&shape)?.forms()) {
        forms[offset] = update.clone();
    }
    Tensor::vector(forms).reshaped(x.shape())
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
    let (mut shape, mut before) = (x.shape().to_vec(), vec![0; x.rank()]);
    for (i, &axis) in axes.iter().enumerate() {
        let axis = position(axis, x.rank(), "axis")?;
        before[axis] = i128::from(pads[i]);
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
            let length = Some(x.shape()[axis]).filter(|&length| length > 0)?;
            usize::try_from(source(index[axis] as i128 - before[axis], length as i128))
                .ok()
                .filter(|&i| i < length)
        };
        let index: Option<Vec<_>> = (0..x.rank()).map(inside).collect();
        Ok(index.map_or(&fill, |index| x.at(&index)).clone())
    })
}

pub(super) fn select(node: &Node) -> Result<Vec<Value>, FormatError> {
    let (condition, yes, no) = (node.input(0)?, node.input(1)?, node.input(2)?);
    let shape = broadcast_shape(condition.shape(), &broadcast_shape(yes.shape(), no.shape())?)?;
    let tensor = Tensor::from_fn(&shape, node.budget, |index| {
        let holds = condition.at(index).exact_constant("the condition")? != 0.0;
        Ok(if holds { yes } else { no }.at(index).clone())
    })?;
    Ok(vec![Value { tensor, element: node.value(1)?.element }])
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

/// The shape and the flat offsets of the blocks of the first input that the rows of the second address.
fn addressed(node: &Node) -> Result<(Vec<usize>, Vec<usize>), FormatError> {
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
