//! The inputs and attributes that each operator accounts for. A node with any other is refused.
//!
//! Where opsets spell one thing in two ways, as an attribute and then as an input, either is read in any opset.

use super::item::Item;
use super::node::Node;
use super::opset::NUMPY_OPSET;
use super::proto::AttributeProto;
use crate::FormatError;
use crate::reading::words::{count, quoted};

/// What an input is to its operator.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// All operands of a node have one type. Their entries have no effect on the shape of a result.
    Operand,
    /// An operand with a type of its own, such as a condition or an exponent.
    Foreign,
    /// Its entries may decide the shape of a result.
    Setting,
}

/// The type of an attribute.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Float,
    Int,
    /// An integer that is 0 or 1. Runtimes disagree on what another means.
    Flag,
    Text,
    Tensor,
    Graph,
    Floats,
    Ints,
    SparseTensor,
}

use Kind::{Flag, Float, Floats, Graph, Int, Ints, SparseTensor, Tensor, Text};
use Role::{Foreign, Operand, Setting};

/// The role of the input at `index`, unless the operator has none there.
pub(super) fn role(operator: &str, index: usize) -> Option<Role> {
    let roles: &[Role] = match operator {
        "Concat" | "Max" | "Mean" | "Min" | "SequenceConstruct" | "Sum" => return Some(Operand),
        "Constant" => &[],
        "Add" | "And" | "Div" | "Einsum" | "Equal" | "Greater" | "GreaterOrEqual" | "Less"
        | "LessOrEqual" | "MatMul" | "Mod" | "Mul" | "Or" | "PRelu" | "Sub" | "Xor" => &[Operand; 2],
        "Clip" | "Conv" | "ConvTranspose" | "Gemm" => &[Operand; 3],
        "BatchNormalization" => &[Operand; 5],
        "CastLike" | "Pow" => &[Operand, Foreign],
        "Where" => &[Foreign, Operand, Operand],
        "CumSum" | "Expand" | "Gather" | "GatherElements" | "GatherND" | "ReduceL2" | "ReduceMax"
        | "ReduceMean" | "ReduceMin" | "ReduceProd" | "ReduceSum" | "Reshape" | "Split"
        | "SplitToSequence" | "Squeeze" | "Tile" | "Trilu" | "Unsqueeze" => &[Operand, Setting],
        "Dropout" => &[Operand, Setting, Setting],
        "Pad" => &[Operand, Setting, Operand, Setting],
        "ScatterElements" | "ScatterND" => &[Operand, Setting, Operand],
        "Slice" => &[Operand, Setting, Setting, Setting, Setting],
        "ConcatFromSequence" | "ConstantOfShape" | "If" | "SequenceLength" | "SequenceMap" => &[Setting],
        "SequenceAt" => &[Setting; 2],
        "Range" => &[Setting; 3],
        _ => &[Operand],
    };
    roles.get(index).copied()
}

/// Refuses a node that has more than its operator accounts for.
pub(super) fn check(operator: &str, node: &Node) -> Result<(), FormatError> {
    for (&name, attribute) in &node.attributes {
        let kind = attribute_kind(operator, name, node.opset).ok_or_else(|| {
            FormatError::unsupported(format_args!(
                "the attribute {} is not supported on {operator}",
                quoted(name)
            ))
        })?;
        if !kind.describes(attribute) {
            return Err(FormatError::invalid(format_args!(
                "the attribute `{name}` must be {}",
                kind.in_words()
            )));
        }
    }
    let mut operand_type = None;
    for (index, item) in node.inputs.iter().enumerate() {
        match (role(operator, index), item) {
            (_, Item::Absent) => {}
            (None, _) => {
                let found = count(node.inputs.len(), "input");
                let most = (0..index).filter(|&i| role(operator, i).is_some()).count();
                return Err(FormatError::unsupported(format_args!(
                    "the node has {found}, but {operator} is supported with at most {most}"
                )));
            }
            (Some(Operand), Item::Tensor(value)) => {
                // All floating-point types stand for real numbers, so a mix of them has one meaning.
                let (first, own) = (*operand_type.get_or_insert(value.data_type), value.data_type);
                if first != own && !(first.is_float() && own.is_float()) {
                    return Err(FormatError::invalid(format_args!(
                        "the operands have the types {first} and {own}; cast them to one"
                    )));
                }
            }
            _ => {}
        }
    }
    Ok(())
}

/// Whether the operator has the attributes `broadcast` and `axis` before [`NUMPY_OPSET`].
pub(super) fn has_old_broadcast(operator: &str) -> bool {
    matches!(
        operator,
        "Add" | "And" | "Div" | "Equal" | "Greater" | "Less" | "Mul" | "Or" | "Pow" | "Sub" | "Xor"
    )
}

fn attribute_kind(operator: &str, name: &str, opset: i64) -> Option<Kind> {
    let has_window = matches!(operator, "AveragePool" | "Conv" | "ConvTranspose" | "MaxPool");
    let is_reduction = operator.starts_with("Reduce");
    Some(match (operator, name) {
        // These have no effect: a hint to reuse memory, leave to broadcast, what only training or an
        // unsupported output or type reads, and the precision of sums that are taken exactly here.
        (_, "consumed_inputs") => Ints,
        (_, "broadcast") if has_old_broadcast(operator) || operator == "Gemm" => Flag,
        ("BatchNormalization", "momentum") => Float,
        ("Dropout", "seed") | ("Range", "stash_type") => Int,
        ("MaxPool", "storage_order") | ("Cast" | "CastLike", "saturate") => Flag,
        ("Cast" | "CastLike", "round_mode") => Text,
        // The shapes of the statistics say the same.
        ("BatchNormalization", "spatial") => Flag,

        (_, "axis") if has_old_broadcast(operator) && opset < NUMPY_OPSET => Int,
        (_, "auto_pad") if has_window => Text,
        (_, "dilations" | "kernel_shape" | "pads" | "strides") if has_window => Ints,
        (_, "axes") if is_reduction => Ints,
        (_, "keepdims" | "noop_with_empty_axes") if is_reduction => Flag,
        (
            "Concat" | "ConcatFromSequence" | "Flatten" | "Gather" | "GatherElements" | "ScatterElements"
            | "Split" | "SplitToSequence",
            "axis",
        )
        | ("Cast", "to")
        | ("Constant", "value_int")
        | ("Conv" | "ConvTranspose", "group")
        | ("EyeLike", "dtype" | "k")
        | ("GatherND", "batch_dims")
        | ("Shape", "start" | "end")
        | ("Split", "num_outputs") => Int,
        ("AveragePool", "ceil_mode" | "count_include_pad")
        | ("BatchNormalization", "is_test" | "training_mode")
        | ("ConcatFromSequence", "new_axis")
        | ("CumSum", "exclusive" | "reverse")
        | ("Dropout", "is_test")
        | ("Gemm", "transA" | "transB")
        | ("MaxPool", "ceil_mode")
        | ("Mod", "fmod")
        | ("Reshape", "allowzero")
        | ("SplitToSequence", "keepdims")
        | ("Trilu", "upper") => Flag,
        ("BatchNormalization", "epsilon")
        | ("Celu" | "Elu" | "LeakyRelu" | "Swish", "alpha")
        | ("Clip", "min" | "max")
        | ("Constant", "value_float")
        | ("Dropout", "ratio")
        | ("Gemm" | "HardSigmoid", "alpha" | "beta")
        | ("ImageScaler", "scale")
        | ("Pad", "value")
        | ("Selu", "alpha" | "gamma") => Float,
        ("Constant", "value_ints")
        | ("ConvTranspose", "output_padding" | "output_shape")
        | ("Pad", "pads")
        | ("Reshape", "shape")
        | ("Slice", "starts" | "ends" | "axes")
        | ("Split", "split")
        | ("Squeeze" | "Unsqueeze", "axes")
        | ("Transpose", "perm") => Ints,
        ("Constant", "value_floats") | ("ImageScaler", "bias") | ("Scaler", "offset" | "scale") => Floats,
        ("Einsum", "equation") | ("Pad", "mode") | ("ScatterElements" | "ScatterND", "reduction") => Text,
        ("Constant" | "ConstantOfShape", "value") => Tensor,
        ("Constant", "sparse_value") => SparseTensor,
        ("If", "then_branch" | "else_branch") | ("SequenceMap", "body") => Graph,
        _ => return None,
    })
}

impl Kind {
    /// Whether the type that the attribute declares, and the field that it fills, are both this one.
    fn describes(self, attribute: &AttributeProto) -> bool {
        // Each field with its number in `AttributeProto.AttributeType`.
        let fields = [
            (Float, 1, attribute.f.is_some()),
            (Int, 2, attribute.i.is_some()),
            (Text, 3, attribute.s.is_some()),
            (Tensor, 4, attribute.t.is_some()),
            (Graph, 5, attribute.g.is_some()),
            (Floats, 6, !attribute.floats.is_empty()),
            (Ints, 7, !attribute.ints.is_empty()),
            (SparseTensor, 11, attribute.sparse_tensor.is_some()),
        ];
        // The first files declare no type, and a writer may leave out a value that is zero or empty.
        let mut found =
            fields.iter().filter(|&&(_, number, is_filled)| is_filled || number == attribute.r#type);
        let (Some(&(kind, number, is_filled)), None) = (found.next(), found.next()) else { return false };
        [0, number].contains(&attribute.r#type)
            && match (self, kind) {
                (Flag, Int) => matches!(attribute.i, None | Some(0 | 1)),
                (Float, Int) => true,
                (Tensor | Graph | SparseTensor, _) => self == kind && is_filled,
                _ => self == kind,
            }
    }

    fn in_words(self) -> &'static str {
        match self {
            Float => "a float",
            Int => "an integer",
            Flag => "the integer 0 or 1",
            Text => "a string",
            Tensor => "a tensor",
            Graph => "a graph",
            Floats => "a list of floats",
            Ints => "a list of integers",
            SparseTensor => "a sparse tensor",
        }
    }
}
