//! Each operator by its name.

use reach_network::Activation;

use self::Operator::{Computes, Control, Items, Layers, Moves, Picks, Tests, Typed};
use super::outcome::{Outcome, checked_arithmetic};
use super::{
    activation, arithmetic, cast, condition, constant, contraction, einsum, indexing, scatter, sequence,
    shape, window,
};
use crate::FormatError;
use crate::affine::{Builder, Number, Tensor};
use crate::onnx::data_type::DataType;
use crate::onnx::item::{Item, Value};
use crate::onnx::node::Node;
use crate::onnx::opset;
use crate::onnx::proto::NodeProto;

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

/// The first four kinds give a tensor with the type of their first input.
#[derive(Clone, Copy)]
pub(super) enum Operator {
    /// It does arithmetic, and may make layers.
    Layers(fn(&Node, &mut Builder) -> Outcome),
    /// It picks among values by their size, and may make layers.
    Picks(fn(&Node, &mut Builder) -> Outcome),
    /// It does arithmetic on constants.
    Computes(fn(&Node) -> Outcome),
    /// It moves entries about.
    Moves(fn(&Node) -> Outcome),
    /// It computes booleans.
    Tests(fn(&Node) -> Outcome),
    /// It has a type of its own, or several outputs. It is given the tensor in its attributes.
    Typed(fn(&Node, Option<Value>) -> Result<Vec<Value>, FormatError>),
    /// It takes or gives something other than a tensor with known entries.
    Items(fn(&Node, &mut Builder) -> Result<Item, FormatError>),
    /// The interpreter runs it.
    Control,
}

const OPERATORS: &[(&str, Operator)] = &[
    ("Abs", Layers(activation::abs)),
    ("Add", Layers(arithmetic::add)),
    ("And", Tests(|node| constant::compare(node, |a, b| a != 0.0 && b != 0.0))),
    ("AveragePool", Layers(window::average_pool)),
    ("BatchNormalization", Layers(arithmetic::batch_normalization)),
    ("Cast", Items(|node, _| cast::cast(node, DataType::numbered(node.required_int("to")?)?))),
    ("CastLike", Items(|node, _| cast::cast(node, node.item(1).outline()?.data_type))),
    ("Ceil", Computes(|node| constant::map(node, f64::ceil))),
    ("Celu", Layers(activation::celu)),
    ("Clip", Picks(activation::clip)),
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
    ("Equal", Tests(|node| constant::compare(node, |a, b| a == b))),
    ("Exp", Computes(|node| constant::enclose(node, Number::exp))),
    ("Expand", Moves(shape::expand)),
    ("EyeLike", Items(constant::identity_matrix)),
    ("Flatten", Moves(shape::flatten)),
    ("Floor", Computes(|node| constant::map(node, f64::floor))),
    ("Gather", Moves(indexing::gather)),
    ("GatherElements", Moves(scatter::gather_elements)),
    ("GatherND", Moves(scatter::gather_nd)),
    ("Gemm", Layers(contraction::gemm)),
    ("GlobalAveragePool", Layers(contraction::global_average_pool)),
    ("GlobalMaxPool", Picks(contraction::global_max_pool)),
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
    ("Max", Picks(|node, builder| arithmetic::across(node, |a, b| builder.extreme(a, b, 1.0)))),
    ("MaxPool", Picks(window::max_pool)),
    ("Mean", Layers(arithmetic::mean)),
    ("Min", Picks(|node, builder| arithmetic::across(node, |a, b| builder.extreme(a, b, -1.0)))),
    ("Mod", Computes(constant::modulo)),
    ("Mul", Items(arithmetic::multiply)),
    ("Neg", Layers(|node, builder| builder.subtract(&Tensor::scalar(0.0), node.input(0)?))),
    ("Not", Items(condition::not)),
    ("Or", Tests(|node| constant::compare(node, |a, b| a != 0.0 || b != 0.0))),
    ("PRelu", Layers(activation::prelu)),
    ("Pad", Moves(indexing::pad)),
    ("Pow", Computes(constant::power)),
    ("Range", Computes(constant::range)),
    ("Reciprocal", Computes(|node| node.input(0)?.reciprocal(node.budget))),
    ("ReduceL2", Computes(contraction::reduce_norm)),
    ("ReduceMax", Picks(|node, builder| contraction::reduce_extreme(node, builder, 1.0))),
    ("ReduceMean", Layers(contraction::reduce_mean)),
    ("ReduceMin", Picks(|node, builder| contraction::reduce_extreme(node, builder, -1.0))),
    ("ReduceProd", Computes(contraction::reduce_product)),
    ("ReduceSum", Layers(contraction::reduce_sum)),
    ("Relu", Picks(|node, builder| builder.extreme(node.input(0)?, &Tensor::scalar(0.0), 1.0))),
    ("Reshape", Moves(shape::reshape)),
    ("Round", Computes(|node| constant::map(node, f64::round_ties_even))),
    ("Scaler", Items(arithmetic::scaler)),
    ("ScatterElements", Moves(scatter::scatter_elements)),
    ("ScatterND", Moves(scatter::scatter_nd)),
    ("Selu", Layers(activation::selu)),
    ("SequenceAt", Items(sequence::at)),
    ("SequenceConstruct", Items(sequence::construct)),
    ("SequenceLength", Items(sequence::length)),
    ("SequenceMap", Control),
    ("Shape", Items(shape::shape)),
    ("Sigmoid", Layers(activation::sigmoid)),
    ("Sign", Moves(|node| constant::map(node, |value| if value == 0.0 { 0.0 } else { value.signum() }))),
    ("Size", Items(shape::size)),
    ("Slice", Moves(indexing::slice)),
    ("Split", Typed(|node, _| indexing::split(node))),
    ("SplitToSequence", Items(sequence::split)),
    ("Sqrt", Computes(|node| node.input(0)?.sqrt(node.budget))),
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
    ("Xor", Tests(|node| constant::compare(node, |a, b| (a != 0.0) != (b != 0.0)))),
];

impl Operator {
    pub(super) fn of(proto: &NodeProto) -> Option<Self> {
        let is_in_domain = match proto.op_type.as_str() {
            "Scaler" => proto.domain == opset::ML_DOMAIN,
            _ => opset::is_standard(&proto.domain),
        };
        OPERATORS
            .iter()
            .find(|(name, _)| is_in_domain && *name == proto.op_type)
            .map(|&(_, operator)| operator)
    }

    pub(super) fn apply(
        self,
        node: &Node,
        stored: Option<Value>,
        builder: &mut Builder,
    ) -> Result<Vec<Item>, FormatError> {
        if !matches!(self, Items(_)) {
            // Anything but a tensor would pass for an optional input that was left out.
            let mut given = node.inputs.iter().filter(|item| !matches!(item, Item::Absent));
            given.try_for_each(|item| item.value().map(drop))?;
        }
        let like_first = |tensor| node.value(0).map(|first| Value { tensor, data_type: first.data_type });
        let value = match self {
            Layers(run) => checked_arithmetic(node, like_first(run(node, builder)?)?)?,
            Picks(run) => like_first(run(node, builder)?)?,
            Computes(run) => checked_arithmetic(node, like_first(run(node)?)?)?,
            Moves(run) => like_first(run(node)?)?,
            Tests(run) => Value { tensor: run(node)?, data_type: DataType::Boolean },
            Typed(run) => return Ok(run(node, stored)?.into_iter().map(Item::Tensor).collect()),
            Items(run) => return Ok(vec![run(node, builder)?]),
            Control => return Err(FormatError::unsupported("the operator needs a graph to run")),
        };
        Ok(vec![Item::Tensor(value)])
    }
}
