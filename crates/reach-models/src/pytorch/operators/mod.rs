//! PyTorch's operators on affine forms, under the names and with the arguments that TorchScript gives them.

mod activation;
mod arithmetic;
mod axes;
mod call;
mod layout;
mod machine;
mod scalar;
mod unknown;
mod value;

use self::call::{Call, Found};
pub(super) use self::machine::Machine;
use self::value::Unknown;
pub(super) use self::value::{Value, changes_state};
use crate::{ErrorKind, FormatError};

/// Operators that give floats for integers too.
const ALWAYS_REAL: [&str; 4] = ["exp", "reciprocal", "rsqrt", "sqrt"];

impl Machine<'_> {
    /// An operator that is not supported but has no side effect gives [`Value::Unknown`].
    pub(super) fn apply(
        &mut self,
        name: &str,
        positional: &[Value],
        keywords: &[(&str, Value)],
    ) -> Result<Value, FormatError> {
        self.builder.budget().spend(positional.iter().map(Value::length).sum())?;
        let unsupported = || {
            FormatError::unsupported(format_args!(
                "the operator `{name}` is not supported in a PyTorch file; the ONNX reader knows more"
            ))
        };
        let in_place = name.strip_suffix('_').filter(|plain| !plain.ends_with('_'));
        if in_place.is_some_and(|plain| ["t", "transpose"].contains(&plain)) {
            // They move a tensor's axes and not its entries, so they are no write to its memory.
            return Err(unsupported());
        }
        if keywords.iter().any(|(key, _)| *key == "out") {
            // With it, any operator writes to an argument.
            return Err(FormatError::unsupported(format_args!(
                "argument `out` of `{name}` is not supported"
            )));
        }
        let call = Call { name: in_place.unwrap_or(name), positional, keywords };
        let is_pure = in_place.is_none() && name != "append";
        let value = match self.dispatch(&call) {
            Ok(Some(value)) => value,
            Ok(None) if is_pure && unknown::is_pure(name) => Unknown::result_of(&call, unsupported()),
            // An operator is chosen by its arguments, so an unknown one is the likelier cause.
            Ok(None) => return Err(positional.iter().find_map(Value::cause).unwrap_or_else(unsupported)),
            Err(error) if is_pure && error.kind() == ErrorKind::Unsupported => {
                Unknown::result_of(&call, error)
            }
            Err(error) => return Err(error),
        };
        self.operators_run += 1;
        match (in_place, positional.first()) {
            (Some(_), Some(target)) => {
                target.overwrite(value.tensor()?, self.builder.budget()).map(|()| target.clone())
            }
            _ => Ok(value),
        }
    }

    fn dispatch(&mut self, call: &Call) -> Found<Value> {
        if let Some(value) = scalar::apply(call)? {
            return Ok(Some(value));
        }
        if let Some(value) = layout::apply(call, self.builder.budget())? {
            self.casts_to_half |= layout::casts_to_half(call);
            return Ok(Some(value));
        }
        let value = match activation::apply(call, &mut self.builder)? {
            Some(tensor) => {
                self.awaits_activation &= tensor.is_constant();
                Value::real(tensor)
            }
            None => match arithmetic::apply(call, self)? {
                Some(value) => value,
                None => return Ok(None),
            },
        };
        if !(call.positional.iter().any(Value::is_real) || ALWAYS_REAL.contains(&call.name)) {
            let name = call.name;
            return Err(FormatError::unsupported(format_args!(
                "`{name}` is not supported on tensors of integers"
            )));
        }
        Ok(Some(value))
    }
}
