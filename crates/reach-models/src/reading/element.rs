//! The number types that files store.

use std::fmt;

use crate::FormatError;

/// The floating-point type of a model's stored weights. They are widened to `f64` exactly.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FloatType {
    /// `bfloat16`.
    Bf16,
    /// IEEE half precision.
    F16,
    /// IEEE single precision.
    F32,
    /// IEEE double precision, which also stands for decimal text.
    F64,
}

impl fmt::Display for FloatType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Bf16 => "bfloat16",
            Self::F16 => "float16",
            Self::F32 => "float32",
            Self::F64 => "float64",
        })
    }
}

/// An integer's size is in bytes, at most 8.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Element {
    Float(FloatType),
    Signed(usize),
    Unsigned(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

impl Element {
    pub fn size(self) -> usize {
        match self {
            Self::Float(FloatType::Bf16 | FloatType::F16) => 2,
            Self::Float(FloatType::F32) => 4,
            Self::Float(FloatType::F64) => 8,
            Self::Signed(size) | Self::Unsigned(size) => size,
        }
    }

    pub fn float_type(self) -> Option<FloatType> {
        if let Self::Float(float_type) = self { Some(float_type) } else { None }
    }

    /// The values in `bytes`, which must hold exactly `count` of them.
    pub fn decode_all(self, bytes: &[u8], count: usize, order: ByteOrder) -> Result<Vec<f64>, FormatError> {
        self.decode_each(bytes, count, order).map(Iterator::collect)
    }

    /// As [`Element::decode_all`], one value at a time.
    pub fn decode_each(
        self,
        bytes: &[u8],
        count: usize,
        order: ByteOrder,
    ) -> Result<impl ExactSizeIterator<Item = f64>, FormatError> {
        if count.checked_mul(self.size()) != Some(bytes.len()) {
            let (size, found) = (self.size(), bytes.len());
            return Err(FormatError::invalid(format_args!(
                "the shape asks for {count} values of {size} bytes, but the data has {found} bytes"
            )));
        }
        Ok(bytes.chunks_exact(self.size()).map(move |bytes| self.decode(bytes, order)))
    }

    pub fn decode(self, bytes: &[u8], order: ByteOrder) -> f64 {
        self.value_of(order.unsigned(bytes))
    }

    /// The value that the lowest bytes of `bits` spell. An integer beyond 2^53 is rounded to the nearest `f64`.
    pub fn value_of(self, bits: u64) -> f64 {
        match self {
            Self::Float(FloatType::Bf16) => f32::from_bits((bits as u32) << 16).into(),
            Self::Float(FloatType::F16) => half::f16::from_bits(bits as u16).to_f64(),
            Self::Float(FloatType::F32) => f32::from_bits(bits as u32).into(),
            Self::Float(FloatType::F64) => f64::from_bits(bits),
            Self::Signed(size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Self::Unsigned(size) => (bits << (64 - 8 * size) >> (64 - 8 * size)) as f64,
        }
    }
}

impl ByteOrder {
    /// The integer that at most 8 bytes spell.
    pub fn unsigned(self, bytes: &[u8]) -> u64 {
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, push),
            Self::Big => bytes.iter().fold(0, push),
        }
    }
}

/// A tensor as a file holds it, in row-major order.
#[derive(Debug, Clone, PartialEq)]
pub struct Stored {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
    pub element: Element,
}

#[cfg(test)]
mod tests {
    use num_rational::BigRational;

    use super::{Element, FloatType};

    /// The finite number that IEEE 754 assigns to `bits`, in a format with fields of these widths.
    fn by_definition(bits: u64, exponent_bits: u32, fraction_bits: u32) -> Option<BigRational> {
        let whole = |value: i64| BigRational::from_integer(value.into());
        let (fraction, rest) = ((bits % (1 << fraction_bits)) as i64, bits >> fraction_bits);
        let (exponent, sign) = ((rest % (1 << exponent_bits)) as i32, 1 - 2 * (rest >> exponent_bits) as i64);
        let bias = (1 << (exponent_bits - 1)) - 1;
        let significand = sign * (fraction + (i64::from(exponent > 0) << fraction_bits));
        let unit = whole(2).pow(exponent.max(1) - bias - fraction_bits as i32);
        (exponent <= 2 * bias).then(|| whole(significand) * unit)
    }

    #[test]
    fn floats_are_widened_without_rounding() {
        let mut rng = fastrand::Rng::with_seed(5);
        let types = [
            (FloatType::Bf16, 8, 7),
            (FloatType::F16, 5, 10),
            (FloatType::F32, 8, 23),
            (FloatType::F64, 11, 52),
        ];
        for (float_type, exponent_bits, fraction_bits) in types {
            for _ in 0..2000 {
                let bits = rng.u64(..) >> (63 - exponent_bits - fraction_bits);
                let found = BigRational::from_float(Element::Float(float_type).value_of(bits));
                assert_eq!(
                    found,
                    by_definition(bits, exponent_bits, fraction_bits),
                    "{float_type} {bits:#x}"
                );
            }
        }
    }
}
