//! One operation of a tape: its value and its derivatives.

use crate::expr::Function;

/// One operation of a [`Tape`](crate::Tape). Its operands are the numbers of earlier nodes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Node {
    /// A finite number, exactly.
    Constant(f64),
    /// The real number pi.
    Pi,
    /// The variable with this number.
    Variable(u32),
    /// A sum.
    Add(u32, u32),
    /// The first minus the second.
    Subtract(u32, u32),
    /// A product of two different nodes.
    Multiply(u32, u32),
    /// The first over the second, which has a pole where that is zero.
    Divide(u32, u32),
    /// A change of sign.
    Negate(u32),
    /// A square. Whole powers are made of squares, products and a quotient.
    Square(u32),
    /// Any other power. The base must be positive, or zero under a positive exponent.
    Power(u32, u32),
    /// A smooth function.
    Apply(Function, u32),
    /// The absolute value.
    Abs(u32),
    /// The lesser of two.
    Min(u32, u32),
    /// The greater of two.
    Max(u32, u32),
}

impl Node {
    /// The nodes that it reads.
    #[inline]
    pub fn operands(self) -> impl Iterator<Item = u32> {
        let (operands, count) = match self {
            Self::Constant(_) | Self::Pi | Self::Variable(_) => ([0, 0], 0),
            Self::Negate(a) | Self::Square(a) | Self::Apply(_, a) | Self::Abs(a) => ([a, 0], 1),
            Self::Add(a, b)
            | Self::Subtract(a, b)
            | Self::Multiply(a, b)
            | Self::Divide(a, b)
            | Self::Power(a, b)
            | Self::Min(a, b)
            | Self::Max(a, b) => ([a, b], 2),
        };
        operands.into_iter().take(count)
    }

    /// The same operation on the operands that `renumber` gives.
    #[must_use]
    pub fn renumbered(self, renumber: impl Fn(u32) -> u32) -> Self {
        match self {
            Self::Constant(_) | Self::Pi | Self::Variable(_) => self,
            Self::Add(a, b) => Self::Add(renumber(a), renumber(b)),
            Self::Subtract(a, b) => Self::Subtract(renumber(a), renumber(b)),
            Self::Multiply(a, b) => Self::Multiply(renumber(a), renumber(b)),
            Self::Divide(a, b) => Self::Divide(renumber(a), renumber(b)),
            Self::Negate(a) => Self::Negate(renumber(a)),
            Self::Square(a) => Self::Square(renumber(a)),
            Self::Power(a, b) => Self::Power(renumber(a), renumber(b)),
            Self::Apply(function, a) => Self::Apply(function, renumber(a)),
            Self::Abs(a) => Self::Abs(renumber(a)),
            Self::Min(a, b) => Self::Min(renumber(a), renumber(b)),
            Self::Max(a, b) => Self::Max(renumber(a), renumber(b)),
        }
    }

    /// Its value, given those of earlier nodes. NaN if it or an operand is undefined.
    #[inline(always)]
    pub(crate) fn value(self, variables: &[f64], value: impl Fn(u32) -> f64) -> f64 {
        match self {
            Self::Constant(constant) => constant,
            Self::Pi => std::f64::consts::PI,
            Self::Variable(i) => variables[i as usize],
            Self::Add(a, b) => value(a) + value(b),
            Self::Subtract(a, b) => value(a) - value(b),
            Self::Multiply(a, b) => value(a) * value(b),
            Self::Divide(_, b) if value(b) == 0.0 => f64::NAN,
            Self::Divide(a, b) => value(a) / value(b),
            Self::Negate(a) => -value(a),
            Self::Square(a) => value(a) * value(a),
            Self::Power(a, b) => {
                let (base, exponent) = (value(a), value(b));
                let is_defined = (base > 0.0 && !exponent.is_nan()) || (base == 0.0 && exponent > 0.0);
                if is_defined { base.powf(exponent) } else { f64::NAN }
            }
            Self::Apply(function, a) => function.apply(value(a)),
            Self::Abs(a) => value(a).abs(),
            Self::Min(a, b) | Self::Max(a, b) if value(a).is_nan() || value(b).is_nan() => f64::NAN,
            Self::Min(a, b) => value(a).min(value(b)),
            Self::Max(a, b) => value(a).max(value(b)),
        }
    }

    /// Its derivatives by its operands, where its own value is `result`. At a kink they are those of
    /// one side. Where a root is zero they are taken as zero, which is a subgradient of a norm.
    #[inline(always)]
    pub(crate) fn partials(self, result: f64, value: impl Fn(u32) -> f64) -> [f64; 2] {
        let first_if = |is_first| if is_first { [1.0, 0.0] } else { [0.0, 1.0] };
        match self {
            Self::Constant(_) | Self::Pi | Self::Variable(_) => [0.0, 0.0],
            Self::Add(..) => [1.0, 1.0],
            Self::Subtract(..) => [1.0, -1.0],
            Self::Multiply(a, b) => [value(b), value(a)],
            Self::Divide(_, b) => [1.0 / value(b), -result / value(b)],
            Self::Negate(_) => [-1.0, 0.0],
            Self::Square(a) => [2.0 * value(a), 0.0],
            Self::Power(a, _) | Self::Apply(Function::Sqrt, a) if value(a) == 0.0 => [0.0, 0.0],
            Self::Power(a, b) => [value(b) * result / value(a), result * value(a).ln()],
            Self::Apply(function, a) => {
                let x = value(a);
                let slope = match function {
                    Function::Sin => x.cos(),
                    Function::Cos => -x.sin(),
                    Function::Tan => 1.0 + result * result,
                    Function::Exp => result,
                    Function::Log => 1.0 / x,
                    Function::Sqrt => 0.5 / result,
                    Function::Tanh => 1.0 - result * result,
                    Function::Atan => 1.0 / (1.0 + x * x),
                };
                [slope, 0.0]
            }
            Self::Abs(a) => [if value(a) < 0.0 { -1.0 } else { 1.0 }, 0.0],
            Self::Min(a, b) => first_if(value(a) <= value(b)),
            Self::Max(a, b) => first_if(value(a) >= value(b)),
        }
    }
}
