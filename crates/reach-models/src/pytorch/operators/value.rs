//! The values that operators take and give.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use super::super::pickle::Id;
use crate::FormatError;
use crate::affine::Tensor;
use crate::limits::{self, Budget, Reservation, bytes_of};

#[derive(Debug, Clone)]
pub(crate) enum Value {
    None,
    Bool(bool),
    Integer(i64),
    /// A tensor of one `int64` without axes, which is what a trace makes of Python's integers. It is kept
    /// apart from them, since `max(x, 0)` reduces along an axis and `max(x, tensor(0))` is a ReLU.
    IntegerTensor(i64),
    Float(f64),
    Text(Rc<str>),
    /// A list or a tuple.
    List(Rc<List>),
    Tensor(Rc<Handle>),
    /// Where the first tensor is above the second.
    Comparison(Rc<[Tensor; 2]>),
    /// A module with its path.
    Module(Rc<str>, Id),
    /// A function, or the start of its name, such as `torch`.
    Global(Rc<str>),
    /// Something that changes no number, such as a device.
    Inert,
    /// The result of what is not supported.
    Unknown(Rc<Unknown>),
}

#[derive(Debug)]
pub(crate) struct List {
    items: RefCell<Vec<Value>>,
    /// The levels of lists in it, which are limited since dropping a list recurses.
    depth: usize,
    is_stored: bool,
}

/// A tensor that can be changed in place.
///
/// Tensors that may be views of each other share a [`Memory`]. A change to a slice is carried to the tensor
/// that it was cut from. It leaves all others stale, and reading a stale one is refused, so it never matters
/// whether a reshape made a view or a copy.
#[derive(Debug)]
pub(crate) struct Handle {
    tensor: RefCell<Tensor>,
    /// Whether its type is a float. Arithmetic on the other types wraps, truncates or saturates.
    is_real: bool,
    memory: Rc<Memory>,
    /// The memory's count of writes when `tensor` was last right.
    writes_seen: Cell<usize>,
    cut_from: Option<Cut>,
}

/// Where a slice was cut from.
#[derive(Debug)]
struct Cut {
    /// It is weak, since a tensor that nothing else holds is not read again.
    outer: Weak<Handle>,
    /// The place there of each of the slice's entries.
    places: Vec<usize>,
    _memory: Reservation,
}

#[derive(Debug, Default)]
struct Memory {
    writes: Cell<usize>,
    /// Whether it belongs to the model, and so outlives a call.
    is_stored: bool,
    /// Whether a view has several entries in one place, so that a change to one is a change to all.
    is_expanded: Cell<bool>,
}

impl Handle {
    fn is_stale(&self) -> bool {
        self.writes_seen.get() != self.memory.writes.get()
    }
}

impl Value {
    pub(crate) fn real(tensor: Tensor) -> Self {
        Self::fresh(tensor, true)
    }

    pub(super) fn fresh(tensor: Tensor, is_real: bool) -> Self {
        Self::in_memory(tensor, is_real, Rc::default(), None)
    }

    pub(super) fn stored(tensor: Tensor, is_real: bool) -> Self {
        Self::in_memory(tensor, is_real, Rc::new(Memory { is_stored: true, ..Memory::default() }), None)
    }

    /// A tensor that may share its memory with this one.
    pub(super) fn view(&self, tensor: Tensor, is_real: bool) -> Self {
        match self {
            Self::Tensor(handle) => Self::in_memory(tensor, is_real, Rc::clone(&handle.memory), None),
            _ => Self::fresh(tensor, is_real),
        }
    }

    /// The entries of this tensor at `places`, as a view of the given shape.
    pub(super) fn slice(
        &self,
        shape: &[usize],
        places: Vec<usize>,
        budget: &Budget,
    ) -> Result<Self, FormatError> {
        let Self::Tensor(handle) = self else { return Err(self.is_not("a tensor")) };
        let whole = self.tensor()?;
        let tensor =
            Tensor::collected(shape, places.iter().map(|&place| whole.forms()[place].clone()), budget)?;
        let _memory = budget.reserve(bytes_of::<usize>(places.len()))?;
        // Cutting from the outermost tensor keeps `x[:, 0]`, a slice of a slice, tied to `x`.
        let (outer, places) = match &handle.cut_from {
            Some(cut) => (Weak::clone(&cut.outer), places.iter().map(|&place| cut.places[place]).collect()),
            None => (Rc::downgrade(handle), places),
        };
        let cut_from = Cut { outer, places, _memory };
        Ok(Self::in_memory(tensor, handle.is_real, Rc::clone(&handle.memory), Some(cut_from)))
    }

    pub(super) fn mark_expanded(&self) {
        if let Self::Tensor(handle) = self {
            handle.memory.is_expanded.set(true);
        }
    }

    pub(crate) fn list(items: Vec<Self>) -> Result<Self, FormatError> {
        Self::list_of(items, false)
    }

    pub(super) fn list_of(items: Vec<Self>, is_stored: bool) -> Result<Self, FormatError> {
        let inner = items.iter().map(|item| if let Self::List(list) = item { list.depth } else { 0 });
        let depth = limits::deeper(inner.max().unwrap_or(0))?;
        Ok(Self::List(Rc::new(List { items: items.into(), depth, is_stored })))
    }

    /// A tensor's entries, or a number as a tensor without axes.
    pub(crate) fn tensor(&self) -> Result<Tensor, FormatError> {
        match self {
            Self::Tensor(handle) if handle.is_stale() => Err(FormatError::unsupported(
                "a tensor is read after a view of it was changed in place; write that step with `torch.cat`",
            )),
            Self::Tensor(handle) => Ok(handle.tensor.borrow().clone()),
            _ => self.number().map(Tensor::scalar).map_err(|_| self.is_not("a tensor")),
        }
    }

    pub(crate) fn number(&self) -> Result<f64, FormatError> {
        match *self {
            Self::Bool(flag) => Ok(flag.into()),
            Self::Integer(value) | Self::IntegerTensor(value) => Ok(value as f64),
            Self::Float(value) => Ok(value),
            Self::Tensor(_) => match self.tensor()?.forms() {
                [only] => only.exact_constant("a number"),
                _ => Err(self.is_not("a number")),
            },
            _ => Err(self.is_not("a number")),
        }
    }

    pub(crate) fn integer(&self) -> Result<i64, FormatError> {
        if let Self::Integer(value) = *self { Ok(value) } else { Err(self.is_not("an integer")) }
    }

    pub(crate) fn flag(&self) -> Result<bool, FormatError> {
        if let Self::Bool(flag) = *self { Ok(flag) } else { Err(self.is_not("a condition on constants")) }
    }

    pub(crate) fn items(&self) -> Result<Vec<Self>, FormatError> {
        if let Self::List(list) = self { Ok(list.items.borrow().clone()) } else { Err(self.is_not("a list")) }
    }

    pub(super) fn integers(&self) -> Result<Vec<i64>, FormatError> {
        self.items()?.iter().map(Self::integer).collect()
    }

    /// The number of a list's items, and 0 for any other value.
    pub(crate) fn length(&self) -> usize {
        if let Self::List(list) = self { list.items.borrow().len() } else { 0 }
    }

    /// Whether it is, or is a list of, floats or tensors of floats.
    pub(crate) fn is_real(&self) -> bool {
        let is_real = |value: &Self| match value {
            Self::Tensor(handle) => handle.is_real,
            _ => matches!(value, Self::Float(_)),
        };
        if let Self::List(list) = self { list.items.borrow().iter().any(is_real) } else { is_real(self) }
    }

    pub(super) fn is_tensor(&self) -> bool {
        matches!(self, Self::Tensor(_) | Self::IntegerTensor(_))
    }

    pub(super) fn is_scalar(&self) -> bool {
        matches!(self, Self::Bool(_) | Self::Integer(_) | Self::Float(_))
    }

    /// Changes a tensor in place.
    pub(super) fn overwrite(&self, tensor: Tensor, budget: &Budget) -> Result<(), FormatError> {
        match self {
            Self::Tensor(handle) if handle.memory.is_stored => Err(changes_state()),
            Self::Tensor(handle) if handle.memory.is_expanded.get() => {
                Err(FormatError::unsupported("a tensor that was expanded is changed in place"))
            }
            Self::Tensor(handle) if handle.is_real => {
                if tensor.shape() != self.tensor()?.shape() {
                    return Err(FormatError::unsupported("a tensor's shape is changed in place"));
                }
                let writes = handle.memory.writes.get() + 1;
                if let Some(Cut { outer, places, .. }) = &handle.cut_from
                    && let Some(outer) = outer.upgrade().filter(|outer| !outer.is_stale())
                {
                    let whole = outer.tensor.borrow().clone();
                    outer.tensor.replace(Tensor::filled(whole.shape(), budget, |forms| {
                        forms.extend_from_slice(whole.forms());
                        places
                            .iter()
                            .zip(tensor.forms())
                            .for_each(|(&place, form)| forms[place] = form.clone());
                        Ok(())
                    })?);
                    outer.writes_seen.set(writes);
                }
                handle.memory.writes.set(writes);
                handle.writes_seen.set(writes);
                handle.tensor.replace(tensor);
                Ok(())
            }
            _ => Err(self.is_not("a tensor of floats")),
        }
    }

    pub(super) fn append(&self, item: &Self) -> Result<(), FormatError> {
        match (self, item) {
            (Self::List(list), _) if list.is_stored => Err(changes_state()),
            (Self::List(_), Self::List(_)) => Err(FormatError::unsupported("a list is appended to a list")),
            (Self::List(list), _) => {
                list.items.borrow_mut().push(item.clone());
                Ok(())
            }
            _ => Err(self.is_not("a list")),
        }
    }

    /// The error for a value that is not what is `wanted`.
    pub(crate) fn is_not(&self, wanted: &str) -> FormatError {
        let found = match self {
            Self::Unknown(unknown) => return unknown.cause.clone(),
            Self::None => "None",
            Self::Bool(_) | Self::Integer(_) | Self::Float(_) => "a number",
            Self::Text(_) => "text",
            Self::List(_) => "a list",
            Self::Tensor(_) | Self::IntegerTensor(_) => "a tensor",
            Self::Comparison(_) => "a comparison of tensors",
            Self::Module(..) => "a module",
            Self::Global(name) => name,
            Self::Inert => "an object",
        };
        FormatError::unsupported(format_args!("only {wanted} is supported where the model has {found}"))
    }

    fn in_memory(tensor: Tensor, is_real: bool, memory: Rc<Memory>, cut_from: Option<Cut>) -> Self {
        let writes_seen = memory.writes.clone();
        Self::Tensor(Rc::new(Handle { tensor: tensor.into(), is_real, memory, writes_seen, cut_from }))
    }
}

pub(crate) fn changes_state() -> FormatError {
    FormatError::unsupported(
        "the model changes its own state, so one call differs from the next; save it after `model.eval()`",
    )
}

impl Value {
    /// This argument, or its default.
    pub(super) fn or(&self, default: Self) -> Self {
        self.given().cloned().unwrap_or(default)
    }

    /// Why this value is unknown, if it is.
    pub(super) fn cause(&self) -> Option<FormatError> {
        if let Self::Unknown(unknown) = self { Some(unknown.cause.clone()) } else { None }
    }

    pub(super) fn given(&self) -> Option<&Self> {
        Some(self).filter(|value| !matches!(value, Self::None))
    }
}

/// A value that is an error only once the output depends on its entries.
#[derive(Debug, Clone)]
pub(crate) struct Unknown {
    pub(crate) cause: FormatError,
    /// A distribution broadcasts its mean against its deviation, and so reads the shape of that.
    pub(super) shape: Option<Vec<usize>>,
}
