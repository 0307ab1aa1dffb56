use std::fmt;

use crate::{NetworkError, Scalar};

/// The function that a neuron applies to its weighted sum.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Activation {
    /// `x`.
    #[default]
    Identity,
    /// `max(x, 0)`.
    Relu,
    /// `x` above zero, and the given slope times `x` below.
    LeakyRelu(f64),
    /// `x` held between a lower and an upper limit, either of which may be infinite. Hard tanh is
    /// `Clip(-1.0, 1.0)`.
    Clip(f64, f64),
    /// `tanh(x)`.
    Tanh,
    /// `1 / (1 + exp(-x))`.
    Sigmoid,
    /// `x` above zero, and the given scale times `exp(x) - 1` below.
    Elu(f64),
    /// `x / (1 + exp(-x))`, also called swish.
    Silu,
}

impl Activation {
    /// The value at `x`, as the platform's mathematics library rounds it. NaN gives NaN.
    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Relu if x < 0.0 => 0.0,
            Self::LeakyRelu(slope) if x < 0.0 => slope * x,
            Self::Clip(lower, _) if x < lower => lower,
            Self::Clip(_, upper) if x > upper => upper,
            Self::Elu(scale) if x < 0.0 => scale * x.exp_m1(),
            Self::Tanh => x.tanh(),
            Self::Sigmoid => sigmoid(x),
            Self::Silu => x * sigmoid(x),
            Self::Identity | Self::Relu | Self::LeakyRelu(_) | Self::Clip(..) | Self::Elu(_) => x,
        }
    }

    /// The derivative at `x`; at a kink, the derivative on one side of it.
    #[inline]
    pub fn derivative(self, x: f64) -> f64 {
        match self {
            Self::Relu if x < 0.0 => 0.0,
            Self::LeakyRelu(slope) if x < 0.0 => slope,
            Self::Clip(lower, upper) if x < lower || x > upper => 0.0,
            Self::Elu(scale) if x < 0.0 => scale * x.exp(),
            Self::Tanh => 1.0 - x.tanh().powi(2),
            Self::Sigmoid => sigmoid(x) * sigmoid(-x),
            Self::Silu => sigmoid(x) * (1.0 + x * sigmoid(-x)),
            Self::Identity | Self::Relu | Self::LeakyRelu(_) | Self::Clip(..) | Self::Elu(_) => 1.0,
        }
    }

    /// Whether the function is made of straight lines, so that rationals evaluate it exactly.
    pub fn is_piecewise_linear(self) -> bool {
        matches!(self, Self::Identity | Self::Relu | Self::LeakyRelu(_) | Self::Clip(..))
    }

    /// The value at `x` in its own type. The curved functions go through `f64`.
    pub(crate) fn apply_as<T: Scalar>(self, x: T) -> Option<T> {
        let limit = |value: f64| value.is_finite().then(|| T::from_f64(value)).flatten();
        Some(match self {
            Self::Relu if x < T::zero() => T::zero(),
            Self::LeakyRelu(slope) if x < T::zero() => T::from_f64(slope)? * x,
            Self::Clip(lower, upper) => match (limit(lower), limit(upper)) {
                (Some(lower), _) if x < lower => lower,
                (_, Some(upper)) if x > upper => upper,
                _ => x,
            },
            Self::Identity | Self::Relu | Self::LeakyRelu(_) => x,
            _ => T::from_f64(self.apply(x.to_f64()?))?,
        })
    }

    pub(crate) fn check(self) -> Result<(), NetworkError> {
        let fault = match self {
            Self::LeakyRelu(value) | Self::Elu(value) if !value.is_finite() => "a finite parameter",
            Self::Clip(lower, upper)
                if !(lower <= upper && lower < f64::INFINITY && upper > -f64::INFINITY) =>
            {
                "a lower limit that is at most its upper limit, with a finite number in reach"
            }
            _ => return Ok(()),
        };
        Err(NetworkError::Parameter(format!("{self} needs {fault}")))
    }
}

impl fmt::Display for Activation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Identity => f.write_str("identity"),
            Self::Relu => f.write_str("relu"),
            Self::LeakyRelu(slope) => write!(f, "leaky_relu({slope})"),
            Self::Clip(lower, upper) => write!(f, "clip({lower}, {upper})"),
            Self::Tanh => f.write_str("tanh"),
            Self::Sigmoid => f.write_str("sigmoid"),
            Self::Elu(scale) => write!(f, "elu({scale})"),
            Self::Silu => f.write_str("silu"),
        }
    }
}

fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}
