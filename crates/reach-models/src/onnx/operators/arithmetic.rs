//! Operators that work entry by entry.

use super::constant;
use super::outcome::{Outcome, checked_arithmetic};
use crate::FormatError;
use crate::affine::{Builder, Normalisation, Tensor, position};
use crate::onnx::data_type::DataType;
use crate::onnx::item::{Item, Value};
use crate::onnx::node::Node;
use crate::onnx::opset::NUMPY_OPSET;
use crate::onnx::signature::{self};

pub(super) fn add(node: &Node, builder: &mut Builder) -> Outcome {
    builder.add(node.input(0)?, node.input(1)?)
}

pub(super) fn subtract(node: &Node, builder: &mut Builder) -> Outcome {
    builder.subtract(node.input(0)?, node.input(1)?)
}

/// A comparison as a factor chooses between the other factor and zero. tf2onnx writes `where` that way.
pub(super) fn multiply(node: &Node, builder: &mut Builder) -> Result<Item, FormatError> {
    if let (Item::Comparison(sides, _), Item::Tensor(x)) | (Item::Tensor(x), Item::Comparison(sides, _)) =
        (node.item(0), node.item(1))
    {
        let tensor = builder.choose(sides.each_ref(), [&x.tensor, &Tensor::scalar(0.0)])?;
        return checked_arithmetic(node, Value { tensor, data_type: x.data_type }).map(Item::Tensor);
    }
    let tensor = builder.multiply(node.input(0)?, node.input(1)?)?;
    checked_arithmetic(node, Value { tensor, data_type: node.value(0)?.data_type }).map(Item::Tensor)
}

pub(super) fn divide(node: &Node, builder: &mut Builder) -> Outcome {
    if !node.value(0)?.data_type.is_float() {
        return constant::zip_integers(node, i64::checked_div);
    }
    builder.divide(node.input(0)?, node.input(1)?)
}

/// Combines any number of inputs, two at a time.
pub(super) fn across(node: &Node, mut combine: impl FnMut(&Tensor, &Tensor) -> Outcome) -> Outcome {
    node.all_inputs()?.iter().skip(1).try_fold(node.input(0)?.clone(), |so_far, next| combine(&so_far, next))
}

pub(super) fn mean(node: &Node, builder: &mut Builder) -> Outcome {
    let sum = across(node, |a, b| builder.add(a, b))?;
    builder.divide(&sum, &Tensor::scalar(node.inputs.len() as f64))
}

pub(super) fn batch_normalization(node: &Node, builder: &mut Builder) -> Outcome {
    // Until `training_mode` came in opset 14, a node that trains has its statistics as further outputs.
    let has_statistics = (NUMPY_OPSET..14).contains(&node.opset) && node.outputs > 1;
    if node.flag("training_mode") || node.is_not_test() || has_statistics {
        return Err(FormatError::unsupported(
            "the node is in training mode; call `model.eval()` before the export",
        ));
    }
    let x = node.input(0)?;
    let along_channels = |index| node.input(index)?.aligned(1, x.rank());
    let by = Normalisation {
        scale: along_channels(1)?,
        shift: along_channels(2)?,
        mean: along_channels(3)?,
        variance: along_channels(4)?,
        epsilon: node.float("epsilon", 1e-5),
    };
    node.like_input(builder.normalise(x, &by)?)
}

/// `x scale + bias`, with a bias for each channel. MATLAB writes it.
pub(super) fn image_scaler(node: &Node, builder: &mut Builder) -> Outcome {
    let x = node.input(0)?;
    let bias = node.floats("bias")?.unwrap_or(Tensor::scalar(0.0)).aligned(1, x.rank())?;
    node.like_input(builder.rescale(x, &Tensor::scalar(node.float("scale", 1.0)), &bias)?)
}

/// `(x - offset) scale`. scikit-learn's scalers become it.
pub(super) fn scaler(node: &Node, builder: &mut Builder) -> Result<Item, FormatError> {
    let x = node.input(0)?;
    let offset = node.floats("offset")?.unwrap_or(Tensor::scalar(0.0));
    let scale = node.floats("scale")?.unwrap_or(Tensor::scalar(1.0));
    if x.rank() > 2 && offset.forms().len().max(scale.forms().len()) > 1 {
        return Err(FormatError::unsupported(format_args!(
            "it is open which axis of the shape {:?} holds the features; flatten the input to a matrix",
            x.shape()
        )));
    }
    let scaled = builder.fold([x], |[x], budget| x.minus(&offset, budget)?.times(&scale, budget))?;
    Ok(Item::tensor(node.like_input(scaled)?, DataType::FLOAT32))
}

/// Before opset 7, `axis` says where the second operand lines up with the first.
pub(super) fn align_old_broadcast(operator: &str, node: &mut Node) -> Result<(), FormatError> {
    if !signature::has_old_broadcast(operator) || !node.has("axis") {
        return Ok(());
    }
    let rank = node.item(0).outline()?.shape.len();
    let (axis, second) = (position(node.int("axis", 0), rank, "axis")?, node.value(1)?);
    let shape = second.tensor.shape();
    // With as many axes as the first, it can line up in only one way.
    if axis + shape.len() > rank && shape.len() != rank && second.tensor.forms().len() != 1 {
        return Err(FormatError::invalid(format_args!(
            "the shape {shape:?} does not fit from axis {axis} of {rank}"
        )));
    }
    node.inputs[1] = Item::tensor(second.tensor.aligned(axis, rank)?, second.data_type);
    Ok(())
}
