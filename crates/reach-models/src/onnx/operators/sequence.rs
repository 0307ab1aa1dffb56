//! Lists of tensors, which PyTorch writes for `split`, `unbind` and `stack`.

use super::indexing;
use crate::FormatError;
use crate::affine::{Builder, TENSOR_BYTES, Tensor, position};
use crate::onnx::data_type::DataType;
use crate::onnx::item::{Item, Value};
use crate::onnx::node::{Node, lengths};
use crate::onnx::scope::NAME_COST;

pub(super) fn construct(node: &Node, _: &mut Builder) -> Result<Item, FormatError> {
    Item::sequence(node.inputs.iter().map(|item| item.value().cloned()), node.budget)
}

pub(super) fn at(node: &Node, _: &mut Builder) -> Result<Item, FormatError> {
    let values = node.sequence()?;
    let place = position(node.integer(1, "the position")?, values.len(), "position")?;
    Ok(Item::Tensor(values[place].clone()))
}

pub(super) fn length(node: &Node, _: &mut Builder) -> Result<Item, FormatError> {
    Ok(Item::tensor(Tensor::scalar(node.sequence()?.len() as f64), DataType::INT64))
}

pub(super) fn split(node: &Node, _: &mut Builder) -> Result<Item, FormatError> {
    let (shape, axis) = (node.input(0)?.shape(), node.axis(0)?);
    let is_given = !matches!(node.item(1), Item::Absent);
    let mut sizes = if is_given { lengths(&node.integers(1, "the split")?)? } else { vec![1] };
    if !is_given || node.input(1)?.rank() == 0 {
        node.reserve::<usize>(shape[axis])?;
        sizes = indexing::equal_parts(shape[axis], sizes[0]);
    }
    let mut parts = indexing::parts(node, &sizes)?;
    if !is_given && node.int("keepdims", 1) == 0 {
        for Value { tensor, .. } in &mut parts {
            *tensor = tensor.reshaped(&[&shape[..axis], &shape[axis + 1..]].concat())?;
        }
    }
    Item::sequence(parts.into_iter().map(Ok), node.budget)
}

pub(super) fn concat(node: &Node, _: &mut Builder) -> Result<Item, FormatError> {
    let (values, added) = (node.sequence()?, usize::from(node.flag("new_axis")));
    let first = values.first().ok_or_else(|| FormatError::invalid("the sequence is empty"))?;
    let axis = position(node.required_int("axis")?, first.tensor.rank() + added, "axis")?;
    node.budget.spend(NAME_COST * values.len())?;
    node.reserve::<[u8; TENSOR_BYTES]>(values.len())?;
    let part = |Value { tensor, .. }: &Value| {
        let (before, after) = tensor.shape().split_at(axis.min(tensor.rank()));
        tensor.reshaped(&[before, &[1][..added], after].concat())
    };
    let parts = values.iter().map(part).collect::<Result<Vec<_>, _>>()?;
    Ok(Item::tensor(Tensor::concatenated(&parts, axis, node.budget)?, first.data_type))
}
