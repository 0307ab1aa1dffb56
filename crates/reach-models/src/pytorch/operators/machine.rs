//! What the operators that have run leave behind.

use super::value::Value;
use crate::affine::{Builder, Tensor};
use crate::limits::{self, Budget};
use crate::pytorch::pickle::{Id, Kind};
use crate::pytorch::saved::Saved;
use crate::pytorch::tensor::is_tensor;
use crate::reading::element::Element;
use crate::{FloatType, FormatError};

/// Runs operators, and keeps what they show of the model.
pub(in crate::pytorch) struct Machine<'a> {
    pub(in crate::pytorch) builder: Builder<'a>,
    pub(in crate::pytorch) operators_run: usize,
    /// Whether a dense layer has run since the last activation.
    pub(in crate::pytorch) awaits_activation: bool,
    /// Whether a module that was saved in training mode was run as after `eval()`.
    pub(in crate::pytorch) left_training: bool,
    /// Whether a value was cast to a float of 16 bits, whose rounding is not applied.
    pub(super) casts_to_half: bool,
    /// The widest type among the weights that were read.
    pub(in crate::pytorch) float_type: Option<FloatType>,
}

impl<'a> Machine<'a> {
    /// A machine, and its input.
    pub(in crate::pytorch) fn new(
        shape: &[usize],
        budget: &'a Budget,
    ) -> Result<(Self, Tensor), FormatError> {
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
    pub(in crate::pytorch) fn stored(&mut self, saved: &Saved, id: Id) -> Result<Value, FormatError> {
        self.stored_within(saved, id, 0)
    }

    /// Where the operators that have run were not read to the letter.
    pub(in crate::pytorch) fn notes(&self) -> impl Iterator<Item = String> {
        let notes = [
            (self.left_training, "the model was saved in training mode, and is read as after `model.eval()`"),
            (self.casts_to_half, "a cast to a float of 16 bits is read without its rounding"),
        ];
        notes.into_iter().filter(|&(applies, _)| applies).map(|(_, note)| note.to_owned())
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
