use std::cmp::Ordering;

use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::float::FloatCore;
use num_traits::{One, Zero};

/// `mantissa * 2^exponent`. Sums and products of floats stay in this form, so they are exact without
/// the greatest common divisors that make rationals slow.
#[derive(Debug, Clone, Default)]
pub struct Dyadic {
    /// Any integer; it may be even.
    pub mantissa: BigInt,
    /// The power of two.
    pub exponent: i64,
}

impl Dyadic {
    /// Whether it is zero.
    pub fn is_zero(&self) -> bool {
        self.mantissa.is_zero()
    }

    /// How it compares with zero.
    pub fn sign(&self) -> Ordering {
        self.mantissa.sign().cmp(&Sign::NoSign)
    }

    /// Adds `factor * value`.
    pub fn add_product(&mut self, factor: &Self, value: &Self) {
        if factor.is_zero() || value.is_zero() {
            return;
        }
        let (product, exponent) = (&factor.mantissa * &value.mantissa, factor.exponent + value.exponent);
        if self.is_zero() {
            *self = Self { mantissa: product, exponent };
            return;
        }
        if exponent < self.exponent {
            self.mantissa <<= self.exponent - exponent;
            self.exponent = exponent;
        }
        self.mantissa += product << (exponent - self.exponent);
    }

    /// How it compares with `other`.
    pub fn compare(&self, other: &Self) -> Ordering {
        let mut difference = self.clone();
        difference.add_product(&(-1.0).into(), other);
        difference.sign()
    }

    /// The least number that is at least this one and has about `bits` significant bits.
    pub fn rounded_up(self, bits: u64) -> Self {
        let dropped = self.mantissa.bits().saturating_sub(bits);
        // A shift rounds down.
        Self { mantissa: -(-self.mantissa >> dropped), exponent: self.exponent + dropped as i64 }
    }

    /// The number of times that `2^unit` goes into it. `unit` is at most its exponent, or it is zero.
    pub fn in_units(&self, unit: i64) -> BigInt {
        &self.mantissa << (self.exponent - unit).max(0)
    }

    /// Divided by a positive odd number. The fraction is in lowest terms if that number is 1.
    pub fn over(&self, odd: &BigInt) -> BigRational {
        let Some(zeros) = self.mantissa.trailing_zeros() else { return BigRational::zero() };
        let (mantissa, exponent) = (&self.mantissa >> zeros, self.exponent + zeros as i64);
        BigRational::new_raw(mantissa << exponent.max(0), odd << (-exponent).max(0))
    }

    /// The size in machine words, which is what arithmetic on it costs.
    pub fn words(&self) -> u64 {
        self.mantissa.bits() / 64
    }

    /// The number 1.
    pub fn one() -> Self {
        BigInt::one().into()
    }
}

impl From<BigInt> for Dyadic {
    fn from(mantissa: BigInt) -> Self {
        Self { mantissa, exponent: 0 }
    }
}

impl From<f64> for Dyadic {
    /// `value` must be finite.
    fn from(value: f64) -> Self {
        debug_assert!(value.is_finite());
        let (digits, exponent, sign) = value.integer_decode();
        // Weights that were trained in f32 end in 29 zero bits.
        let zeros = digits.trailing_zeros() % 64;
        let mantissa = BigInt::from(i64::from(sign) * (digits >> zeros) as i64);
        Self { mantissa, exponent: i64::from(exponent) + i64::from(zeros) }
    }
}
