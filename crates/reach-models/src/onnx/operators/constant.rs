//! Operators on constants alone, as exporters use them for shapes and for weights.

use super::outcome::Outcome;
use crate::FormatError;
use crate::affine::{Builder, Form, Number, Tensor};
use crate::onnx::data_type::{DataType, huge_integer};
use crate::onnx::item::{Item, Value};
use crate::onnx::node::{Node, lengths};
use crate::reading::words::listed;

const OPERAND: &str = "an operand";
/// The work on a series, such as the exponential's.
const SERIES_COST: usize = 64;

pub(super) fn constant(node: &Node, stored: Option<Value>) -> Result<Vec<Value>, FormatError> {
    if node.attributes.len() != 1 {
        let found = listed(node.attributes.keys());
        return Err(FormatError::invalid(format_args!("a constant must have one value, but has {found}")));
    }
    let (tensor, data_type) = if let Some(Value { tensor, data_type }) = stored {
        (tensor, data_type)
    } else if let Some(floats) = node.floats("value_floats")? {
        (floats, DataType::FLOAT32)
    } else if let Some(ints) = node.ints("value_ints") {
        let forms = ints.iter().map(|&value| Form::exact(value as f64));
        (Tensor::collected(&[ints.len()], forms, node.budget)?, DataType::INT64)
    } else if node.has("value_float") {
        (Tensor::scalar(node.float("value_float", 0.0)), DataType::FLOAT32)
    } else {
        (Tensor::scalar(node.required_int("value_int")? as f64), DataType::INT64)
    };
    Ok(vec![Value { tensor, data_type }])
}

pub(super) fn of_shape(node: &Node, stored: Option<Value>) -> Result<Vec<Value>, FormatError> {
    let Value { tensor, data_type } =
        stored.unwrap_or(Value { tensor: Tensor::scalar(0.0), data_type: DataType::FLOAT32 });
    let (fill, shape) = (tensor.reshaped(&[])?, lengths(&node.integers(0, "the shape")?)?);
    let tensor = Tensor::from_fn(&shape, node.budget, |_| Ok(fill.at(&[]).clone()))?;
    Ok(vec![Value { tensor, data_type }])
}

pub(super) fn identity_matrix(node: &Node, _: &mut Builder) -> Result<Item, FormatError> {
    let (like, shift) = (node.item(0).outline()?, node.int("k", 0));
    let data_type =
        if node.has("dtype") { DataType::numbered(node.int("dtype", 0))? } else { like.data_type };
    let tensor = Tensor::from_fn(&like.shape, node.budget, |index| match *index {
        [row, column] => Ok(Form::exact(f64::from(column as i64 - row as i64 == shift))),
        _ => Err(FormatError::invalid("the input is not a matrix")),
    })?;
    Ok(Item::tensor(tensor, data_type))
}

/// Applies a function that jumps, and does not round.
pub(super) fn map(node: &Node, function: fn(f64) -> f64) -> Outcome {
    let Value { tensor, data_type } = node.value(0)?;
    tensor.map(node.budget, |form| {
        unless_rounding_decides([form.exact_constant(OPERAND)?], *data_type, |[value]| Ok(function(value)))
            .map(Form::exact)
    })
}

/// The value of a function that jumps. A constant that the graph computes is exact here, but a runtime rounds
/// it to its type. Where that crosses a jump, as in `floor(0.7 * 10)`, the two differ by more than rounding.
pub(super) fn unless_rounding_decides<const N: usize>(
    arguments: [f64; N],
    data_type: DataType,
    function: impl Fn([f64; N]) -> Result<f64, FormatError>,
) -> Result<f64, FormatError> {
    let exact = function(arguments)?;
    match function(arguments.map(|value| data_type.rounded(value)))? {
        rounded if rounded == exact || rounded.is_nan() && exact.is_nan() => Ok(exact),
        rounded => Err(FormatError::unsupported(format_args!(
            "the result is {exact} in exact arithmetic, but {rounded} in {data_type}; store it in the model as a \
             constant"
        ))),
    }
}

/// Applies a function with its rounding error. It gives `None` for a number that is too large.
pub(super) fn enclose(node: &Node, function: impl Fn(Number) -> Option<Number>) -> Outcome {
    node.input(0)?.map(node.budget, |form| {
        node.budget.spend(SERIES_COST)?;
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
    if node.value(0)?.data_type.float_type().is_some() {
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
    let count = |[length, step]: [f64; 2]| match (length / step).ceil() {
        count if count.is_finite() => Ok(count.max(0.0)),
        _ => {
            Err(FormatError::invalid(format_args!("the range from {start} to {limit} by {step} has no end")))
        }
    };
    let count = unless_rounding_decides([limit - start, step], node.value(0)?.data_type, count)?;
    Tensor::from_fn(&[count as usize], node.budget, |index| {
        Ok(Form::Constant(Number::exact(start) + Number::exact(index[0] as f64) * Number::exact(step)))
    })
}

/// Applies a function that jumps to each pair of entries.
fn zip(node: &Node, function: impl Fn(f64, f64) -> Result<f64, FormatError>) -> Outcome {
    let (first, second) = (node.value(0)?, node.value(1)?);
    let data_type = std::cmp::max_by_key(first.data_type, second.data_type, |found| found.float_type());
    first.tensor.zip(&second.tensor, node.budget, |a, b| {
        let pair = [a.exact_constant(OPERAND)?, b.exact_constant(OPERAND)?];
        // Two such integers may differ in the bits that were lost.
        if data_type.is_huge(pair[0]) && pair[0] == pair[1] {
            return Err(huge_integer());
        }
        unless_rounding_decides(pair, data_type, |[a, b]| function(a, b)).map(Form::exact)
    })
}
