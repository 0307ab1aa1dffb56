use std::cmp::Ordering;
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::{BigInt, Sign};

/// A rational number whose denominator is a power of two. Sums and products are exact, and need no
/// common divisors. It compares exactly with `f64`s, and is unordered with NaN.
#[derive(Clone, Default)]
pub struct Exact {
    mantissa: BigInt,
    exponent: i64,
}

impl Exact {
    /// The sum of the products of `weights` and `values`.
    ///
    /// # Panics
    /// If their numbers differ, since leaving terms out would check another sum.
    pub fn dot<'a>(weights: impl IntoIterator<Item = &'a f64>, values: &[Self]) -> Self {
        let weights = Self::all(weights);
        assert_eq!(weights.len(), values.len(), "a product needs one weight for each value");
        weights.into_iter().zip(values).map(|(weight, value)| weight * value.clone()).sum()
    }

    /// The sum of the magnitudes of `values`.
    pub fn norm<'a>(values: impl IntoIterator<Item = &'a f64>) -> Self {
        values.into_iter().map(|value| value.abs().into()).sum()
    }

    /// Each of `values`, which must be finite.
    pub fn all<'a>(values: impl IntoIterator<Item = &'a f64>) -> Vec<Self> {
        values.into_iter().map(|&value| value.into()).collect()
    }

    /// The magnitude.
    #[must_use]
    pub fn abs(self) -> Self {
        if self.mantissa.sign() == Sign::Minus { -self } else { self }
    }

    /// The least `f64` that is not below this number. It may be infinite.
    pub fn round_up(&self) -> f64 {
        let Self { mantissa, exponent } = self.clone().truncated(60);
        let digits = i64::try_from(mantissa).unwrap_or_default() as f64;
        let half = exponent.clamp(-2000, 2000) as i32 / 2;
        let rest = exponent.clamp(-2000, 2000) as i32 - half;
        let mut value = digits * 2f64.powi(half) * 2f64.powi(rest);
        while *self > value {
            value = value.next_up();
        }
        while *self <= value.next_down() {
            value = value.next_down();
        }
        value
    }

    /// The number times `2^power`.
    pub(crate) fn shifted(self, power: i64) -> Self {
        Self { exponent: self.exponent + power, ..self }
    }

    /// The magnitude is below 2 to this power.
    pub(crate) fn order(&self) -> i64 {
        self.exponent + self.mantissa.bits() as i64
    }

    /// The leading `bits` of the number.
    pub(crate) fn truncated(self, bits: u64) -> Self {
        let dropped = self.mantissa.bits().saturating_sub(bits);
        Self { mantissa: self.mantissa >> dropped, exponent: self.exponent + dropped as i64 }
    }

    /// At least the leading `bits` of the quotient.
    pub(crate) fn over(self, divisor: &Self, bits: u64) -> Self {
        let shift = bits + divisor.mantissa.bits();
        let exponent = self.exponent - divisor.exponent - shift as i64;
        Self { mantissa: (self.mantissa << shift) / &divisor.mantissa, exponent }.truncated(bits)
    }

    /// At least the leading `bits` of the square root, which is exact if it has no more. It panics below zero.
    pub(crate) fn square_root(self, bits: u64) -> Self {
        let exponent = self.exponent.div_euclid(2) - bits as i64;
        Self { mantissa: self.in_units_of(2 * exponent).sqrt(), exponent }
    }

    /// The nearest integer. A tie goes up.
    pub(crate) fn nearest_integer(self) -> Self {
        let Self { mantissa, exponent } = self + 0.5.into();
        Self { mantissa: mantissa >> -exponent, exponent: 0 }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.mantissa.sign() == Sign::NoSign
    }

    /// The number over `2^exponent`, which must be at most its own unit.
    fn in_units_of(self, exponent: i64) -> BigInt {
        self.mantissa << (self.exponent - exponent)
    }
}

impl From<f64> for Exact {
    fn from(value: f64) -> Self {
        assert!(value.is_finite(), "{value} is no rational number");
        let (field, fraction) = ((value.to_bits() >> 52) & 0x7ff, value.to_bits() & ((1 << 52) - 1));
        let digits = if field == 0 { fraction } else { fraction | 1 << 52 } as i64;
        if digits == 0 {
            return Self::default();
        }
        let zeros = digits.trailing_zeros();
        let mantissa = BigInt::from(if value < 0.0 { -digits } else { digits } >> zeros);
        Self { mantissa, exponent: field.max(1) as i64 - 1075 + i64::from(zeros) }
    }
}

impl Add for Exact {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.min(other.exponent);
        Self { mantissa: self.in_units_of(exponent) + other.in_units_of(exponent), exponent }
    }
}

impl Sum for Exact {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

impl Neg for Exact {
    type Output = Self;

    fn neg(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }
}

impl Sub for Exact {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Exact {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { mantissa: self.mantissa * other.mantissa, exponent: self.exponent }.shifted(other.exponent)
    }
}

impl PartialOrd for Exact {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some((self.clone() - other.clone()).mantissa.sign().cmp(&Sign::NoSign))
    }
}

impl PartialEq for Exact {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd<f64> for Exact {
    fn partial_cmp(&self, other: &f64) -> Option<Ordering> {
        if other.is_finite() { self.partial_cmp(&Self::from(*other)) } else { 0.0.partial_cmp(other) }
    }
}

impl PartialEq<f64> for Exact {
    fn eq(&self, other: &f64) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl fmt::Debug for Exact {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:e} (rounded up)", self.round_up())
    }
}

#[cfg(test)]
mod tests {
    use super::Exact;

    #[test]
    fn every_kind_of_float_survives_the_round_trip() {
        for value in [0.0, 1.0, -0.1, 5e-324, -3e-310, f64::MIN_POSITIVE, f64::MAX, f64::MIN] {
            assert_eq!(Exact::from(value).round_up(), value);
        }
    }

    #[test]
    fn nothing_is_rounded_away() {
        let [huge, tiny] = [1e300, 5e-324].map(Exact::from);
        assert_eq!(huge.clone() + tiny.clone() - huge.clone(), 5e-324);
        assert_eq!((huge.clone() + tiny.clone()).round_up(), 1e300_f64.next_up());
        assert_eq!((tiny.clone() * tiny).round_up(), 5e-324);
        assert_eq!((-huge.clone() * huge).round_up(), f64::MIN);
        assert!(Exact::from(0.1) + Exact::from(0.2) < 0.1 + 0.2);
    }
}
