//! Casts between the types of entries.

use super::constant;
use crate::affine::Form;
use crate::onnx::data_type::{DataType, huge_integer};
use crate::onnx::item::{Item, Value};
use crate::onnx::node::Node;
use crate::{FloatType, FormatError};

/// A constant that is known exactly is converted as ONNX says. Any other float stays the real number that it is.
pub(super) fn cast(node: &Node, to: DataType) -> Result<Item, FormatError> {
    if let Item::Comparison(sides, _) = node.item(0) {
        return Ok(Item::Comparison(sides.clone(), to));
    }
    let &Value { ref tensor, data_type: from } = node.value(0)?;
    let mut skips_rounding = false;
    let entry = |form: &Form| match form {
        _ if from == to => Ok(form.clone()),
        _ if !to.is_float() => {
            let role = if to == DataType::Boolean { "a cast to booleans" } else { "a cast to integers" };
            let value = form.exact_constant(role)?;
            constant::unless_rounding_decides([value], from, |[value]| to_whole(value, from, to))
                .map(Form::exact)
        }
        Form::Constant(number) if number.is_exact() => Ok(Form::exact(to.rounded(number.value))),
        _ => {
            skips_rounding = true;
            Ok(form.clone())
        }
    };
    let tensor = tensor.map(node.budget, entry)?;
    if skips_rounding && !widens(from, to) {
        node.note(format!("the cast of computed values from {from} to {to} is read without its rounding"));
    }
    Ok(Item::tensor(tensor, to))
}

fn to_whole(value: f64, from: DataType, to: DataType) -> Result<f64, FormatError> {
    if to == DataType::Boolean {
        Ok(f64::from(value != 0.0))
    } else if to.holds(value.trunc()) && !to.is_huge(value) {
        Ok(value.trunc())
    } else if from.is_float() {
        Err(FormatError::unsupported(format_args!(
            "{value} is cast to {to}, and lies outside what is supported of that type; clip it first"
        )))
    } else if from.is_huge(value) {
        Err(huge_integer())
    } else {
        // An integer that does not fit keeps its lowest bits.
        Some(to.element().value_of(value as i64 as u64))
            .filter(|&value| !to.is_huge(value))
            .ok_or_else(huge_integer)
    }
}

/// Whether every value of the first floating-point type is one of the second.
fn widens(from: DataType, to: DataType) -> bool {
    match to.float_type() {
        Some(FloatType::F64) => true,
        Some(FloatType::F32) => from.float_type() != Some(FloatType::F64),
        _ => from == to,
    }
}
