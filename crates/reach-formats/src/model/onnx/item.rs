//! What a name in a running graph stands for.

use std::rc::Rc;

use crate::FormatError;
use crate::model::affine::Tensor;
use crate::model::element::Element;

#[derive(Debug, Clone)]
pub(super) enum Item {
    /// An optional input that was left out.
    Absent,
    Tensor(Value),
    Sequence(Rc<[Value]>),
    /// 1 where the first tensor exceeds the second and 0 elsewhere, which depends on the input. Ties are left
    /// open, since only a choice that is continuous may rest on it.
    Comparison([Tensor; 2]),
}

/// A tensor with its type.
#[derive(Debug, Clone)]
pub(super) struct Value {
    pub(super) tensor: Tensor,
    pub(super) element: Element,
}

impl Item {
    pub(super) fn value(&self) -> Result<&Value, FormatError> {
        match self {
            Self::Tensor(value) => Ok(value),
            Self::Absent => Err(FormatError::invalid("a tensor that is needed here is missing")),
            Self::Sequence(_) => Err(FormatError::unsupported("a sequence stands where a tensor is needed")),
            Self::Comparison(_) => Err(FormatError::unsupported(
                "a comparison that depends on the input is only supported as the condition of a Where, or as a factor",
            )),
        }
    }
}
