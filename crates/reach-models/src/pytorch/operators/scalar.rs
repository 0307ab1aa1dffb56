//! Operators on Python's numbers, text and lists, and the questions that code asks about a tensor.

use super::axes::length;
use super::call::{Call, Found};
use super::value::Value;
use crate::FormatError;
use crate::affine::Tensor;

pub(super) fn apply(call: &Call) -> Found<Value> {
    use Value::{Bool, Float, Integer, IntegerTensor, Text};
    let count = |count: usize| Integer(count as i64);
    Ok(Some(match (call.name, call.positional) {
        _ if !call.keywords.is_empty() => return Ok(None),
        ("__is__" | "__isnot__", [unknown @ Value::Unknown(_), _]) => return Err(unknown.is_not("None")),
        ("__is__", [x, Value::None]) => Bool(x.given().is_none()),
        ("__isnot__", [x, Value::None]) => Bool(x.given().is_some()),
        ("__not__", [x]) => Bool(!x.flag()?),
        ("__and__", [a, b]) => Bool(a.flag()? & b.flag()?),
        ("__or__", [a, b]) => Bool(a.flag()? | b.flag()?),
        ("eq" | "ne", [Text(a), Text(b)]) => Bool((a == b) == (call.name == "eq")),
        ("format", [text @ Text(_), ..]) => text.clone(),
        ("append", [list, item]) => list.append(item).map(|()| list.clone())?,
        ("len", [list @ Value::List(_)]) => count(list.length()),
        ("len", [x]) => count(length(&x.tensor()?, 0)?),
        ("dim", [x]) => count(x.tensor()?.rank()),
        ("numel", [x]) => count(x.tensor()?.forms().len()),
        ("size", [x]) => Value::list(x.tensor()?.shape().iter().copied().map(count).collect())?,
        ("size", [x, axis]) => count(length(&x.tensor()?, axis.integer()?)?),
        ("neg", &[Float(value)]) => Float(-value),
        ("neg", &[Integer(value)]) => Integer(value.wrapping_neg()),
        // Python rounds its own arithmetic to doubles, and the model is defined by the rounded numbers.
        ("sqrt", [x]) if x.is_scalar() => Float(x.number()?.sqrt()),
        (name, &[Integer(a), Integer(b)]) if name != "div" => return integers(name, a, b),
        // A trace computes shapes with these.
        ("neg", &[IntegerTensor(value)]) => IntegerTensor(value.wrapping_neg()),
        (name, &[IntegerTensor(a), Integer(b) | IntegerTensor(b)]) => {
            return Ok(match integers(name, a, b)? {
                Some(Integer(value)) => Some(IntegerTensor(value)),
                Some(Float(value)) => Some(Value::real(Tensor::scalar(value))),
                other => other,
            });
        }
        (name, [a, b]) if a.is_scalar() && b.is_scalar() => {
            return Ok(floats(name, a.number()?, b.number()?));
        }
        _ => return Ok(None),
    }))
}

fn integers(name: &str, a: i64, b: i64) -> Found<Value> {
    let value = match name {
        "add" => a.checked_add(b),
        "sub" => a.checked_sub(b),
        "mul" => a.checked_mul(b),
        // Versions differ on how these round a negative quotient.
        "floordiv" | "floor_divide" if a >= 0 && b > 0 => Some(a / b),
        "remainder" if a >= 0 && b > 0 => Some(a % b),
        _ => return Ok(floats(name, a as f64, b as f64)),
    };
    value.map(|value| Some(Value::Integer(value))).ok_or_else(|| FormatError::invalid("an integer overflows"))
}

fn floats(name: &str, a: f64, b: f64) -> Option<Value> {
    Some(match name {
        "add" => Value::Float(a + b),
        "sub" => Value::Float(a - b),
        "mul" => Value::Float(a * b),
        "div" => Value::Float(a / b),
        "eq" => Value::Bool(a == b),
        "ne" => Value::Bool(a != b),
        "lt" => Value::Bool(a < b),
        "le" => Value::Bool(a <= b),
        "gt" => Value::Bool(a > b),
        "ge" => Value::Bool(a >= b),
        _ => return None,
    })
}
