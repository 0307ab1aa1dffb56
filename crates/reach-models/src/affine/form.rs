use std::rc::Rc;

use super::Number;
use crate::FormatError;
use crate::limits::{Budget, Reservation, bytes_of};

/// An entry of a tensor: a constant, or an affine function of neurons.
#[derive(Debug, Clone)]
pub(crate) enum Form {
    Constant(Number),
    Variable(Rc<Affine>),
}

#[derive(Debug)]
pub(crate) struct Affine {
    /// Sorted by neuron, without repeats. Zeros stay, so that layers keep the shapes of the file.
    terms: Box<[Term]>,
    constant: Number,
    _memory: Reservation,
}

/// A neuron and its weight.
type Term = (Neuron, Number);

/// A place in a layer. Layer 0 is the input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Neuron {
    pub(super) layer: u32,
    pub(super) index: u32,
}

impl Form {
    pub(crate) const ZERO: Self = Self::Constant(Number::ZERO);
    pub(crate) const ONE: Self = Self::Constant(Number::ONE);

    pub(crate) const fn exact(value: f64) -> Self {
        Self::Constant(Number::exact(value))
    }

    /// The sum of the pairs' products. One factor of each pair must be a constant.
    pub(crate) fn sum_of_products<'a>(
        pairs: impl IntoIterator<Item = (&'a Self, &'a Self)>,
        budget: &Budget,
    ) -> Result<Self, FormatError> {
        let (mut terms, mut constant) = (Vec::<Term>::new(), Number::ZERO);
        for pair in pairs {
            let ((&Self::Constant(factor), form) | (form, &Self::Constant(factor))) = pair else {
                return Err(FormatError::unsupported(
                    "this multiplies two values that both depend on the input, which is not affine",
                ));
            };
            budget.spend(form.terms().len().max(1))?;
            if form.terms().len() > terms.capacity() - terms.len() {
                let added = form.terms().len().max(terms.len());
                // A move to the new block needs a second one, and so does the sort.
                budget.check_room(bytes_of::<Term>(2 * (terms.len() + added)))?;
                terms.reserve_exact(added);
            }
            terms.extend(form.terms().iter().map(|&(neuron, weight)| (neuron, weight * factor)));
            constant = constant + form.offset() * factor;
        }
        if terms.is_empty() {
            return Ok(Self::Constant(constant));
        }
        terms.sort_by_key(|&(neuron, _)| neuron);
        terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 = kept.1 + next.1;
            }
            same
        });
        let form = Self::variable(terms, constant, budget)?;
        form.check_finite().map(|()| form)
    }

    /// The sum of the forms, divided by `count`.
    pub(crate) fn scaled_sum<'a>(
        forms: impl Iterator<Item = &'a Self>,
        count: usize,
        budget: &Budget,
    ) -> Result<Self, FormatError> {
        let share = Number::ONE.divided_by(Number::exact(count as f64));
        let share = Self::Constant(share.ok_or_else(|| FormatError::invalid("this is a mean of no values"))?);
        Self::sum_of_products(
            [(&Self::sum_of_products(forms.map(|form| (form, &Self::ONE)), budget)?, &share)],
            budget,
        )
    }

    /// The constant that the form is. `role` says what it is needed as, such as "a divisor".
    pub(crate) fn constant(&self, role: &str) -> Result<Number, FormatError> {
        match self {
            Self::Constant(number) => Ok(*number),
            Self::Variable(_) => Err(FormatError::unsupported(format_args!(
                "{role} depends on the input; only a constant is supported there"
            ))),
        }
    }

    /// As [`Form::constant`], where no rounding error can be carried along.
    pub(crate) fn exact_constant(&self, role: &str) -> Result<f64, FormatError> {
        let number = self.constant(role)?;
        if number.is_exact() {
            return Ok(number.value);
        }
        Err(FormatError::unsupported(format_args!(
            "{role} is computed with rounding; store it in the model as a constant"
        )))
    }

    /// As [`Form::exact_constant`], for a whole number. One beyond the range of `i64` gives the nearest end.
    pub(crate) fn whole_constant(&self, role: &str) -> Result<i64, FormatError> {
        match self.exact_constant(role)? {
            value if value.fract() == 0.0 => Ok(value as i64),
            value => Err(FormatError::invalid(format_args!("{role} is {value}; it must be a whole number"))),
        }
    }

    pub(crate) fn is_constant(&self) -> bool {
        matches!(self, Self::Constant(_))
    }

    /// Whether both are copies of one variable form. Equal coefficients would not show that, since
    /// they may stand for different real numbers.
    pub(crate) fn is_copy_of(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Variable(a), Self::Variable(b)) if Rc::ptr_eq(a, b))
    }

    pub(super) fn of_neuron(neuron: Neuron, budget: &Budget) -> Result<Self, FormatError> {
        Self::variable(vec![(neuron, Number::ONE)], Number::ZERO, budget)
    }

    /// The neuron whose bare output this is.
    pub(super) fn neuron(&self) -> Option<Neuron> {
        match (self.terms(), self.offset()) {
            (&[(neuron, Number::ONE)], Number::ZERO) => Some(neuron),
            _ => None,
        }
    }

    pub(super) fn terms(&self) -> &[Term] {
        match self {
            Self::Constant(_) => &[],
            Self::Variable(affine) => &affine.terms,
        }
    }

    pub(super) fn offset(&self) -> Number {
        match self {
            Self::Constant(number) => *number,
            Self::Variable(affine) => affine.constant,
        }
    }

    pub(super) fn relative_error(&self) -> f64 {
        self.coefficients().map(Number::relative_error).fold(0.0, f64::max)
    }

    pub(super) fn check_finite(&self) -> Result<(), FormatError> {
        if self.coefficients().all(|number| number.value.is_finite()) {
            return Ok(());
        }
        Err(FormatError::invalid("a weight or bias is a NaN or an infinity; every one must be finite"))
    }

    fn variable(terms: Vec<Term>, constant: Number, budget: &Budget) -> Result<Self, FormatError> {
        // An `Rc` keeps two counts in front of its content.
        let memory = budget.reserve(bytes_of::<([usize; 2], Affine)>(1) + bytes_of::<Term>(terms.len()))?;
        Ok(Self::Variable(Rc::new(Affine { terms: terms.into(), constant, _memory: memory })))
    }

    fn coefficients(&self) -> impl Iterator<Item = Number> {
        self.terms().iter().map(|&(_, weight)| weight).chain([self.offset()])
    }
}
