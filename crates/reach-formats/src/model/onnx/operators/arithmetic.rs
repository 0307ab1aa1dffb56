//! Operators that work entry by entry.

use super::{Builder, Item, Node, Outcome, Tensor, Value, constant};
use crate::FormatError;
use crate::model::affine::Normalisation;

pub(super) fn add(node: &Node, builder: &mut Builder) -> Outcome {
    builder.add(node.input(0)?, &second(node)?)
}

pub(super) fn subtract(node: &Node, builder: &mut Builder) -> Outcome {
    builder.subtract(node.input(0)?, &second(node)?)
}

/// A comparison as a factor chooses between the other factor and zero. tf2onnx writes `where` that way.
pub(super) fn multiply(node: &Node, builder: &mut Builder) -> Result<Item, FormatError> {
    let (tensor, element) = match (node.item(0), node.item(1)) {
        (Item::Comparison(sides), Item::Tensor(x)) | (Item::Tensor(x), Item::Comparison(sides)) => {
            (builder.choose(sides.each_ref(), [&x.tensor, &Tensor::scalar(0.0)])?, x.element)
        }
        _ => (builder.multiply(node.input(0)?, &second(node)?)?, node.value(0)?.element),
    };
    Ok(Item::Tensor(Value { tensor, element }))
}

pub(super) fn divide(node: &Node, builder: &mut Builder) -> Outcome {
    if node.value(0)?.element.float_type().is_none() {
        return constant::zip_integers(node, i64::checked_div);
    }
    builder.divide(node.input(0)?, &second(node)?)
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
    if node.flag("training_mode") || (7..14).contains(&node.opset) && node.outputs > 1 {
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
    builder.normalise(x, &by)
}

/// `x scale + bias`, with a bias for each channel. MATLAB writes it.
pub(super) fn image_scaler(node: &Node, builder: &mut Builder) -> Outcome {
    let x = node.input(0)?;
    let bias = node.floats("bias")?.unwrap_or(Tensor::scalar(0.0)).aligned(1, x.rank())?;
    builder.rescale(x, &Tensor::scalar(node.float("scale", 1.0)), &bias)
}

/// `(x - offset) scale`. scikit-learn's scalers become it.
pub(super) fn scaler(node: &Node, builder: &mut Builder) -> Outcome {
    let offset = node.floats("offset")?.unwrap_or(Tensor::scalar(0.0));
    let scale = node.floats("scale")?.unwrap_or(Tensor::scalar(1.0));
    builder.fold([node.input(0)?], |[x], budget| x.minus(&offset, budget)?.times(&scale, budget))
}

/// The second operand. Before opset 7, `axis` says where it lines up with the first.
fn second(node: &Node) -> Outcome {
    let (first, second) = (node.input(0)?, node.input(1)?);
    if node.opset < 7 && node.flag("broadcast") && node.attributes.contains_key("axis") {
        return second.aligned(node.axis(0)?, first.rank());
    }
    Ok(second.clone())
}
