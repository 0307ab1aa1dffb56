//! Operators on constants alone, as exporters use them for shapes and for weights.

use super::super::node::lengths;
use super::{Element, FLOAT, FloatType, INTEGER, Item, Node, Outcome, Tensor, Value, data};
use crate::FormatError;
use crate::model::affine::{Form, Number};

const OPERAND: &str = "an operand";

pub(super) fn constant(node: &Node, stored: Option<Value>) -> Result<Vec<Value>, FormatError> {
    let has = |name| node.attributes.contains_key(name);
    let (tensor, element) = if let Some(Value { tensor, element }) = stored {
        (tensor, element)
    } else if let Some(floats) = node.floats("value_floats")? {
        (floats, FLOAT)
    } else if let Some(ints) = node.ints("value_ints") {
        node.budget.tensor(&[ints.len()])?;
        (Tensor::vector(ints.iter().map(|&value| Form::exact(value as f64))), INTEGER)
    } else if has("value_float") {
        (Tensor::scalar(node.float("value_float", 0.0)), FLOAT)
    } else if has("value_int") {
        (Tensor::scalar(node.int("value_int", 0) as f64), INTEGER)
    } else {
        return Err(FormatError::unsupported("the constant is not a dense tensor of numbers"));
    };
    Ok(vec![Value { tensor, element }])
}

pub(super) fn of_shape(node: &Node, stored: Option<Value>) -> Result<Vec<Value>, FormatError> {
    let Value { tensor, element } = stored.unwrap_or(Value { tensor: Tensor::scalar(0.0), element: FLOAT });
    let (fill, shape) = (tensor.reshaped(&[])?, lengths(&node.integers(0, "the shape")?)?);
    let tensor = Tensor::from_fn(&shape, node.budget, |_| Ok(fill.at(&[]).clone()))?;
    Ok(vec![Value { tensor, element }])
}

pub(super) fn identity_matrix(node: &Node) -> Result<Vec<Value>, FormatError> {
    let (like, shift) = (node.value(0)?, node.int("k", 0));
    let element = match node.int("dtype", 0) {
        0 => like.element,
        data_type => data::element(data_type)?,
    };
    let tensor = Tensor::from_fn(like.tensor.shape(), node.budget, |index| match *index {
        [row, column] => Ok(Form::exact(f64::from(column as i64 - row as i64 == shift))),
        _ => Err(FormatError::invalid("the input is not a matrix")),
    })?;
    Ok(vec![Value { tensor, element }])
}

/// A stored constant is rounded as the file says. What is computed stays a real number.
pub(super) fn cast(node: &Node, element: Element, to_boolean: bool) -> Result<Item, FormatError> {
    if let mask @ Item::Comparison(_) = node.item(0) {
        return Ok(mask.clone());
    }
    let Value { tensor, element: from } = node.value(0)?;
    let round = |value: f64| match element {
        Element::Float(FloatType::Bf16) => half::bf16::from_f64(value).to_f64(),
        Element::Float(FloatType::F16) => half::f16::from_f64(value).to_f64(),
        Element::Float(FloatType::F32) => f64::from(value as f32),
        Element::Float(FloatType::F64) => value,
        _ if to_boolean => f64::from(value != 0.0),
        _ => element.value_of(value as i64 as u64),
    };
    let entry = |form: &Form| match form {
        _ if element.float_type().is_none() => {
            Ok(Form::exact(round(form.exact_constant("a cast to integers")?)))
        }
        Form::Constant(number) if number.is_exact() && *from != element => {
            Ok(Form::exact(round(number.value)))
        }
        _ => Ok(form.clone()),
    };
    Ok(Item::Tensor(Value { tensor: tensor.map(node.budget, entry)?, element }))
}

/// Applies a function that does not round.
pub(super) fn map(node: &Node, function: fn(f64) -> f64) -> Outcome {
    node.input(0)?.map(node.budget, |form| Ok(Form::exact(function(form.exact_constant(OPERAND)?))))
}

/// Applies a function with its rounding error. It gives `None` for a number that is too large.
pub(super) fn enclose(node: &Node, function: impl Fn(Number) -> Option<Number>) -> Outcome {
    node.input(0)?.map(node.budget, |form| {
        node.budget.spend(64)?;
        let too_large = || FormatError::unsupported("a constant is too large to compute with");
        function(form.constant(OPERAND)?).map(Form::Constant).ok_or_else(too_large)
    })
}

pub(super) fn compare(node: &Node, holds: fn(f64, f64) -> bool) -> Outcome {
    zip(node, |a, b| Ok(f64::from(holds(a, b))))
}

pub(super) fn zip_integers(node: &Node, divide: impl Fn(i64, i64) -> Option<i64>) -> Outcome {
    let by_zero = || FormatError::invalid("a divisor is zero");
    zip(node, |a, b| divide(a as i64, b as i64).map(|value| value as f64).ok_or_else(by_zero))
}

pub(super) fn modulo(node: &Node) -> Outcome {
    if node.flag("fmod") {
        return zip(node, |a, b| Ok(a % b));
    }
    if node.value(0)?.element.float_type().is_some() {
        return Err(FormatError::unsupported("a remainder of floats is only supported with `fmod`"));
    }
    // The result has the divisor's sign.
    zip_integers(node, |a, b| a.checked_rem(b).map(|r| if r != 0 && (r < 0) != (b < 0) { r + b } else { r }))
}

pub(super) fn power(node: &Node) -> Outcome {
    const LARGEST: f64 = 16.0;
    node.input(0)?.zip(node.input(1)?, node.budget, |base, exponent| {
        let exponent = exponent.exact_constant("the exponent")?;
        if exponent == 1.0 {
            return Ok(base.clone());
        }
        let base = base.constant("the base")?;
        let power = match exponent.abs() {
            0.5 => base.sqrt(),
            whole if whole.fract() == 0.0 && whole <= LARGEST => {
                Some((0..whole as u32).fold(Number::ONE, |power, _| power * base))
            }
            _ => None,
        };
        let power = power.and_then(|power| if exponent < 0.0 { Number::ONE.divided_by(power) } else { Some(power) });
        let base = base.value;
        power.map(Form::Constant).ok_or_else(|| {
            FormatError::unsupported(format_args!(
                "{base} to the power {exponent} is not supported; square roots and whole powers up to {LARGEST} are"
            ))
        })
    })
}

pub(super) fn range(node: &Node) -> Outcome {
    let (start, limit, step) =
        (node.scalar(0, "the start")?, node.scalar(1, "the limit")?, node.scalar(2, "the step")?);
    let count = ((limit - start) / step).ceil() as usize;
    Tensor::from_fn(&[count], node.budget, |index| {
        Ok(Form::Constant(Number::exact(start) + Number::exact(index[0] as f64) * Number::exact(step)))
    })
}

fn zip(node: &Node, function: impl Fn(f64, f64) -> Result<f64, FormatError>) -> Outcome {
    node.input(0)?.zip(node.input(1)?, node.budget, |a, b| {
        function(a.exact_constant(OPERAND)?, b.exact_constant(OPERAND)?).map(Form::exact)
    })
}
