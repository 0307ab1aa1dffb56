use std::collections::HashMap;

use super::item::{Item, Value};
use super::proto::AttributeProto;
use crate::FormatError;
use crate::model::affine::{Tensor, position};
use crate::model::limits::Budget;

pub(super) type Attributes<'a> = HashMap<&'a str, &'a AttributeProto>;

/// A node whose inputs are known.
pub(super) struct Node<'a> {
    pub(super) inputs: Vec<Item>,
    pub(super) attributes: Attributes<'a>,
    pub(super) outputs: usize,
    pub(super) opset: i64,
    pub(super) budget: &'a Budget,
}

impl Node<'_> {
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
            Item::Sequence(values) => Ok(values),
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

    /// The one constant in an input. `role` is its name in a message.
    pub(super) fn scalar(&self, index: usize, role: &str) -> Result<f64, FormatError> {
        match self.input(index)?.forms() {
            [form] => form.exact_constant(role),
            forms => {
                Err(FormatError::invalid(format_args!("{role} has {} values instead of one", forms.len())))
            }
        }
    }

    /// The integers in an input. Those beyond 2^53 come back rounded; they only ever mean "to the end".
    pub(super) fn integers(&self, index: usize, role: &str) -> Result<Vec<i64>, FormatError> {
        let forms = self.input(index)?.forms();
        self.budget.spend(forms.len())?;
        forms.iter().map(|form| Ok(form.exact_constant(role)? as i64)).collect()
    }

    /// A list that early opsets have as an attribute, and later ones as an input.
    pub(super) fn list(&self, name: &str, index: usize) -> Result<Option<Vec<i64>>, FormatError> {
        match self.optional(index) {
            Some(_) => self.integers(index, &format!("`{name}`")).map(Some),
            None => {
                self.budget.spend(self.ints(name).map_or(0, <[_]>::len))?;
                Ok(self.ints(name).map(<[_]>::to_vec))
            }
        }
    }

    pub(super) fn required_list(&self, name: &str, index: usize) -> Result<Vec<i64>, FormatError> {
        self.list(name, index)?.ok_or_else(|| Self::missing(name))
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
        let values: Vec<_> = attribute.floats.iter().map(|&value| value.into()).collect();
        Tensor::constants(&[values.len()], &values, self.budget).map(Some)
    }

    pub(super) fn text<'t>(&'t self, name: &str, default: &'t str) -> &'t str {
        self.attributes
            .get(name)
            .map_or(default, |attribute| str::from_utf8(&attribute.s).unwrap_or("\u{FFFD}"))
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
