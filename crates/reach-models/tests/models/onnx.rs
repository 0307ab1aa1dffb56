//! A writer of small ONNX files, including those that no exporter would write.

use reach_models::FormatError;
use reach_models::Model;

// The numbers of `TensorProto.DataType`.
pub(crate) const FLOAT: i64 = 1;
pub(crate) const INT8: i64 = 3;
pub(crate) const INT64: i64 = 7;
pub(crate) const BOOL: i64 = 9;
pub(crate) const DOUBLE: i64 = 11;

/// A protocol buffer. The field numbers are those of `onnx.proto`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Message(Vec<u8>);

impl Message {
    pub(crate) fn int(self, field: u64, value: i64) -> Self {
        self.varint(field << 3).varint(value as u64)
    }

    pub(crate) fn bytes(self, field: u64, content: impl AsRef<[u8]>) -> Self {
        let Self(start) = self.varint(field << 3 | 2).varint(content.as_ref().len() as u64);
        Self([&start, content.as_ref()].concat())
    }

    fn varint(mut self, mut value: u64) -> Self {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
        self
    }
}

impl AsRef<[u8]> for Message {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// A graph in double precision, whose output is `y`.
#[derive(Debug, Clone)]
pub(crate) struct Graph(pub(crate) Message);

impl Graph {
    /// With the input `x` of this shape.
    pub(crate) fn new(shape: &[i64]) -> Self {
        Self(Message::default().bytes(12, named("y"))).input("x", shape)
    }

    pub(crate) fn input(self, name: &str, shape: &[i64]) -> Self {
        self.typed_input(name, shape, DOUBLE)
    }

    pub(crate) fn typed_input(self, name: &str, shape: &[i64], data_type: i64) -> Self {
        let new = Message::default;
        let shape = shape.iter().fold(new(), |axes, &length| axes.bytes(1, new().int(1, length)));
        Self(self.0.bytes(11, named(name).bytes(2, new().bytes(1, new().int(1, data_type).bytes(2, shape)))))
    }

    pub(crate) fn constant(self, name: &str, shape: &[i64], values: &[f64]) -> Self {
        self.stored(tensor(name, shape).bytes(9, raw(values)))
    }

    /// A stored vector of `int64`.
    pub(crate) fn integers(self, name: &str, values: &[i64]) -> Self {
        let empty = tensor(name, &[values.len() as i64]).int(2, INT64);
        self.stored(values.iter().fold(empty, |tensor, &value| tensor.int(7, value)))
    }

    pub(crate) fn cast(self, output: &str, input: &str, data_type: i64) -> Self {
        self.node_with(&format!("{output} Cast {input}"), [named("to").int(3, data_type)])
    }

    pub(crate) fn stored(self, tensor: Message) -> Self {
        Self(self.0.bytes(5, tensor))
    }

    pub(crate) fn node(self, line: &str) -> Self {
        self.node_with(line, [])
    }

    pub(crate) fn node_with<const N: usize>(self, line: &str, attributes: [Message; N]) -> Self {
        self.with(attributes.iter().fold(node(line), |node, attribute| node.bytes(5, attribute)))
    }

    pub(crate) fn with(self, node: Message) -> Self {
        Self(self.0.bytes(1, node))
    }

    pub(crate) fn model(&self, opset: i64) -> Message {
        Message::default().int(1, 8).bytes(7, &self.0).bytes(8, Message::default().int(2, opset))
    }

    pub(crate) fn read(&self) -> Result<Model, FormatError> {
        crate::read("model.onnx", self.model(18))
    }
}

/// `line` is the output, the operator and the inputs, with spaces between.
pub(crate) fn node(line: &str) -> Message {
    let fields = [2, 4].into_iter().chain(std::iter::repeat(1));
    fields.zip(line.split(' ')).fold(Message::default(), |node, (field, word)| node.bytes(field, word))
}

/// The start of an attribute, a function or a value's description.
pub(crate) fn named(name: &str) -> Message {
    Message::default().bytes(1, name)
}

/// A tensor without its values.
pub(crate) fn tensor(name: &str, shape: &[i64]) -> Message {
    shape
        .iter()
        .fold(Message::default(), |tensor, &length| tensor.int(1, length))
        .int(2, DOUBLE)
        .bytes(8, name)
}

pub(crate) fn raw(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}
