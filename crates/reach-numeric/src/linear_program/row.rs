//! What the dual simplex method needs of its numbers and its rows, so that it runs in either precision.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::vector;
use crate::wide::{self, Wide};

/// What the dual simplex method takes for rounding, and how long it tries. No bound rests on these.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tolerances {
    /// A row is met if it is broken by at most this share of the point's size. A weight below this share of
    /// the objective's size is zero.
    pub noise: f64,
    /// A point counts as at least this large.
    pub least_size: f64,
    /// The rows are checked once more if recomputing the last vertex moves it by more than this share of its size.
    pub drift: f64,
    /// A row is parallel to an edge if the angle between them is below this.
    pub angle: f64,
    /// How many pivots by Bland's rule are allowed for each row and variable, once the quick rule has stalled.
    pub bland_pivots: usize,
}

/// The numbers that the dual simplex method works in: [`Wide`] or `f64`.
pub trait Scalar:
    Copy
    + PartialOrd
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    /// The tolerances that suit this precision.
    const TOLERANCES: Tolerances;

    /// The nearest `f64`.
    fn rounded(self) -> f64;

    /// The product of two vectors.
    fn dot(left: &[Self], right: &[Self]) -> Self;

    /// `target += factor * source`.
    fn add_multiple(target: &mut [Self], factor: Self, source: &[Self]);

    /// A norm of the vector that is quick to compute.
    fn size(vector: &[Self]) -> f64;
}

/// A half-space `normal . x <= offset` of a linear program.
pub trait Row {
    /// The numbers that points are held in.
    type Scalar: Scalar;

    /// The right-hand side.
    fn offset(&self) -> f64;

    /// The Euclidean length of the normal.
    fn length(&self) -> f64;

    /// The entries of the normal, each with its axis. Zeros may be left out.
    fn entries(&self) -> impl ExactSizeIterator<Item = (usize, f64)>;

    /// `normal . point`.
    fn dot(&self, point: &[Self::Scalar]) -> Self::Scalar;

    /// `normal . point - offset`, with the right sign down to the precision of the scalars. `size` is
    /// the [size](Scalar::size) of `point`.
    fn excess(&self, point: &[Self::Scalar], size: f64, offset: f64) -> f64;
}

impl Scalar for Wide {
    const TOLERANCES: Tolerances =
        Tolerances { noise: Self::NOISE, least_size: 0.0, drift: 0.0, angle: Self::NOISE, bland_pivots: 200 };

    #[inline]
    fn rounded(self) -> f64 {
        self.high
    }

    #[inline]
    fn dot(left: &[Self], right: &[Self]) -> Self {
        wide::dot(left, right)
    }

    #[inline]
    fn add_multiple(target: &mut [Self], factor: Self, source: &[Self]) {
        wide::add_multiple(target, factor, source);
    }

    #[inline]
    fn size(vector: &[Self]) -> f64 {
        wide::size(vector)
    }
}

/// For sets that are round and about 1 in size. A program that stalls is given up.
impl Scalar for f64 {
    const TOLERANCES: Tolerances =
        Tolerances { noise: 1e-13, least_size: 1.0, drift: 1e-13, angle: 1e-11, bland_pivots: 0 };

    #[inline]
    fn rounded(self) -> f64 {
        self
    }

    #[inline]
    fn dot(left: &[Self], right: &[Self]) -> Self {
        vector::dot(left, right)
    }

    #[inline]
    fn add_multiple(target: &mut [Self], factor: Self, source: &[Self]) {
        target.iter_mut().zip(source).for_each(|(entry, term)| *entry += factor * term);
    }

    #[inline]
    fn size(vector: &[Self]) -> f64 {
        vector::dot(vector, vector).sqrt()
    }
}
