//! The operators, as the ONNX specification defines them from opset 6 on.

mod activation;
mod arithmetic;
mod condition;
mod constant;
mod contraction;
mod einsum;
mod indexing;
mod sequence;
mod shape;
mod window;

use reach_network::Activation;

use super::data;
use super::item::{Item, Value};
use super::node::Node;
use super::proto::NodeProto;
use crate::FormatError;
use crate::model::FloatType;
use crate::model::affine::{Builder, Number, Tensor};
use crate::model::element::Element;

/// The ONNX operators that are read, in alphabetical order. Some, such as `Sqrt` and the condition of
/// `If`, must have constants as their inputs.
pub const ONNX_OPERATORS: &[&str] = &{
    let mut names = [""; OPERATORS.len()];
    let mut index = 0;
    while index < names.len() {
        names[index] = OPERATORS[index].0;
        index += 1;
    }
    names
};

type Outcome = Result<Tensor, FormatError>;

#[derive(Clone, Copy)]
enum Operator {
    /// It may make layers.
    Layers(fn(&Node, &mut Builder) -> Outcome),
    /// It moves entries about, or computes constants. Its type is that of its first input.
    Moves(fn(&Node) -> Outcome),
    /// It computes integers or booleans.
    Counts(fn(&Node) -> Outcome),
    /// It has a type of its own, or several outputs. It is given its attribute `value`.
    Typed(fn(&Node, Option<Value>) -> Result<Vec<Value>, FormatError>),
    /// It takes or gives something other than a tensor.
    Items(fn(&Node, &mut Builder) -> Result<Item, FormatError>),
    /// The interpreter runs it.
    Control,
}

use Operator::{Control, Counts, Items, Layers, Moves, Typed};

const OPERATORS: &[(&str, Operator)] = &[
    ("Abs", Layers(activation::abs)),
    ("Add", Layers(arithmetic::add)),
    ("And", Counts(|node| constant::compare(node, |a, b| a != 0.0 && b != 0.0))),
    ("AveragePool", Layers(window::average_pool)),
    ("BatchNormalization", Layers(arithmetic::batch_normalization)),
    (
        "Cast",
        Items(|node, _| constant::cast(node, data::element(node.int("to", 0))?, node.int("to", 0) == 9)),
    ),
    ("CastLike", Items(|node, _| constant::cast(node, node.value(1)?.element, false))),
    ("Ceil", Moves(|node| constant::map(node, f64::ceil))),
    ("Celu", Layers(activation::celu)),
    ("Clip", Layers(activation::clip)),
    ("Concat", Moves(shape::concat)),
    ("ConcatFromSequence", Items(sequence::concat)),
    ("Constant", Typed(constant::constant)),
    ("ConstantOfShape", Typed(constant::of_shape)),
    ("Conv", Layers(window::conv)),
    ("ConvTranspose", Layers(window::conv_transpose)),
    ("CumSum", Layers(contraction::cumulative_sum)),
    ("Div", Layers(arithmetic::divide)),
    ("Dropout", Moves(shape::dropout)),
    ("Einsum", Layers(einsum::einsum)),
    (
        "Elu",
        Layers(|node, builder| builder.activate(node.input(0)?, Activation::Elu(node.float("alpha", 1.0)))),
    ),
    ("Equal", Counts(|node| constant::compare(node, |a, b| a == b))),
    ("Exp", Moves(|node| constant::enclose(node, Number::exp))),
    ("Expand", Moves(shape::expand)),
    ("EyeLike", Typed(|node, _| constant::identity_matrix(node))),
    ("Flatten", Moves(shape::flatten)),
    ("Floor", Moves(|node| constant::map(node, f64::floor))),
    ("Gather", Moves(indexing::gather)),
    ("GatherElements", Moves(indexing::gather_elements)),
    ("GatherND", Moves(indexing::gather_nd)),
    ("Gemm", Layers(contraction::gemm)),
    ("GlobalAveragePool", Layers(contraction::global_average_pool)),
    ("GlobalMaxPool", Layers(contraction::global_max_pool)),
    ("Greater", Items(|node, _| condition::compare(node, 0, |a, b| a > b))),
    ("GreaterOrEqual", Items(|node, _| condition::compare(node, 0, |a, b| a >= b))),
    ("HardSigmoid", Layers(activation::hard_sigmoid)),
    ("Identity", Moves(|node| node.input(0).cloned())),
    ("If", Control),
    ("ImageScaler", Layers(arithmetic::image_scaler)),
    ("LeakyRelu", Layers(activation::leaky_relu)),
    ("Less", Items(|node, _| condition::compare(node, 1, |a, b| a < b))),
    ("LessOrEqual", Items(|node, _| condition::compare(node, 1, |a, b| a <= b))),
    ("MatMul", Layers(contraction::matmul)),
    ("Max", Layers(|node, builder| arithmetic::across(node, |a, b| builder.extreme(a, b, 1.0)))),
    ("MaxPool", Layers(window::max_pool)),
    ("Mean", Layers(arithmetic::mean)),
    ("Min", Layers(|node, builder| arithmetic::across(node, |a, b| builder.extreme(a, b, -1.0)))),
    ("Mod", Moves(constant::modulo)),
    ("Mul", Items(arithmetic::multiply)),
    ("Neg", Layers(|node, builder| builder.subtract(&Tensor::scalar(0.0), node.input(0)?))),
    ("Not", Items(condition::not)),
    ("Or", Counts(|node| constant::compare(node, |a, b| a != 0.0 || b != 0.0))),
    ("PRelu", Layers(activation::prelu)),
    ("Pad", Moves(indexing::pad)),
    ("Pow", Moves(constant::power)),
    ("Range", Moves(constant::range)),
    ("Reciprocal", Moves(|node| node.input(0)?.reciprocal(node.budget))),
    ("ReduceL2", Moves(contraction::reduce_norm)),
    ("ReduceMax", Layers(|node, builder| contraction::reduce_extreme(node, builder, 1.0))),
    ("ReduceMean", Layers(contraction::reduce_mean)),
    ("ReduceMin", Layers(|node, builder| contraction::reduce_extreme(node, builder, -1.0))),
    ("ReduceProd", Moves(contraction::reduce_product)),
    ("ReduceSum", Layers(contraction::reduce_sum)),
    ("Relu", Layers(|node, builder| builder.extreme(node.input(0)?, &Tensor::scalar(0.0), 1.0))),
    ("Reshape", Moves(shape::reshape)),
    ("Round", Moves(|node| constant::map(node, f64::round_ties_even))),
    ("Scaler", Layers(arithmetic::scaler)),
    ("ScatterElements", Moves(indexing::scatter_elements)),
    ("ScatterND", Moves(indexing::scatter_nd)),
    ("Selu", Layers(activation::selu)),
    ("SequenceAt", Items(sequence::at)),
    ("SequenceConstruct", Items(sequence::construct)),
    ("SequenceLength", Items(sequence::length)),
    ("SequenceMap", Control),
    ("Shape", Counts(shape::shape)),
    ("Sigmoid", Layers(activation::sigmoid)),
    ("Sign", Moves(|node| constant::map(node, |value| if value == 0.0 { 0.0 } else { value.signum() }))),
    ("Size", Counts(|node| Ok(Tensor::scalar(node.input(0)?.forms().len() as f64)))),
    ("Slice", Moves(indexing::slice)),
    ("Split", Typed(|node, _| indexing::split(node))),
    ("SplitToSequence", Items(sequence::split)),
    ("Sqrt", Moves(|node| node.input(0)?.sqrt(node.budget))),
    ("Squeeze", Moves(shape::squeeze)),
    ("Sub", Layers(arithmetic::subtract)),
    ("Sum", Layers(|node, builder| arithmetic::across(node, |a, b| builder.add(a, b)))),
    ("Swish", Layers(activation::swish)),
    ("Tanh", Layers(activation::tanh)),
    ("Tile", Moves(shape::tile)),
    ("Transpose", Moves(shape::transpose)),
    ("Trilu", Moves(indexing::triangle)),
    ("Unsqueeze", Moves(shape::unsqueeze)),
    ("Where", Items(condition::select)),
    ("Xor", Counts(|node| constant::compare(node, |a, b| (a != 0.0) != (b != 0.0)))),
];

const INTEGER: Element = Element::Signed(8);
const FLOAT: Element = Element::Float(FloatType::F32);

/// The node's outputs. `stored` is the tensor in its attribute `value`.
pub(super) fn run(
    proto: &NodeProto,
    node: &Node,
    stored: Option<Value>,
    builder: &mut Builder,
) -> Result<Vec<Item>, FormatError> {
    let is_known_domain = super::is_standard(&proto.domain) || proto.domain == "ai.onnx.ml";
    let operator = OPERATORS.iter().find(|(name, _)| is_known_domain && *name == proto.op_type);
    let operator = operator.map_or(Control, |&(_, operator)| operator);
    if !matches!(operator, Items(_) | Control) {
        // Anything but a tensor would pass for an optional input that was left out.
        let mut given = node.inputs.iter().filter(|item| !matches!(item, Item::Absent));
        given.try_for_each(|item| item.value().map(drop))?;
    }
    let value = match operator {
        Layers(run) => Value { tensor: run(node, builder)?, element: node.value(0)?.element },
        Moves(run) => Value { tensor: run(node)?, element: node.value(0)?.element },
        Counts(run) => Value { tensor: run(node)?, element: INTEGER },
        Typed(run) => return Ok(run(node, stored)?.into_iter().map(Item::Tensor).collect()),
        Items(run) => return Ok(vec![run(node, builder)?]),
        Control => return Err(unsupported(proto, node)),
    };
    Ok(vec![Item::Tensor(value)])
}

fn unsupported(proto: &NodeProto, node: &Node) -> FormatError {
    let domain = if super::is_standard(&proto.domain) { String::new() } else { format!("{}.", proto.domain) };
    let advice = match (node.optional(0), proto.input.first()) {
        (Some(input), Some(name)) if !input.is_constant() => {
            format!("; to stop before it, set output to `{name}`")
        }
        _ => String::new(),
    };
    FormatError::unsupported(format_args!("the operator {domain}{} is not supported{advice}", proto.op_type))
}
