//! The operators, as the ONNX specification defines them from opset 6 on.

mod activation;
mod arithmetic;
mod cast;
mod condition;
mod constant;
mod contraction;
mod einsum;
mod indexing;
mod outcome;
mod scatter;
mod sequence;
mod shape;
mod table;
mod unknown;
mod window;

pub use self::table::ONNX_OPERATORS;
use self::table::Operator;
use super::item::{Item, Value};
use super::node::Node;
use super::proto::NodeProto;
use super::{opset, signature};
use crate::affine::Builder;
use crate::{ErrorKind, FormatError};

/// The node's outputs. `stored` is the tensor in its attributes.
pub(super) fn run(
    proto: &NodeProto,
    node: &mut Node,
    stored: Option<Value>,
    builder: &mut Builder,
) -> Result<Vec<Item>, FormatError> {
    let operator = Operator::of(proto);
    let outcome = match operator {
        Some(operator) => {
            signature::check(&proto.op_type, node)?;
            arithmetic::align_old_broadcast(&proto.op_type, node)?;
            operator.apply(node, stored, builder)
        }
        None => Err(unsupported(proto, node)),
    };
    match outcome {
        Err(cause) if cause.kind() == ErrorKind::Unsupported => {
            unknown::outputs(proto, operator, node, builder, cause)
        }
        outcome => outcome,
    }
}

/// Whether ONNX itself may define an operator of this name. Its further domains count as a whole.
pub(super) fn is_taken(domain: &str, name: &str) -> bool {
    domain.starts_with("ai.onnx.")
        || opset::is_standard(domain) && (ONNX_OPERATORS.contains(&name) || opset::is_unread(name))
}

fn unsupported(proto: &NodeProto, node: &Node) -> FormatError {
    // The first node that cannot be computed is the one to stop before.
    if let Some(Item::Unknown(_, cause)) = node.inputs.iter().find(|item| matches!(item, Item::Unknown(..))) {
        return FormatError::clone(cause);
    }
    let domain = if opset::is_standard(&proto.domain) { String::new() } else { format!("{}.", proto.domain) };
    let advice = match (node.optional(0), proto.input.first()) {
        _ if opset::draws_at_random(&proto.domain, &proto.op_type) => {
            "; it draws at random, so export the deterministic action".into()
        }
        (Some(input), Some(name)) if !input.is_constant() => {
            format!("; to stop before it, set output to `{name}`")
        }
        _ => String::new(),
    };
    FormatError::unsupported(format_args!("the operator {domain}{} is not supported{advice}", proto.op_type))
}
