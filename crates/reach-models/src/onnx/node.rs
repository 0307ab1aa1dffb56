//! A node whose inputs are known, as an operator reads it.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::data::Initializer;
use super::item::{Item, Value};
use super::opset::NUMPY_OPSET;
use super::proto::{AttributeProto, NodeProto};
use crate::FormatError;
use crate::affine::{Form, Tensor, position};
use crate::limits::{Budget, Reservation, bytes_of};

/// The memory of a name: its places in the tables, and the shapes of what it stands for.
pub(super) const NAME_BYTES: usize = 512;

pub(super) type Attributes<'a> = BTreeMap<&'a str, &'a AttributeProto>;

/// The getters trust each attribute to have the type that `signature` gives it.
pub(super) struct Node<'a> {
    pub(super) inputs: Vec<Item>,
    pub(super) attributes: Attributes<'a>,
    pub(super) outputs: usize,
    pub(super) opset: i64,
    pub(super) budget: &'a Budget,
    /// For the lists that the operator works with.
    scratch: RefCell<Vec<Reservation>>,
    notes: RefCell<Vec<String>>,
}

impl<'a> Node<'a> {
    pub(super) fn new(
        inputs: impl ExactSizeIterator<Item = Item>,
        attributes: Attributes<'a>,
        outputs: usize,
        opset: i64,
        budget: &'a Budget,
    ) -> Result<Self, FormatError> {
        let scratch =
            RefCell::new(vec![budget.reserve(NAME_BYTES.saturating_mul(inputs.len() + attributes.len()))?]);
        Ok(Self {
            inputs: inputs.collect(),
            attributes,
            outputs,
            opset,
            budget,
            scratch,
            notes: RefCell::default(),
        })
    }

    /// Accounts for a list that lasts no longer than the node.
    pub(super) fn reserve<T>(&self, count: usize) -> Result<(), FormatError> {
        self.budget.reserve(bytes_of::<T>(count)).map(|memory| self.scratch.borrow_mut().push(memory))
    }

    /// Tells the user what was assumed.
    pub(super) fn note(&self, assumption: String) {
        self.notes.borrow_mut().push(assumption);
    }

    pub(super) fn into_notes(self) -> Vec<String> {
        self.notes.into_inner()
    }

    /// The tensor in the attribute `value` or `sparse_value`.
    pub(super) fn stored(&self) -> Option<Initializer<'a>> {
        let dense = self.attributes.get("value").and_then(|attribute| attribute.t.as_deref());
        let sparse =
            self.attributes.get("sparse_value").and_then(|attribute| attribute.sparse_tensor.as_deref());
        dense.map(Initializer::Dense).or(sparse.map(Initializer::Sparse))
    }

    pub(super) fn item(&self, index: usize) -> &Item {
        self.inputs.get(index).unwrap_or(&Item::Absent)
    }

    pub(super) fn value(&self, index: usize) -> Result<&Value, FormatError> {
        match self.item(index) {
            Item::Absent => Err(FormatError::invalid(format_args!("input {} is missing", index + 1))),
            item => item.value(),
        }
    }

    /// The first input, as a sequence.
    pub(super) fn sequence(&self) -> Result<&[Value], FormatError> {
        match self.item(0) {
            Item::Sequence(sequence) => Ok(&sequence.values),
            _ => Err(FormatError::invalid("the first input is not a sequence")),
        }
    }

    pub(super) fn input(&self, index: usize) -> Result<&Tensor, FormatError> {
        self.value(index).map(|value| &value.tensor)
    }

    pub(super) fn optional(&self, index: usize) -> Option<&Tensor> {
        self.input(index).ok()
    }

    pub(super) fn all_inputs(&self) -> Result<Vec<Tensor>, FormatError> {
        (0..self.inputs.len().max(1)).map(|index| self.input(index).cloned()).collect()
    }

    /// The one entry of an input. `role` is its name in a message.
    pub(super) fn single(&self, index: usize, role: &str) -> Result<&Form, FormatError> {
        match self.input(index)?.forms() {
            [form] => Ok(form),
            forms => {
                Err(FormatError::invalid(format_args!("{role} has {} values instead of one", forms.len())))
            }
        }
    }

    pub(super) fn scalar(&self, index: usize, role: &str) -> Result<f64, FormatError> {
        self.single(index, role)?.exact_constant(role)
    }

    pub(super) fn integer(&self, index: usize, role: &str) -> Result<i64, FormatError> {
        self.single(index, role)?.whole_constant(role)
    }

    /// The integers in an input. Those beyond 2^53 come back rounded; they only ever mean "to the end".
    pub(super) fn integers(&self, index: usize, role: &str) -> Result<Vec<i64>, FormatError> {
        let forms = self.input(index)?.forms();
        self.account_for_list(forms.len())?;
        forms.iter().map(|form| form.whole_constant(role)).collect()
    }

    /// Whether the input at `index` gives what early opsets have as the attribute `name`. Both must not.
    pub(super) fn is_input(&self, name: &str, index: usize) -> Result<bool, FormatError> {
        let is_input = self.optional(index).is_some();
        if is_input && self.has(name) {
            return Err(FormatError::invalid(format_args!(
                "`{name}` is given both as an attribute and as an input"
            )));
        }
        Ok(is_input)
    }

    /// A list that early opsets have as an attribute, and later ones as an input.
    pub(super) fn list(&self, name: &str, index: usize) -> Result<Option<Vec<i64>>, FormatError> {
        if self.is_input(name, index)? {
            return self.integers(index, &format!("`{name}`")).map(Some);
        }
        self.ints(name).map(|ints| self.account_for_list(ints.len()).map(|()| ints.to_vec())).transpose()
    }

    pub(super) fn required_list(&self, name: &str, index: usize) -> Result<Vec<i64>, FormatError> {
        self.list(name, index)?.ok_or_else(|| Self::missing(name))
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.attributes.contains_key(name)
    }

    pub(super) fn required_int(&self, name: &str) -> Result<i64, FormatError> {
        if self.has(name) { Ok(self.int(name, 0)) } else { Err(Self::missing(name)) }
    }

    /// Whether the node lacks the attribute `is_test` that its opset needs for inference, or sets it to 0.
    pub(super) fn is_not_test(&self) -> bool {
        self.int("is_test", i64::from(self.opset >= NUMPY_OPSET)) == 0
    }

    pub(super) fn int(&self, name: &str, default: i64) -> i64 {
        self.attributes.get(name).map_or(default, |attribute| attribute.i.unwrap_or(0))
    }

    pub(super) fn flag(&self, name: &str) -> bool {
        self.int(name, 0) != 0
    }

    pub(super) fn ints(&self, name: &str) -> Option<&[i64]> {
        self.attributes.get(name).map(|attribute| attribute.ints.as_slice())
    }

    pub(super) fn float(&self, name: &str, default: f32) -> f64 {
        let stored =
            |attribute: &&AttributeProto| attribute.f.map_or(attribute.i.unwrap_or(0) as f64, f64::from);
        self.attributes.get(name).map_or(default.into(), stored)
    }

    /// A list of floats, as a vector.
    pub(super) fn floats(&self, name: &str) -> Result<Option<Tensor>, FormatError> {
        let Some(attribute) = self.attributes.get(name) else { return Ok(None) };
        let values = attribute.floats.iter().map(|&value| Form::exact(value.into()));
        Tensor::collected(&[values.len()], values, self.budget).map(Some)
    }

    pub(super) fn text<'t>(&'t self, name: &str, default: &'t str) -> &'t str {
        let bytes = self.attributes.get(name).map(|attribute| attribute.s.as_deref().unwrap_or_default());
        bytes.map_or(default, |bytes| str::from_utf8(bytes).unwrap_or("\u{FFFD}"))
    }

    /// Refuses a result that the node's parameters have made larger than its first input.
    pub(super) fn like_input(&self, result: Tensor) -> Result<Tensor, FormatError> {
        let (shape, found) = (self.input(0)?.shape(), result.shape());
        result.reshaped(shape).map_err(|_| {
            FormatError::invalid(format_args!(
                "the parameters do not fit the shape {shape:?}; they give {found:?}"
            ))
        })
    }

    /// The attribute `axis`, as an axis of the first input.
    pub(super) fn axis(&self, default: i64) -> Result<usize, FormatError> {
        position(self.int("axis", default), self.input(0)?.rank(), "axis")
    }

    pub(super) fn missing(name: &str) -> FormatError {
        FormatError::invalid(format_args!("`{name}` is missing"))
    }

    pub(super) fn unsupported_choice(&self, name: &str) -> FormatError {
        FormatError::unsupported(format_args!("the {name} `{}` is not supported", self.text(name, "")))
    }

    fn account_for_list(&self, length: usize) -> Result<(), FormatError> {
        // An operator keeps the list and one that it derives, and each may have twice the room that it needs.
        const COPIES: usize = 4;
        self.budget.spend(length)?;
        self.reserve::<i64>(COPIES * length)
    }
}

/// For each of `rank` axes, whether `axes` names it.
pub(super) fn axis_mask(axes: &[i64], rank: usize) -> Result<Vec<bool>, FormatError> {
    let mut mask = vec![false; rank];
    for &axis in axes {
        if std::mem::replace(&mut mask[position(axis, rank, "axis")?], true) {
            return Err(FormatError::invalid(format_args!("the axis {axis} is named twice")));
        }
    }
    Ok(mask)
}

pub(super) fn lengths(values: &[i64]) -> Result<Vec<usize>, FormatError> {
    let length = |&value: &i64| {
        usize::try_from(value)
            .map_err(|_| FormatError::invalid(format_args!("{value} is not a valid length")))
    };
    values.iter().map(length).collect()
}

/// A node, as a message names it.
pub(super) fn label(node: &NodeProto) -> String {
    match (node.name.as_str(), node.output.first()) {
        ("", Some(output)) => format!("the {} node with output `{output}`", node.op_type),
        (name, _) => format!("node `{name}` ({})", node.op_type),
    }
}
