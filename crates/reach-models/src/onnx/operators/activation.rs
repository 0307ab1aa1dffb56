//! Activations that take parameters, and those that are a supported one between two affine maps.

use reach_network::Activation;

use super::constant;
use super::outcome::Outcome;
use crate::affine::{Builder, Form, Number, Tensor};
use crate::onnx::node::Node;
use crate::onnx::opset::NUMPY_OPSET;

pub(super) fn abs(node: &Node, builder: &mut Builder) -> Outcome {
    let x = node.input(0)?;
    if x.is_constant() {
        x.map(node.budget, |form| Ok(Form::exact(form.exact_constant("an operand")?.abs())))
    } else {
        builder.activate(x, Activation::LeakyRelu(-1.0))
    }
}

pub(super) fn sigmoid(node: &Node, builder: &mut Builder) -> Outcome {
    curve(node, builder, Activation::Sigmoid, |x| Number::ONE.divided_by(Number::ONE + (-x).exp()?))
}

pub(super) fn tanh(node: &Node, builder: &mut Builder) -> Outcome {
    curve(node, builder, Activation::Tanh, |x| {
        let power = (x + x).exp()?;
        (power + -Number::ONE).divided_by(power + Number::ONE)
    })
}

pub(super) fn leaky_relu(node: &Node, builder: &mut Builder) -> Outcome {
    builder.activate(node.input(0)?, Activation::LeakyRelu(node.float("alpha", 0.01)))
}

pub(super) fn prelu(node: &Node, builder: &mut Builder) -> Outcome {
    let (x, mut slopes) = (node.input(0)?, node.input(1)?.clone());
    // Before opset 7 a vector of slopes runs along the channels.
    if node.opset < NUMPY_OPSET && slopes.rank() == 1 && x.shape().get(1) == slopes.shape().first() {
        slopes = slopes.aligned(1, x.rank())?;
    }
    node.like_input(builder.leak(x, &slopes)?)
}

pub(super) fn clip(node: &Node, builder: &mut Builder) -> Outcome {
    let mut x = node.input(0)?.clone();
    for (index, name, sign) in [(1, "min", 1.0), (2, "max", -1.0)] {
        if node.is_input(name, index)? {
            x = builder.extreme(&x, node.input(index)?, sign)?;
        } else if node.has(name) {
            x = builder.extreme(&x, &Tensor::scalar(node.float(name, 0.0)), sign)?;
        }
    }
    node.like_input(x)
}

pub(super) fn hard_sigmoid(node: &Node, builder: &mut Builder) -> Outcome {
    let [scale, shift] = [node.float("alpha", 0.2), node.float("beta", 0.5)].map(Tensor::scalar);
    let x = builder.rescale(node.input(0)?, &scale, &shift)?;
    builder.activate(&x, Activation::Clip(0.0, 1.0))
}

pub(super) fn selu(node: &Node, builder: &mut Builder) -> Outcome {
    builder.scaled_elu(node.input(0)?, node.float("alpha", 1.673_263_2), node.float("gamma", 1.050_701))
}

pub(super) fn celu(node: &Node, builder: &mut Builder) -> Outcome {
    let alpha = node.float("alpha", 1.0);
    if alpha <= 0.0 {
        return Err(crate::FormatError::unsupported(format_args!("alpha is {alpha}; it must be positive")));
    }
    builder.celu(node.input(0)?, alpha)
}

/// `x sigmoid(alpha x) = silu(alpha x) / alpha`.
pub(super) fn swish(node: &Node, builder: &mut Builder) -> Outcome {
    let alpha = Tensor::scalar(node.float("alpha", 1.0));
    let x = builder.multiply(node.input(0)?, &alpha)?;
    let x = builder.activate(&x, Activation::Silu)?;
    builder.divide(&x, &alpha)
}

/// A curve of constants stays a constant, so that it can be a factor, as in a learnt gate.
fn curve(
    node: &Node,
    builder: &mut Builder,
    activation: Activation,
    of_constant: fn(Number) -> Option<Number>,
) -> Outcome {
    let x = node.input(0)?;
    if x.is_constant() { constant::enclose(node, of_constant) } else { builder.activate(x, activation) }
}
