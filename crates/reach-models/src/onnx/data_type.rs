//! The types of a tensor's entries.

use std::fmt;

use crate::reading::element::Element;
use crate::{FloatType, FormatError};

/// From here up, several integers share one `f64`. Exporters use such a number for "to the end".
pub(super) const HUGE_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// An integer's size is in bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum DataType {
    Float(FloatType),
    Signed(usize),
    Unsigned(usize),
    Boolean,
}

impl DataType {
    pub(super) const FLOAT32: Self = Self::Float(FloatType::F32);
    pub(super) const INT64: Self = Self::Signed(8);

    /// The type with this number in `TensorProto.DataType`.
    pub(super) fn numbered(number: i64) -> Result<Self, FormatError> {
        Ok(match number {
            1 => Self::Float(FloatType::F32),
            10 => Self::Float(FloatType::F16),
            11 => Self::Float(FloatType::F64),
            16 => Self::Float(FloatType::Bf16),
            2 => Self::Unsigned(1),
            4 => Self::Unsigned(2),
            12 => Self::Unsigned(4),
            13 => Self::Unsigned(8),
            3 => Self::Signed(1),
            5 => Self::Signed(2),
            6 => Self::Signed(4),
            7 => Self::Signed(8),
            9 => Self::Boolean,
            _ => {
                return Err(FormatError::unsupported(format_args!(
                    "the data type {number} is not supported; floats of 16 to 64 bits, integers of 8 to 64 bits \
                     and booleans are"
                )));
            }
        })
    }

    /// How a file stores it.
    pub(super) fn element(self) -> Element {
        match self {
            Self::Float(float_type) => Element::Float(float_type),
            Self::Signed(size) => Element::Signed(size),
            Self::Unsigned(size) => Element::Unsigned(size),
            Self::Boolean => Element::Unsigned(1),
        }
    }

    pub(super) fn float_type(self) -> Option<FloatType> {
        self.element().float_type()
    }

    pub(super) fn is_float(self) -> bool {
        self.float_type().is_some()
    }

    /// Whether `value` is one of this type's. The ends of the 64-bit types count as `f64` rounds them.
    pub(super) fn holds(self, value: f64) -> bool {
        let (least, largest) = match self {
            Self::Float(_) => return value.is_nan() || self.rounded(value) == value,
            Self::Signed(size) => (i64::MIN >> (64 - 8 * size), i64::MAX as u64 >> (64 - 8 * size)),
            Self::Unsigned(size) => (0, u64::MAX >> (64 - 8 * size)),
            Self::Boolean => (0, 1),
        };
        value.fract() == 0.0 && (least as f64..=largest as f64).contains(&value)
    }

    /// The nearest value of a floating-point type. Other types leave it as it is.
    pub(super) fn rounded(self, value: f64) -> f64 {
        match self {
            Self::Float(FloatType::Bf16) => half::bf16::from_f64(value).to_f64(),
            Self::Float(FloatType::F16) => half::f16::from_f64(value).to_f64(),
            Self::Float(FloatType::F32) => f64::from(value as f32),
            _ => value,
        }
    }

    /// Whether `value` stands for an integer whose last bits were lost when it was read.
    pub(super) fn is_huge(self, value: f64) -> bool {
        !self.is_float() && value.abs() >= HUGE_INTEGER
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Float(float_type) => float_type.fmt(f),
            Self::Signed(size) => write!(f, "int{}", 8 * size),
            Self::Unsigned(size) => write!(f, "uint{}", 8 * size),
            Self::Boolean => f.write_str("bool"),
        }
    }
}

pub(super) fn huge_integer() -> FormatError {
    FormatError::unsupported(
        "an integer of 2^53 or more is only supported as a limit, such as the end of a Slice",
    )
}
