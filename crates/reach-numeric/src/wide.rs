//! Double-double numbers. Their 31 digits tell apart facets that differ in the last bit of an
//! `f64`, which is what keeps the algorithms steady on thin and degenerate sets.
//!
//! Their rounding errors are not bounded, so no proof rests on this arithmetic.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::directed::{two_product, two_sum};
use crate::vector::largest;

/// The number `high + low`, where `high` is that sum rounded.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Wide {
    /// The nearest `f64`.
    pub high: f64,
    /// What `high` misses.
    pub low: f64,
}

impl Wide {
    /// Relative sizes below this are taken for the rounding of this arithmetic.
    pub const NOISE: f64 = 1e-26;
    /// Zero.
    pub const ZERO: Self = Self { high: 0.0, low: 0.0 };
    /// One.
    pub const ONE: Self = Self { high: 1.0, low: 0.0 };

    /// `|high|` must be at least `|low|`, or zero.
    #[inline]
    fn joined(high: f64, low: f64) -> Self {
        let sum = high + low;
        Self { high: sum, low: low - (sum - high) }
    }
}

/// The product of two vectors. Zeros cost nothing.
#[inline]
pub fn dot(left: &[Wide], right: &[Wide]) -> Wide {
    left.iter().zip(right).filter(|(a, b)| a.high != 0.0 && b.high != 0.0).map(|(&a, &b)| a * b).sum()
}

/// `target += factor * source`.
#[inline]
pub fn add_multiple(target: &mut [Wide], factor: Wide, source: &[Wide]) {
    if factor.high != 0.0 {
        for (entry, &term) in target.iter_mut().zip(source).filter(|(_, term)| term.high != 0.0) {
            *entry = *entry + factor * term;
        }
    }
}

/// The largest magnitude of an entry.
#[inline]
pub fn size(vector: &[Wide]) -> f64 {
    largest(vector.iter().map(|entry| entry.high))
}

/// The same vector in wide numbers.
pub fn widen<'a>(vector: impl IntoIterator<Item = &'a f64>) -> Vec<Wide> {
    vector.into_iter().map(|&entry| entry.into()).collect()
}

/// The nearest `f64`s.
pub fn narrow(vector: &[Wide]) -> Vec<f64> {
    vector.iter().map(|entry| entry.high).collect()
}

/// The mean of some points with `dim` coordinates.
pub fn mean<'a>(points: impl ExactSizeIterator<Item = &'a Vec<Wide>>, dim: usize) -> Vec<Wide> {
    let share = Wide::ONE / Wide::from(points.len() as f64);
    let mut mean = vec![Wide::ZERO; dim];
    points.for_each(|point| add_multiple(&mut mean, share, point));
    mean
}

impl From<f64> for Wide {
    #[inline]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Neg for Wide {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Add for Wide {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let (sum, error) = two_sum(self.high, other.high);
        let (high, low) = two_sum(sum, error + (self.low + other.low));
        Self { high, low }
    }
}

impl Sub for Wide {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let (product, error) = two_product(self.high, other.high);
        Self::joined(product, error + (self.high * other.low + self.low * other.high))
    }
}

impl Div for Wide {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        Self::joined(first, (self - other * first.into()).high / other.high)
    }
}

impl Sum for Wide {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(Add::add).unwrap_or_default()
    }
}
