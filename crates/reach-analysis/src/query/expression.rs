use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use num_rational::BigRational;
use num_traits::{One, Zero};
use reach_polytope::Hyperrectangle;

use super::formula::{Fault, Formula, Node};
use crate::exact::{Constraint, Variable};

/// A constant plus multiples of a network's inputs and outputs, with exact rational coefficients.
///
/// Comparing two gives a [`Formula`]. A float stands for its exact binary value; give a
/// [`BigRational`] for a decimal such as one tenth. A NaN, an infinity or a product of two variables
/// makes the formula one that [`Query::run`](crate::Query::run) refuses.
///
/// ```
/// use reach_analysis::Expression;
///
/// let margin = Expression::output(0) - Expression::output(1) * 2.0;
/// assert_eq!(margin.at_least(0.5).holds(&[], &[3.0, 1.0]), Some(true));
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Expression {
    terms: BTreeMap<Variable, BigRational>,
    constant: BigRational,
    fault: Option<Fault>,
}

impl Expression {
    /// The network's input numbered `index`, from 0.
    pub fn input(index: usize) -> Self {
        Self::variable(Variable::Input(index))
    }

    /// The network's output numbered `index`, from 0.
    pub fn output(index: usize) -> Self {
        Self::variable(Variable::Output(index))
    }

    /// The value, if it depends on no input or output.
    pub fn as_constant(&self) -> Option<&BigRational> {
        (self.terms.is_empty() && self.fault.is_none()).then_some(&self.constant)
    }

    /// `self <= other`.
    pub fn at_most(self, other: impl Into<Self>) -> Formula {
        (self - other).below_zero(false)
    }

    /// `self < other`.
    pub fn less_than(self, other: impl Into<Self>) -> Formula {
        (self - other).below_zero(true)
    }

    /// `self >= other`.
    pub fn at_least(self, other: impl Into<Self>) -> Formula {
        other.into().at_most(self)
    }

    /// `self > other`.
    pub fn greater_than(self, other: impl Into<Self>) -> Formula {
        other.into().less_than(self)
    }

    /// `self == other`.
    pub fn equal_to(self, other: impl Into<Self>) -> Formula {
        (self - other).between(0.0, 0.0)
    }

    /// `lower <= self <= upper`.
    pub fn between(self, lower: impl Into<Self>, upper: impl Into<Self>) -> Formula {
        Formula::all([self.clone().at_least(lower), self.at_most(upper)])
    }

    fn variable(variable: Variable) -> Self {
        Self { terms: [(variable, BigRational::one())].into(), ..Self::default() }
    }

    fn faulty(fault: Fault) -> Self {
        Self { fault: Some(fault), ..Self::default() }
    }

    fn scaled(mut self, factor: &BigRational) -> Self {
        self.terms.retain(|_, _| !factor.is_zero());
        self.terms.values_mut().chain([&mut self.constant]).for_each(|value| *value *= factor);
        self
    }

    fn below_zero(self, strict: bool) -> Formula {
        Formula::leaf(match self.fault {
            Some(fault) => Node::Faulty(fault),
            None => Node::Atom(Constraint::new(self.terms, -self.constant, strict)),
        })
    }
}

impl Formula {
    /// Holds where the input is in a box.
    pub fn input_in(set: &Hyperrectangle) -> Self {
        let limits = set.lower().into_iter().zip(set.upper()).enumerate();
        Self::all(limits.map(|(i, (&lower, &upper))| Expression::input(i).between(lower, upper)))
    }
}

impl From<BigRational> for Expression {
    fn from(constant: BigRational) -> Self {
        Self { constant, ..Self::default() }
    }
}

impl From<f64> for Expression {
    fn from(constant: f64) -> Self {
        BigRational::from_float(constant).map_or_else(|| Self::faulty(Fault::NotFinite), Self::from)
    }
}

impl<T: Into<Self>> Add<T> for Expression {
    type Output = Self;

    fn add(mut self, other: T) -> Self {
        let mut other = other.into();
        if other.terms.len() > self.terms.len() {
            std::mem::swap(&mut self.terms, &mut other.terms);
        }
        for (variable, coefficient) in other.terms {
            let sum = self.terms.remove(&variable).unwrap_or_default() + coefficient;
            self.terms.extend((!sum.is_zero()).then_some((variable, sum)));
        }
        Self {
            terms: self.terms,
            constant: self.constant + other.constant,
            fault: self.fault.or(other.fault),
        }
    }
}

impl Neg for Expression {
    type Output = Self;

    fn neg(mut self) -> Self {
        self.terms.values_mut().chain([&mut self.constant]).for_each(|value| *value = -&*value);
        self
    }
}

impl<T: Into<Self>> Sub<T> for Expression {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self.add(other.into().neg())
    }
}

impl<T: Into<Self>> Mul<T> for Expression {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        let other = other.into();
        if let Some(factor) = other.as_constant() {
            self.scaled(factor)
        } else if let Some(factor) = self.as_constant() {
            other.scaled(factor)
        } else {
            Self::faulty(self.fault.or(other.fault).unwrap_or(Fault::NotLinear))
        }
    }
}
