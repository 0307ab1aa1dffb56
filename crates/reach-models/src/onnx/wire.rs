//! Decoding, after a pass over every field. That pass finds the fields that a decoder would skip without
//! a word, and counts the memory: two bytes of a file can stand for a message of hundreds.

use std::collections::BTreeSet;

use prost::Message;
use prost::encoding::{WireType, decode_key, decode_varint};

use super::proto::{self, ModelProto};
use crate::FormatError;
use crate::limits::{self, Budget, bytes_of};
use crate::reading::words::listed;

/// The version of `onnx.proto` whose fields [`Kind::field`] lists.
const IR_VERSION: i64 = 14;
/// The work on a message, or on a name.
const MESSAGE_COST: usize = 32;

/// An unknown field is named in `assumptions` if the file is of a later version, and else refused.
pub(super) fn decode(
    bytes: &[u8],
    budget: &Budget,
    assumptions: &mut Vec<String>,
) -> Result<ModelProto, FormatError> {
    let mut unknown = BTreeSet::new();
    account(bytes, Kind::Model, 0, budget, &mut unknown)?;
    let model = ModelProto::decode(bytes).map_err(damaged)?;
    if !unknown.is_empty() {
        let fields = listed(unknown.iter().map(|(kind, number)| format!("{kind:?}.{number}")));
        let version = model.ir_version;
        if version <= IR_VERSION {
            return Err(damaged(format_args!("IR version {version} does not define the fields {fields}")));
        }
        assumptions.push(format!("the unknown fields {fields} of IR version {version} have no effect"));
    }
    Ok(model)
}

/// A message of `onnx.proto`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Model,
    OperatorSetId,
    Function,
    Graph,
    Node,
    Attribute,
    Tensor,
    SparseTensor,
    StringStringEntry,
    ValueInfo,
    Type,
    TensorType,
    TensorShape,
    Dimension,
}

/// What becomes of a field.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Field {
    Message(Kind),
    /// Text, bytes, or floats, which take as much room as in the file.
    Bytes,
    /// Integers, of which the file may pack one into each byte.
    Integers,
    /// It has no effect on what the graph computes, or the code that would need it refuses for another sign.
    Skipped,
}

impl Kind {
    fn field(self, number: u32) -> Option<Field> {
        use Field::{Bytes, Integers, Message, Skipped};
        Some(match (self, number) {
            (Self::Model, 1) => Integers,
            (Self::Model, 7) | (Self::Attribute, 6) => Message(Self::Graph),
            (Self::Model, 8) | (Self::Function, 9) => Message(Self::OperatorSetId),
            (Self::Model, 25) => Message(Self::Function),
            // The producer, documentation, metadata, how to train it, and the devices to run it on.
            (Self::Model, 2..=6 | 14 | 20 | 26) => Skipped,

            (Self::Function, 1 | 4 | 5 | 10 | 13) => Bytes,
            (Self::Function, 7) | (Self::Graph, 1) => Message(Self::Node),
            (Self::Function, 11) | (Self::Node, 5) => Message(Self::Attribute),
            // Retired version marks, the names of its attributes, documentation, inferred types, metadata.
            (Self::Function, 2 | 3 | 6 | 8 | 12 | 14) => Skipped,

            (Self::Graph, 5) | (Self::Attribute, 5) | (Self::SparseTensor, 1 | 2) => Message(Self::Tensor),
            (Self::Graph, 15) | (Self::Attribute, 22) => Message(Self::SparseTensor),
            (Self::Graph, 11 | 12) => Message(Self::ValueInfo),
            // Its name, documentation, inferred types, hints for quantisers, metadata.
            (Self::Graph, 2 | 10 | 13 | 14 | 16) => Skipped,

            (Self::Node, 1..=4 | 7 | 8) => Bytes,
            // Documentation, metadata, devices.
            (Self::Node, 6 | 9 | 10) => Skipped,

            (Self::Attribute, 1 | 2 | 4 | 7 | 21) => Bytes,
            (Self::Attribute, 3 | 8 | 20) => Integers,
            // Documentation, and values of the types that no signature accepts.
            (Self::Attribute, 9..=11 | 13..=15 | 23) => Skipped,

            (Self::Tensor, 1 | 2 | 5 | 7 | 11 | 14) | (Self::SparseTensor, 3) => Integers,
            (Self::Tensor, 3 | 4 | 8..=10) => Bytes,
            (Self::Tensor, 13) => Message(Self::StringStringEntry),
            // The entries of a tensor of strings, documentation, metadata.
            (Self::Tensor, 6 | 12 | 16) => Skipped,

            (Self::OperatorSetId | Self::ValueInfo, 1) | (Self::StringStringEntry, 1 | 2) => Bytes,
            (Self::OperatorSetId, 2) | (Self::TensorType | Self::Dimension, 1) => Integers,
            (Self::ValueInfo, 2) => Message(Self::Type),
            (Self::Type, 1) => Message(Self::TensorType),
            (Self::TensorType, 2) => Message(Self::TensorShape),
            (Self::TensorShape, 1) => Message(Self::Dimension),
            // Documentation, metadata, names for types and axes, and the types that no chosen input may have.
            (Self::ValueInfo, 3 | 4) | (Self::Type, 4..=9) | (Self::Dimension, 2 | 3) => Skipped,
            _ => return None,
        })
    }

    /// The size of the decoded message.
    fn size(self) -> usize {
        match self {
            Self::Model => size_of::<ModelProto>(),
            Self::OperatorSetId => size_of::<proto::OperatorSetIdProto>(),
            Self::Function => size_of::<proto::FunctionProto>(),
            Self::Graph => size_of::<proto::GraphProto>(),
            Self::Node => size_of::<proto::NodeProto>(),
            Self::Attribute => size_of::<proto::AttributeProto>(),
            Self::Tensor => size_of::<proto::TensorProto>(),
            Self::SparseTensor => size_of::<proto::SparseTensorProto>(),
            Self::StringStringEntry => size_of::<proto::StringStringEntryProto>(),
            Self::ValueInfo => size_of::<proto::ValueInfoProto>(),
            Self::Dimension => size_of::<proto::Dimension>(),
            // These lie inside their parents.
            Self::Type | Self::TensorType | Self::TensorShape => 0,
        }
    }
}

/// Counts what decoding the message will cost, and adds the fields that ONNX does not define to `unknown`.
fn account(
    mut bytes: &[u8],
    kind: Kind,
    depth: usize,
    budget: &Budget,
    unknown: &mut BTreeSet<(Kind, u32)>,
) -> Result<(), FormatError> {
    let mut previous = None;
    while !bytes.is_empty() {
        let (number, wire_type) = decode_key(&mut bytes).map_err(damaged)?;
        let length = match wire_type {
            WireType::Varint => decode_varint(&mut bytes).map(|_| 0).map_err(damaged)?,
            WireType::ThirtyTwoBit => 4,
            WireType::SixtyFourBit => 8,
            WireType::LengthDelimited => decode_varint(&mut bytes).map_err(damaged)?,
            WireType::StartGroup | WireType::EndGroup => return Err(damaged("a field has no valid type")),
        };
        let content = usize::try_from(length).ok().and_then(|length| bytes.split_off(..length));
        let content = content.ok_or_else(|| damaged("a field runs past the end"))?;
        let Some(field) = kind.field(number) else {
            budget.spend(MESSAGE_COST)?;
            // A tree's nodes are at least half full.
            budget.keep(bytes_of::<(Kind, u32)>(2))?;
            unknown.insert((kind, number));
            continue;
        };

        // A list starts with room for four entries, and then doubles.
        let slots = if previous.replace(number) == Some(number) { 2 } else { 4 };
        let (work, memory) = match field {
            Field::Skipped => (1, 0),
            _ if wire_type != WireType::LengthDelimited => (1, slots * size_of::<i64>()),
            Field::Message(inner) => (MESSAGE_COST, bytes_of::<u8>(slots * inner.size())),
            Field::Bytes => (MESSAGE_COST, bytes_of::<String>(slots) + bytes_of::<u8>(2 * content.len())),
            Field::Integers => (MESSAGE_COST + content.len(), bytes_of::<i64>(slots + 2 * content.len())),
        };
        budget.spend(work)?;
        budget.keep(memory)?;
        if let Field::Message(inner) = field {
            let depth = if inner == Kind::Graph { limits::deeper(depth)? } else { depth };
            account(content, inner, depth, budget, unknown)?;
        }
    }
    Ok(())
}

fn damaged(cause: impl std::fmt::Display) -> FormatError {
    FormatError::invalid(format_args!("the file is not ONNX, or is damaged or cut short: {cause}"))
}
