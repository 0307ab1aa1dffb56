//! Tensors, which a pickle describes as strided views of storages that are kept outside it.

use super::pickle::{Id, Kind, Pickle};
use crate::affine::for_each_index;
use crate::limits::{self, Budget};
use crate::reading::element::{ByteOrder, Element, Stored};
use crate::{FloatType, FormatError};

const PLAIN_CLASSES: [&str; 3] =
    ["torch.Tensor", "torch.nn.parameter.Parameter", "torch.nn.parameter.Buffer"];

pub(super) fn is_tensor(pickle: &Pickle, id: Id) -> bool {
    pickle.call(id).is_some_and(|(module, name, _)| {
        module.split('.').next() == Some("torch") && name.starts_with("_rebuild_")
    })
}

/// The key and the type of a storage, from `("storage", type, key, device, size)`.
pub(super) fn storage<'a>(pickle: &Pickle<'a>, id: Id) -> Option<(&'a str, Element)> {
    let Kind::Persistent(reference) = pickle.get(id).kind else { return None };
    let [_, class, key, _, _, ref view @ ..] = pickle.get(reference).items[..] else { return None };
    let element = match pickle.global(class)?.1 {
        "FloatStorage" => Element::Float(FloatType::F32),
        "DoubleStorage" => Element::Float(FloatType::F64),
        "HalfStorage" => Element::Float(FloatType::F16),
        "BFloat16Storage" => Element::Float(FloatType::Bf16),
        "LongStorage" => Element::Signed(8),
        "IntStorage" => Element::Signed(4),
        "ShortStorage" => Element::Signed(2),
        "CharStorage" => Element::Signed(1),
        "ByteStorage" | "BoolStorage" => Element::Unsigned(1),
        _ => return None,
    };
    // Before version 0.4 a storage could be a view of another.
    view.iter().all(|&view| pickle.get(view).items.is_empty()).then_some((pickle.text(key)?, element))
}

#[derive(Debug)]
pub(super) struct View<'a> {
    pub(super) key: &'a str,
    element: Element,
    offset: usize,
    pub(super) shape: Vec<usize>,
    strides: Vec<usize>,
}

impl<'a> View<'a> {
    pub(super) fn of(pickle: &Pickle<'a>, mut id: Id) -> Result<Self, FormatError> {
        let mut depth = 0;
        loop {
            depth = limits::deeper(depth)?;
            let (_, function, arguments) = pickle.call(id).unwrap_or_default();
            let view = match (function, arguments) {
                ("_rebuild_parameter" | "_rebuild_parameter_with_state", &[data, ..]) => {
                    id = data;
                    continue;
                }
                ("_rebuild_from_type_v2" | "_rebuild_from_type", &[function, class, arguments, _]) => {
                    // A subclass may give every operator another meaning.
                    let class = pickle.name_of(class).unwrap_or_default();
                    if !PLAIN_CLASSES.contains(&class.as_str()) {
                        return Err(FormatError::unsupported(format_args!(
                            "the tensor is of the class `{class}`, whose code is not in the file"
                        )));
                    }
                    let arguments = &pickle.get(arguments).items;
                    pickle.global(function).and_then(|(_, name)| Self::new(pickle, name, arguments))
                }
                _ => Self::new(pickle, function, arguments),
            };
            return view.ok_or_else(|| {
                FormatError::unsupported(format_args!(
                    "the tensor from `{function}` is damaged, or is not a dense tensor of real numbers"
                ))
            });
        }
    }

    /// How many more entries the view has than the stretch of storage that it spans, as after `expand`.
    pub(super) fn repeats(&self) -> Result<usize, FormatError> {
        let steps = self.shape.iter().zip(&self.strides);
        let span = steps.map(|(length, &stride)| length.saturating_sub(1).saturating_mul(stride));
        Ok(limits::entries(&self.shape)?.saturating_sub(span.fold(1, usize::saturating_add)))
    }

    pub(super) fn load(
        &self,
        storage: &[u8],
        order: ByteOrder,
        budget: &Budget,
    ) -> Result<Stored, FormatError> {
        let size = self.element.size();
        let mut values = Vec::with_capacity(budget.tensor(&self.shape)?);
        for_each_index(&self.shape, |index| {
            let steps = index.iter().zip(&self.strides).map(|(i, stride)| i.saturating_mul(*stride));
            let bytes = storage.chunks_exact(size).nth(steps.fold(self.offset, usize::saturating_add));
            let bytes = bytes
                .ok_or_else(|| FormatError::invalid("the tensor reaches past the end of its storage"))?;
            values.push(self.element.decode(bytes, order));
            Ok(())
        })?;
        Ok(Stored { shape: self.shape.clone(), values, element: self.element })
    }

    fn new(pickle: &Pickle<'a>, function: &str, arguments: &[Id]) -> Option<Self> {
        let ("_rebuild_tensor" | "_rebuild_tensor_v2", &[data, offset, shape, strides, ..]) =
            (function, arguments)
        else {
            return None;
        };
        // A seventh argument can mark the values as negated.
        if arguments.get(6).is_some_and(|&marks| !pickle.get(marks).items.is_empty()) {
            return None;
        }
        let sizes =
            |id| pickle.get(id).items.iter().map(|&size| pickle.size(size)).collect::<Option<Vec<_>>>();
        let ((key, element), shape, strides) = (storage(pickle, data)?, sizes(shape)?, sizes(strides)?);
        (shape.len() == strides.len()).then_some(Self {
            key,
            element,
            offset: pickle.size(offset)?,
            shape,
            strides,
        })
    }
}
