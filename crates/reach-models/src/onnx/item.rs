//! What a name in a running graph stands for.

use std::rc::Rc;

use super::data_type::DataType;
use crate::FormatError;
use crate::affine::{TENSOR_BYTES, Tensor, broadcast_shape};
use crate::limits::{Budget, Reservation};

#[derive(Debug, Clone)]
pub(super) enum Item {
    /// An optional input that was left out.
    Absent,
    Tensor(Value),
    Sequence(Rc<Sequence>),
    /// 1 where the first tensor exceeds the second and 0 elsewhere, which depends on the input. Ties are left
    /// open, since only a choice that is continuous may rest on it.
    Comparison([Tensor; 2], DataType),
    /// A tensor whose entries cannot be computed, and why. That is an error only once they are needed.
    Unknown(Outline, Rc<FormatError>),
}

/// A tensor with its type.
#[derive(Debug, Clone)]
pub(super) struct Value {
    pub(super) tensor: Tensor,
    pub(super) data_type: DataType,
}

/// A tensor without its entries.
#[derive(Debug, Clone)]
pub(super) struct Outline {
    pub(super) shape: Vec<usize>,
    pub(super) data_type: DataType,
}

#[derive(Debug)]
pub(super) struct Sequence {
    pub(super) values: Vec<Value>,
    _memory: Reservation,
}

impl Item {
    pub(super) fn tensor(tensor: Tensor, data_type: DataType) -> Self {
        Self::Tensor(Value { tensor, data_type })
    }

    pub(super) fn sequence(
        values: impl ExactSizeIterator<Item = Result<Value, FormatError>>,
        budget: &Budget,
    ) -> Result<Self, FormatError> {
        let memory = budget.reserve(TENSOR_BYTES.saturating_mul(values.len()))?;
        Ok(Self::Sequence(Rc::new(Sequence { values: values.collect::<Result<_, _>>()?, _memory: memory })))
    }

    pub(super) fn value(&self) -> Result<&Value, FormatError> {
        match self {
            Self::Tensor(value) => Ok(value),
            Self::Absent => Err(FormatError::invalid("a tensor that is needed here is missing")),
            Self::Sequence(_) => Err(FormatError::unsupported("a sequence stands where a tensor is needed")),
            Self::Comparison(..) => Err(FormatError::unsupported(
                "a comparison that depends on the input is only supported as the condition of a Where, or as a factor",
            )),
            Self::Unknown(_, cause) => Err(FormatError::clone(cause)),
        }
    }

    pub(super) fn outline(&self) -> Result<Outline, FormatError> {
        match self {
            Self::Unknown(outline, _) => Ok(outline.clone()),
            Self::Comparison([a, b], data_type) => {
                Ok(Outline { shape: broadcast_shape(a.shape(), b.shape())?, data_type: *data_type })
            }
            _ => self
                .value()
                .map(|value| Outline { shape: value.tensor.shape().to_vec(), data_type: value.data_type }),
        }
    }
}
