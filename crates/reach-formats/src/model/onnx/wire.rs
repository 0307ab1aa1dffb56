//! Decoding, after a pass that counts: two bytes of a file can stand for a message of hundreds.

use prost::Message;
use prost::encoding::{WireType, decode_key, decode_varint};

use super::proto::ModelProto;
use crate::FormatError;
use crate::model::limits::{self, Budget};

/// What a message, or a name, takes from the budget.
const MESSAGE_COST: usize = 32;

pub(super) fn decode(bytes: &[u8], budget: &Budget) -> Result<ModelProto, FormatError> {
    account(bytes, Kind::Model, 0, budget)?;
    ModelProto::decode(bytes).map_err(damaged)
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Model,
    Function,
    Graph,
    Node,
    Attribute,
    Tensor,
    ValueInfo,
    Type,
    TensorType,
    Shape,
}

fn account(mut bytes: &[u8], kind: Kind, depth: usize, budget: &Budget) -> Result<(), FormatError> {
    use Kind::*;
    while !bytes.is_empty() {
        let (field, wire_type) = decode_key(&mut bytes).map_err(damaged)?;
        let length = match wire_type {
            WireType::Varint => decode_varint(&mut bytes).map(|_| 0).map_err(damaged)?,
            WireType::ThirtyTwoBit => 4,
            WireType::SixtyFourBit => 8,
            WireType::LengthDelimited => decode_varint(&mut bytes).map_err(damaged)?,
            WireType::StartGroup | WireType::EndGroup => return Err(damaged("a field has no valid type")),
        };
        let content = usize::try_from(length).ok().and_then(|length| bytes.split_off(..length));
        let content = content.ok_or_else(|| damaged("a field runs past the end"))?;
        if wire_type != WireType::LengthDelimited {
            budget.spend(1)?;
            continue;
        }
        let is_packed_integers = matches!((kind, field), (Tensor, 1 | 5 | 7 | 11) | (Attribute, 8));
        budget.spend(MESSAGE_COST + if is_packed_integers { content.len() } else { 0 })?;
        let inner = match (kind, field) {
            (Model, 7) | (Attribute, 6) => Graph,
            (Model, 25) => Function,
            (Graph, 1) | (Function, 7) => Node,
            (Node, 5) | (Function, 11) => Attribute,
            (Graph, 5) | (Attribute, 5) => Tensor,
            (Graph, 11 | 12) => ValueInfo,
            (ValueInfo, 2) => Type,
            (Type, 1) => TensorType,
            (TensorType, 2) => Shape,
            _ => continue,
        };
        account(content, inner, if inner == Graph { limits::deeper(depth)? } else { depth }, budget)?;
    }
    Ok(())
}

fn damaged(cause: impl std::fmt::Display) -> FormatError {
    FormatError::invalid(format_args!("the file is not ONNX, or is damaged or cut short: {cause}"))
}
