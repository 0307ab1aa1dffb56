//! Operators that pick entries by constant indices.

use super::outcome::Outcome;
use crate::FormatError;
use crate::affine::{Form, Tensor, position};
use crate::onnx::item::Value;
use crate::onnx::node::{Node, axis_mask, lengths};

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
        // By the specification this picks nothing, but ONNX Runtime goes back to the start.
        if step < 0 && [i32::MAX.into(), i64::MAX].contains(&end) {
            return Err(FormatError::unsupported(format_args!(
                "runtimes differ on a slice that goes backwards to {end}; give it a negative end"
            )));
        }
        node.reserve::<usize>(x.shape()[axis])?;
        let picks: Vec<_> = if step > 0 {
            (start.clamp(0, length) as usize..end.clamp(0, length) as usize).step_by(stride).collect()
        } else {
            let (last, first) = (end.clamp(-1, length - 1), start.max(0).min(length - 1));
            ((last + 1) as usize..(first + 1) as usize).rev().step_by(stride).collect()
        };
        sliced = sliced.picked(axis, &picks, node.budget)?;
    }
    Ok(sliced)
}

pub(super) fn split(node: &Node) -> Result<Vec<Value>, FormatError> {
    let length = node.input(0)?.shape()[node.axis(0)?];
    let sizes = match node.list("split", 1)?.filter(|sizes| !sizes.is_empty()) {
        Some(sizes) => lengths(&sizes)?,
        None if !node.has("num_outputs") && length % node.outputs != 0 => {
            let parts = node.outputs;
            return Err(FormatError::invalid(format_args!(
                "a length of {length} has no {parts} equal parts"
            )));
        }
        None => {
            let mut sizes = equal_parts(length, length.div_ceil(node.outputs));
            sizes.resize(node.outputs, 0);
            sizes
        }
    };
    let outputs = node.outputs as i64;
    if let Some(count) =
        [sizes.len() as i64, node.int("num_outputs", outputs)].into_iter().find(|&n| n != outputs)
    {
        return Err(FormatError::invalid(format_args!("there are {count} parts for {outputs} outputs")));
    }
    parts(node, &sizes)
}

/// Parts of `size`, and a last one with what is left of `length`.
pub(super) fn equal_parts(length: usize, size: usize) -> Vec<usize> {
    (0..length).step_by(size.max(1)).map(|start| size.min(length - start)).collect()
}

/// The first input, cut along the node's axis.
pub(super) fn parts(node: &Node, sizes: &[usize]) -> Result<Vec<Value>, FormatError> {
    let (Value { tensor: x, data_type }, axis) = (node.value(0)?, node.axis(0)?);
    let length = x.shape()[axis];
    if sizes.iter().fold(0, |sum, &size| size.saturating_add(sum)) != length {
        return Err(FormatError::invalid(format_args!(
            "the parts do not add up to the axis's length of {length}"
        )));
    }
    node.reserve::<usize>(length)?;
    let mut places = 0..length;
    let part = |&size| {
        let picks: Vec<_> = places.by_ref().take(size).collect();
        Ok(Value { tensor: x.picked(axis, &picks, node.budget)?, data_type: *data_type })
    };
    sizes.iter().map(part).collect()
}

pub(super) fn gather(node: &Node) -> Outcome {
    let (x, axis) = (node.input(0)?, node.axis(0)?);
    let picks =
        node.integers(1, "an index")?.into_iter().map(|index| position(index, x.shape()[axis], "index"));
    let shape = [&x.shape()[..axis], node.input(1)?.shape(), &x.shape()[axis + 1..]].concat();
    x.picked(axis, &picks.collect::<Result<Vec<_>, _>>()?, node.budget)?.reshaped(&shape)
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
    let fill = match node.is_input("value", 2)? {
        true => node.single(2, "the constant")?.clone(),
        false => Form::exact(node.float("value", 0.0)),
    };
    let source: fn(i128, i128) -> i128 = match node.text("mode", "constant") {
        "constant" => |i, _| i,
        "edge" => |i, length| i.clamp(0, length - 1),
        "wrap" => i128::rem_euclid,
        "reflect" => |i, length| length - 1 - (i.rem_euclid((2 * length - 2).max(1)) - (length - 1)).abs(),
        _ => return Err(node.unsupported_choice("mode")),
    };
    let lacks_entries = kept.iter().any(|&[.., length]| length <= 0) && !shape.contains(&0);
    if lacks_entries && node.text("mode", "constant") != "constant" {
        return Err(FormatError::invalid("the padding repeats the entries of an axis that has none"));
    }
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
    let shift = node.optional(1).map_or(Ok(0), |_| node.integer(1, "the diagonal"))? as f64;
    let side = if node.int("upper", 1) == 0 { -1.0 } else { 1.0 };
    Tensor::from_fn(x.shape(), node.budget, |index| {
        let &[.., row, column] = index else { return Err(FormatError::invalid("the input is not a matrix")) };
        let is_kept = side * (column as f64 - row as f64 - shift) >= 0.0;
        Ok(if is_kept { x.at(index).clone() } else { Form::ZERO })
    })
}
