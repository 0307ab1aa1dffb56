//! Comparisons, and the choices that rest on them.

use super::constant;
use crate::FormatError;
use crate::affine::{Builder, Tensor, broadcast_shape};
use crate::onnx::data_type::DataType;
use crate::onnx::item::Item;
use crate::onnx::node::Node;

/// Whether input `larger`, which is 0 or 1, exceeds the other. `holds` is the test on two constants.
pub(super) fn compare(node: &Node, larger: usize, holds: fn(f64, f64) -> bool) -> Result<Item, FormatError> {
    let sides = [node.input(larger)?, node.input(1 - larger)?];
    if sides.iter().all(|side| side.is_constant()) {
        return Ok(Item::tensor(constant::compare(node, holds)?, DataType::Boolean));
    }
    Ok(Item::Comparison(sides.map(Tensor::clone), DataType::Boolean))
}

pub(super) fn not(node: &Node, _: &mut Builder) -> Result<Item, FormatError> {
    if let Item::Comparison([larger, smaller], _) = node.item(0) {
        return Ok(Item::Comparison([smaller.clone(), larger.clone()], DataType::Boolean));
    }
    Ok(Item::tensor(constant::map(node, |value| f64::from(value == 0.0))?, DataType::Boolean))
}

pub(super) fn select(node: &Node, builder: &mut Builder) -> Result<Item, FormatError> {
    let (yes, no) = (node.input(1)?, node.input(2)?);
    let tensor = if let Item::Comparison(sides, _) = node.item(0) {
        builder.choose(sides.each_ref(), [yes, no])?
    } else {
        let condition = node.input(0)?;
        let shape = broadcast_shape(condition.shape(), &broadcast_shape(yes.shape(), no.shape())?)?;
        Tensor::from_fn(&shape, node.budget, |index| {
            let holds = condition.at(index).exact_constant("the condition")? != 0.0;
            Ok(if holds { yes } else { no }.at(index).clone())
        })?
    };
    Ok(Item::tensor(tensor, node.value(1)?.data_type))
}
