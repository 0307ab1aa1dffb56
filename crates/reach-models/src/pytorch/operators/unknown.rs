//! The results of operators that are not supported. A model may compute them for a value that the output does
//! not depend on, such as the deviation of a stochastic policy.

use std::rc::Rc;

use super::call::Call;
use super::value::{Unknown, Value};
use crate::FormatError;
use crate::affine::broadcast_shape;

/// Operators that work entry by entry, so that the result has the shape that the arguments broadcast to.
const ENTRYWISE: [&str; 23] = [
    "add",
    "atan2",
    "clamp",
    "cos",
    "div",
    "erf",
    "exp",
    "gelu",
    "hardswish",
    "log",
    "log1p",
    "log_sigmoid",
    "mish",
    "mul",
    "neg",
    "pow",
    "sigmoid",
    "sign",
    "sin",
    "softplus",
    "sqrt",
    "sub",
    "tanh",
];
/// Further operators that are known to change none of their arguments.
const PURE: [&str; 14] = [
    "argmax",
    "argmin",
    "layer_norm",
    "log_softmax",
    "logsumexp",
    "multinomial",
    "norm",
    "normal",
    "rand",
    "rand_like",
    "randn",
    "randn_like",
    "softmax",
    "std",
];

impl Unknown {
    /// A value of which not even the shape is known.
    pub(super) fn shapeless(cause: FormatError) -> Value {
        Value::Unknown(Rc::new(Self { cause, shape: None }))
    }

    pub(super) fn result_of(call: &Call, cause: FormatError) -> Value {
        let arguments = call.positional.iter().chain(call.keywords.iter().map(|(_, value)| value));
        let arguments = arguments.filter(|value| !matches!(value, Value::None | Value::Text(_)));
        let shape = common_shape(arguments).ok().filter(|_| ENTRYWISE.contains(&call.name));
        Value::Unknown(Rc::new(Self { cause, shape }))
    }

    /// The same value, whose cause names the module that computed it.
    pub(crate) fn at_key(&self, module: &str) -> Value {
        Value::Unknown(Rc::new(Self { cause: self.cause.clone().at_key(module), shape: self.shape.clone() }))
    }

    pub(super) fn expanded(&self, shape: &[usize]) -> Value {
        Value::Unknown(Rc::new(Self { cause: self.cause.clone(), shape: Some(shape.to_vec()) }))
    }
}

/// Whether an operator is known to change none of its arguments, though it may not be supported.
pub(super) fn is_pure(operator: &str) -> bool {
    ENTRYWISE.contains(&operator) || PURE.contains(&operator)
}

/// The shape that tensors and numbers broadcast to, whether or not their entries are known.
pub(super) fn common_shape<'a>(
    mut values: impl Iterator<Item = &'a Value>,
) -> Result<Vec<usize>, FormatError> {
    values.try_fold(Vec::new(), |all, value| match value {
        Value::Unknown(unknown) => {
            broadcast_shape(&all, unknown.shape.as_ref().ok_or_else(|| unknown.cause.clone())?)
        }
        _ => broadcast_shape(&all, value.tensor()?.shape()),
    })
}
