//! The operators, as the ONNX specification defines them from opset 6 on.

mod activation;
mod arithmetic;
mod constant;
mod contraction;
mod indexing;
mod shape;
mod window;

use reach_network::Activation;

use super::data::{self, Value};
use super::node::Node;
use super::proto::NodeProto;
use crate::FormatError;
use crate::model::FloatType;
use crate::model::affine::{Builder, Tensor};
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
    /// The interpreter runs it.
    Control,
}

use Operator::{Control, Counts, Layers, Moves, Typed};

const OPERATORS: &[(&str, Operator)] = &[
    ("Abs", Layers(activation::abs)),
    ("Add", Layers(arithmetic::add)),
    ("And", Counts(|node| constant::compare(node, |a, b| a != 0.0 && b != 0.0))),
    ("AveragePool", Layers(window::average_pool)),
    ("BatchNormalization", Layers(arithmetic::batch_normalization)),
    (
        "Cast",
        Typed(|node, _| constant::cast(node, data::element(node.int("to", 0))?, node.int("to", 0) == 9)),
    ),
    ("CastLike", Typed(|node, _| constant::cast(node, node.value(1)?.element, false))),
    ("Ceil", Moves(|node| constant::map(node, f64::ceil))),
    ("Celu", Layers(activation::celu)),
    ("Clip", Layers(activation::clip)),
    ("Concat", Moves(shape::concat)),
    ("Constant", Typed(constant::constant)),
    ("ConstantOfShape", Typed(constant::of_shape)),
    ("Conv", Layers(window::conv)),
    ("ConvTranspose", Layers(window::conv_transpose)),
    ("CumSum", Layers(contraction::cumulative_sum)),
    ("Div", Layers(arithmetic::divide)),
    ("Dropout", Moves(shape::dropout)),
    ("Einsum", Layers(contraction::einsum)),
    (
        "Elu",
        Layers(|node, builder| builder.activate(node.input(0)?, Activation::Elu(node.float("alpha", 1.0)))),
    ),
    ("Equal", Counts(|node| constant::compare(node, |a, b| a == b))),
    ("Expand", Moves(shape::expand)),
    ("Flatten", Moves(shape::flatten)),
    ("Floor", Moves(|node| constant::map(node, f64::floor))),
    ("Gather", Moves(indexing::gather)),
    ("GatherElements", Moves(indexing::gather_elements)),
    ("GatherND", Moves(indexing::gather_nd)),
    ("Gemm", Layers(contraction::gemm)),
    ("GlobalAveragePool", Layers(contraction::global_average_pool)),
    ("Greater", Counts(|node| constant::compare(node, |a, b| a > b))),
    ("GreaterOrEqual", Counts(|node| constant::compare(node, |a, b| a >= b))),
    ("HardSigmoid", Layers(activation::hard_sigmoid)),
    ("Identity", Moves(|node| node.input(0).cloned())),
    ("If", Control),
    ("ImageScaler", Layers(arithmetic::image_scaler)),
    ("LeakyRelu", Layers(activation::leaky_relu)),
    ("Less", Counts(|node| constant::compare(node, |a, b| a < b))),
    ("LessOrEqual", Counts(|node| constant::compare(node, |a, b| a <= b))),
    ("MatMul", Layers(contraction::matmul)),
    ("Max", Layers(|node, builder| arithmetic::across(node, |a, b| builder.extreme(a, b, 1.0)))),
    ("MaxPool", Layers(window::max_pool)),
    ("Mean", Layers(arithmetic::mean)),
    ("Min", Layers(|node, builder| arithmetic::across(node, |a, b| builder.extreme(a, b, -1.0)))),
    ("Mod", Moves(constant::modulo)),
    ("Mul", Layers(arithmetic::multiply)),
    ("Neg", Layers(|node, builder| builder.subtract(&Tensor::scalar(0.0), node.input(0)?))),
    ("Not", Counts(|node| constant::map(node, |value| f64::from(value == 0.0)))),
    ("Or", Counts(|node| constant::compare(node, |a, b| a != 0.0 || b != 0.0))),
    ("PRelu", Layers(activation::prelu)),
    ("Pad", Moves(indexing::pad)),
    ("Pow", Moves(constant::power)),
    ("Range", Moves(constant::range)),
    ("Reciprocal", Moves(|node| node.input(0)?.reciprocal(node.budget))),
    ("ReduceMean", Layers(contraction::reduce_mean)),
    ("ReduceProd", Moves(contraction::reduce_product)),
    ("ReduceSum", Layers(contraction::reduce_sum)),
    ("Relu", Layers(|node, builder| builder.extreme(node.input(0)?, &Tensor::scalar(0.0), 1.0))),
    ("Reshape", Moves(shape::reshape)),
    ("Scaler", Layers(arithmetic::scaler)),
    ("ScatterND", Moves(indexing::scatter_nd)),
    ("Selu", Layers(activation::selu)),
    ("Shape", Counts(shape::shape)),
    ("Sigmoid", Layers(|node, builder| builder.activate(node.input(0)?, Activation::Sigmoid))),
    ("Size", Counts(|node| Ok(Tensor::scalar(node.input(0)?.forms().len() as f64)))),
    ("Slice", Moves(indexing::slice)),
    ("Split", Typed(|node, _| indexing::split(node))),
    ("Sqrt", Moves(|node| node.input(0)?.sqrt(node.budget))),
    ("Squeeze", Moves(shape::squeeze)),
    ("Sub", Layers(arithmetic::subtract)),
    ("Sum", Layers(|node, builder| arithmetic::across(node, |a, b| builder.add(a, b)))),
    ("Swish", Layers(activation::swish)),
    ("Tanh", Layers(|node, builder| builder.activate(node.input(0)?, Activation::Tanh))),
    ("Tile", Moves(shape::tile)),
    ("Transpose", Moves(shape::transpose)),
    ("Unsqueeze", Moves(shape::unsqueeze)),
    ("Where", Typed(|node, _| indexing::select(node))),
];

const INTEGER: Element = Element::Signed(8);
const FLOAT: Element = Element::Float(FloatType::F32);

/// The node's outputs. `stored` is the tensor in its attribute `value`.
pub(super) fn run(
    proto: &NodeProto,
    node: &Node,
    stored: Option<Value>,
    builder: &mut Builder,
) -> Result<Vec<Value>, FormatError> {
    let is_known_domain = super::is_standard(&proto.domain) || proto.domain == "ai.onnx.ml";
    let operator = OPERATORS.iter().find(|(name, _)| is_known_domain && *name == proto.op_type);
    let value = match operator.map(|&(_, operator)| operator) {
        Some(Layers(run)) => Value { tensor: run(node, builder)?, element: node.value(0)?.element },
        Some(Moves(run)) => Value { tensor: run(node)?, element: node.value(0)?.element },
        Some(Counts(run)) => Value { tensor: run(node)?, element: INTEGER },
        Some(Typed(run)) => return run(node, stored),
        Some(Control) | None => return Err(unsupported(proto, node)),
    };
    Ok(vec![value])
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
