//! Operators that give a tensor another shape.

use super::outcome::Outcome;
use crate::affine::{Builder, Form, Tensor, broadcast_shape, position};
use crate::onnx::data_type::DataType;
use crate::onnx::item::Item;
use crate::onnx::node::{Node, axis_mask, lengths};
use crate::{FormatError, limits};

pub(super) fn shape(node: &Node, _: &mut Builder) -> Result<Item, FormatError> {
    let shape = node.item(0).outline()?.shape;
    let rank = shape.len() as i64;
    let [start, end] = [node.int("start", 0), node.int("end", rank)]
        .map(|axis| if axis < 0 { axis + rank } else { axis }.clamp(0, rank) as usize);
    let lengths = shape[start..end.max(start)].iter().map(|&length| Form::exact(length as f64));
    Ok(Item::tensor(Tensor::collected(&[lengths.len()], lengths, node.budget)?, DataType::INT64))
}

pub(super) fn size(node: &Node, _: &mut Builder) -> Result<Item, FormatError> {
    let entries = limits::entries(&node.item(0).outline()?.shape)?;
    Ok(Item::tensor(Tensor::scalar(entries as f64), DataType::INT64))
}

pub(super) fn reshape(node: &Node) -> Outcome {
    let (x, mut wanted) = (node.input(0)?, node.required_list("shape", 1)?);
    if !node.flag("allowzero") {
        for (length, &kept) in wanted.iter_mut().zip(x.shape()).filter(|(length, _)| **length == 0) {
            *length = kept as i64;
        }
    }
    x.reshaped_with_rest(&wanted)
}

pub(super) fn flatten(node: &Node) -> Outcome {
    let x = node.input(0)?;
    let axis = if node.int("axis", 1) == x.rank() as i64 { x.rank() } else { node.axis(1)? };
    let (rows, columns) = x.shape().split_at(axis);
    x.reshaped(&[rows.iter().product(), columns.iter().product()])
}

pub(super) fn squeeze(node: &Node) -> Outcome {
    let x = node.input(0)?;
    let dropped = match node.list("axes", 1)?.filter(|axes| !axes.is_empty()) {
        Some(axes) => axis_mask(&axes, x.rank())?,
        None => x.shape().iter().map(|&length| length == 1).collect(),
    };
    let kept = x.shape().iter().zip(dropped).filter(|(_, dropped)| !dropped);
    x.reshaped(&kept.map(|(&length, _)| length).collect::<Vec<_>>())
}

pub(super) fn unsqueeze(node: &Node) -> Outcome {
    let (x, axes) = (node.input(0)?, node.required_list("axes", 1)?);
    let mut old = x.shape().iter().copied();
    let added = axis_mask(&axes, x.rank() + axes.len())?;
    x.reshaped(
        &added.into_iter().filter_map(|added| if added { Some(1) } else { old.next() }).collect::<Vec<_>>(),
    )
}

pub(super) fn transpose(node: &Node) -> Outcome {
    let x = node.input(0)?;
    let axes = match node.ints("perm") {
        Some(axes) => axes.iter().map(|&axis| position(axis, x.rank(), "axis")).collect::<Result<_, _>>()?,
        None => (0..x.rank()).rev().collect::<Vec<_>>(),
    };
    x.permuted(&axes, node.budget)
}

pub(super) fn concat(node: &Node) -> Outcome {
    Tensor::concatenated(&node.all_inputs()?, node.axis(node.required_int("axis")?)?, node.budget)
}

pub(super) fn expand(node: &Node) -> Outcome {
    let (x, wanted) = (node.input(0)?, lengths(&node.integers(1, "the shape")?)?);
    limits::entries(&wanted)?;
    Tensor::from_fn(&broadcast_shape(x.shape(), &wanted)?, node.budget, |index| Ok(x.at(index).clone()))
}

pub(super) fn tile(node: &Node) -> Outcome {
    let (x, repeats) = (node.input(0)?, lengths(&node.integers(1, "the repeats")?)?);
    if repeats.len() != x.rank() {
        let (found, rank) = (repeats.len(), x.rank());
        return Err(FormatError::invalid(format_args!("there are {found} repeats for {rank} axes")));
    }
    let shape: Vec<_> =
        x.shape().iter().zip(repeats).map(|(length, times)| length.saturating_mul(times)).collect();
    Tensor::from_fn(&shape, node.budget, |index| {
        Ok(x.at(&index.iter().zip(x.shape()).map(|(i, length)| i % length).collect::<Vec<_>>()).clone())
    })
}

pub(super) fn dropout(node: &Node) -> Outcome {
    let trains =
        node.is_not_test() || node.optional(2).is_some() && node.scalar(2, "the training mode")? != 0.0;
    let ratio = || {
        if node.is_input("ratio", 1)? { node.scalar(1, "the ratio") } else { Ok(node.float("ratio", 0.5)) }
    };
    if trains && ratio()? != 0.0 {
        return Err(FormatError::unsupported(
            "the node drops values at random; call `model.eval()` before the export",
        ));
    }
    node.input(0).cloned()
}
