//! What an operator gives, and the check that integers pass.

use crate::FormatError;
use crate::affine::Tensor;
use crate::onnx::data_type::huge_integer;
use crate::onnx::item::Value;
use crate::onnx::node::Node;

pub(super) type Outcome = Result<Tensor, FormatError>;

/// Integers are computed as real numbers. That is right while each result is whole and within its type;
/// beyond that, ONNX leaves open how a result is rounded or wraps around.
pub(super) fn checked_arithmetic(node: &Node, result: Value) -> Result<Value, FormatError> {
    let data_type = result.data_type;
    if data_type.is_float() {
        return Ok(result);
    }
    for operand in node.inputs.iter().filter_map(|item| item.value().ok()).chain([&result]) {
        node.budget.spend(operand.tensor.forms().len())?;
        for form in operand.tensor.forms() {
            if data_type.is_huge(form.constant("arithmetic on integers")?.value) {
                return Err(huge_integer());
            }
        }
    }
    for form in result.tensor.forms() {
        let number = form.constant("arithmetic on integers")?;
        if !number.is_exact() || !data_type.holds(number.value) {
            return Err(FormatError::unsupported(format_args!(
                "the result {} is not a value of its type {data_type}; compute it in a type that holds it",
                number.value
            )));
        }
    }
    Ok(result)
}
