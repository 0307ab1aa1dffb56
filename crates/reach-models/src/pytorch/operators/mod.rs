//! PyTorch's operators on affine forms, under the names and with the arguments that TorchScript gives them.

mod activation;
mod arithmetic;
mod axes;
mod layout;
mod scalar;
mod unknown;
mod value;

use self::unknown::Unknown;
pub(super) use self::value::{Value, changes_state};
use super::pickle::{Id, Kind};
use super::saved::Saved;
use super::tensor::is_tensor;
use crate::FloatType;
use crate::affine::{Builder, Tensor};
use crate::limits::{self, Budget};
use crate::reading::element::Element;
use crate::{ErrorKind, FormatError};

/// Operators that give floats for integers too.
const ALWAYS_REAL: [&str; 4] = ["exp", "reciprocal", "rsqrt", "sqrt"];

/// An operator's value, or `None` if it is not among those that were asked.
type Found<T> = Result<Option<T>, FormatError>;

/// Runs operators, and keeps what they show of the model.
pub(super) struct Machine<'a> {
    pub(super) builder: Builder<'a>,
    pub(super) operators_run: usize,
    /// Whether a dense layer has run since the last activation.
    pub(super) awaits_activation: bool,
    /// Whether a module that was saved in training mode was run as after `eval()`.
    pub(super) left_training: bool,
    /// Whether a value was cast to a float of 16 bits, whose rounding is not applied.
    casts_to_half: bool,
    /// The widest type among the weights that were read.
    pub(super) float_type: Option<FloatType>,
}

struct Call<'a> {
    name: &'a str,
    positional: &'a [Value],
    keywords: &'a [(&'a str, Value)],
}

impl<'a> Machine<'a> {
    /// A machine, and its input.
    pub(super) fn new(shape: &[usize], budget: &'a Budget) -> Result<(Self, Tensor), FormatError> {
        let (builder, input) = Builder::new(limits::entries(shape)?, budget)?;
        let machine = Self {
            builder,
            operators_run: 0,
            awaits_activation: false,
            left_training: false,
            casts_to_half: false,
            float_type: None,
        };
        Ok((machine, input.reshaped(shape)?))
    }

    /// An object of a pickle as a value.
    pub(super) fn stored(&mut self, saved: &Saved, id: Id) -> Result<Value, FormatError> {
        self.stored_within(saved, id, 0)
    }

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

    /// Where the operators that have run were not read to the letter.
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let notes = [
            (self.left_training, "the model was saved in training mode, and is read as after `model.eval()`"),
            (self.casts_to_half, "a cast to a float of 16 bits is read without its rounding"),
        ];
        notes.into_iter().filter(|&(applies, _)| applies).map(|(_, note)| note.to_owned())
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

    fn stored_within(&mut self, saved: &Saved, id: Id, depth: usize) -> Result<Value, FormatError> {
        let (pickle, depth) = (&saved.pickle, limits::deeper(depth)?);
        saved.budget().spend(1)?;
        if is_tensor(pickle, id) {
            let (tensor, element) = saved.constants(id)?;
            // A trace keeps each of Python's numbers as a double without axes.
            self.float_type = self.float_type.max(element.float_type().filter(|_| tensor.rank() > 0));
            let is_integer = tensor.rank() == 0 && matches!(element, Element::Signed(8));
            let value = Value::stored(tensor, element.float_type().is_some());
            return Ok(if is_integer { Value::IntegerTensor(value.number()? as i64) } else { value });
        }
        Ok(match (pickle.get(id).kind, pickle.call(id)) {
            (Kind::None, _) => Value::None,
            (Kind::Bool(flag), _) => Value::Bool(flag),
            (Kind::Integer(value), _) => Value::Integer(value),
            (Kind::Float(value), _) => Value::Float(value),
            (Kind::Text(text), _) => {
                saved.budget().spend(text.len())?;
                Value::Text(text.into())
            }
            (Kind::Sequence, _) => {
                saved.budget().spend(size_of::<Value>() * pickle.get(id).items.len())?;
                let items = pickle.get(id).items.iter().map(|&item| self.stored_within(saved, item, depth));
                Value::list_of(items.collect::<Result<_, _>>()?, true)?
            }
            // These only give a list its type.
            (_, Some(("torch.jit._pickle", _, &[list, ..]) | ("torch", "Size", &[list]))) => {
                self.stored_within(saved, list, depth)?
            }
            (_, Some(("torch", "device", _))) => Value::Inert,
            _ => {
                let class = pickle.name_of(id).unwrap_or_else(|| "dict".into());
                return Err(FormatError::unsupported(format_args!(
                    "an attribute of type `{class}` is not supported"
                )));
            }
        })
    }
}

impl Call<'_> {
    /// The arguments by the names of the operator's parameters. One that is left out is `None`, and one
    /// that is not among the `names` is refused.
    fn bind<const N: usize>(&self, names: [&str; N]) -> Result<[&Value; N], FormatError> {
        let name = self.name;
        let by_place =
            self.positional.iter().enumerate().skip(N).map(|(place, x)| ((place + 1).to_string(), x));
        let by_name = self.keywords.iter().filter(|(key, _)| !names.contains(key));
        let mut extra = by_place.chain(by_name.map(|(key, value)| (format!("`{key}`"), value)));
        if let Some((which, _)) = extra.find(|(_, value)| !matches!(value, Value::None)) {
            return Err(FormatError::unsupported(format_args!(
                "argument {which} of `{name}` is not supported"
            )));
        }
        let keyword = |name: &str| self.keywords.iter().find(|(key, _)| *key == name).map(|(_, value)| value);
        Ok(std::array::from_fn(|place| {
            self.positional.get(place).or_else(|| keyword(names[place])).unwrap_or(&Value::None)
        }))
    }
}

impl Value {
    /// This argument, or its default.
    fn or(&self, default: Self) -> Self {
        self.given().cloned().unwrap_or(default)
    }

    /// Why this value is unknown, if it is.
    fn cause(&self) -> Option<FormatError> {
        if let Self::Unknown(unknown) = self { Some(unknown.cause.clone()) } else { None }
    }

    fn given(&self) -> Option<&Self> {
        Some(self).filter(|value| !matches!(value, Self::None))
    }
}
