//! Expressions from Rust's operators and methods.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::term::{Expr, Function, Name, Operation};

macro_rules! functions {
    ($($(#[$doc:meta])* $method:ident => $operation:expr,)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $method(&self) -> Self {
            Self::new($operation, vec![self.clone()])
        }
    )*};
}

impl Expr {
    /// A name: a state, control, constant, parameter, disturbance or definition of the plant.
    pub fn variable(name: &str) -> Self {
        Self::named(name, false)
    }

    /// The real number pi. A plant that has a name `pi` of its own refuses it.
    pub fn pi() -> Self {
        Self::named("pi", true)
    }

    /// The time `t`. A plant that has a name `t` of its own refuses it.
    pub fn time() -> Self {
        Self::named("t", true)
    }

    functions! {
        /// The sine, of radians.
        sin => Operation::Apply(Function::Sin),
        /// The cosine.
        cos => Operation::Apply(Function::Cos),
        /// The tangent.
        tan => Operation::Apply(Function::Tan),
        /// The exponential.
        exp => Operation::Apply(Function::Exp),
        /// The natural logarithm.
        log => Operation::Apply(Function::Log),
        /// The square root.
        sqrt => Operation::Apply(Function::Sqrt),
        /// The hyperbolic tangent.
        tanh => Operation::Apply(Function::Tanh),
        /// The inverse tangent.
        atan => Operation::Apply(Function::Atan),
        /// The absolute value.
        abs => Operation::Abs,
    }

    /// This to the power `exponent`. Unless that is a constant whole number, the base must be
    /// positive, or zero under a positive exponent.
    #[must_use]
    pub fn pow(&self, exponent: impl Into<Self>) -> Self {
        Self::new(Operation::Power, vec![self.clone(), exponent.into()])
    }

    /// The lesser of this and `other`.
    #[must_use]
    pub fn min(&self, other: impl Into<Self>) -> Self {
        Self::new(Operation::Min, vec![self.clone(), other.into()])
    }

    /// The greater of this and `other`.
    #[must_use]
    pub fn max(&self, other: impl Into<Self>) -> Self {
        Self::new(Operation::Max, vec![self.clone(), other.into()])
    }

    fn named(text: &str, built_in: bool) -> Self {
        Self::new(Operation::Name(Name { text: text.into(), span: None, built_in }), Vec::new())
    }
}

/// A plant refuses a number that is not finite.
impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::new(Operation::Number(value), Vec::new())
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

impl Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        match self.operation() {
            Operation::Number(value) => Self::from(-value),
            _ => Self::new(Operation::Negate, vec![self]),
        }
    }
}

impl Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        -self.clone()
    }
}

impl Sum for Expr {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(Add::add).unwrap_or_else(|| 0.0.into())
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $operation:ident) => {
        operator!($trait, $method, $operation: (Expr, Expr) (Expr, &Expr) (&Expr, Expr) (&Expr, &Expr)
            (Expr, f64) (&Expr, f64) (f64, Expr) (f64, &Expr));
    };
    ($trait:ident, $method:ident, $operation:ident: $(($left:ty, $right:ty))*) => {$(
        impl $trait<$right> for $left {
            type Output = Expr;

            fn $method(self, right: $right) -> Expr {
                Expr::new(Operation::$operation, vec![self.into(), right.into()])
            }
        }
    )*};
}

operator!(Add, add, Add);
operator!(Sub, sub, Subtract);
operator!(Mul, mul, Multiply);
operator!(Div, div, Divide);
