//! Nodes whose entries cannot be computed, but whose shapes can.
//!
//! Exporters take the shape of tensors whose entries they never use, such as the standard deviation of a
//! policy that acts by its mean. Such a node gives [`Item::Unknown`], which keeps the refusal for later.

use std::rc::Rc;

use super::table::Operator;
use crate::FormatError;
use crate::affine::{Builder, Form, Tensor};
use crate::onnx::item::Item;
use crate::onnx::node::{Node, label};
use crate::onnx::opset;
use crate::onnx::proto::NodeProto;
use crate::onnx::signature::{self, Role};

/// The outputs of a node that was refused for `cause`, or else that refusal.
pub(super) fn outputs(
    proto: &NodeProto,
    operator: Option<Operator>,
    node: &Node,
    builder: &mut Builder,
    cause: FormatError,
) -> Result<Vec<Item>, FormatError> {
    let examples = match operator {
        Some(operator) => on_ones(proto, node).and_then(|node| operator.apply(&node, None, builder)).ok(),
        None => opset::keeps_its_shape(&proto.domain, &proto.op_type).then(|| vec![node.item(0).clone()]),
    };
    let outlines =
        examples.and_then(|items| items.iter().map(|item| item.outline().ok()).collect::<Option<Vec<_>>>());
    let Some(outlines) = outlines else { return Err(cause) };
    let cause = Rc::new(cause.at_key(label(proto)));
    Ok(outlines.into_iter().map(|outline| Item::Unknown(outline, Rc::clone(&cause))).collect())
}

/// The same node with ones for the entries that have no effect on shapes. Every operator can compute with those.
fn on_ones<'a>(proto: &NodeProto, node: &Node<'a>) -> Result<Node<'a>, FormatError> {
    let input = |(index, item): (usize, &Item)| match (signature::role(&proto.op_type, index), item) {
        (Some(Role::Setting), _) | (_, Item::Absent) => Ok(item.clone()),
        _ => {
            let outline = item.outline()?;
            Ok(Item::tensor(
                Tensor::from_fn(&outline.shape, node.budget, |_| Ok(Form::ONE))?,
                outline.data_type,
            ))
        }
    };
    let inputs = node.inputs.iter().enumerate().map(input).collect::<Result<Vec<_>, FormatError>>()?;
    Node::new(inputs.into_iter(), node.attributes.clone(), node.outputs, node.opset, node.budget)
}
