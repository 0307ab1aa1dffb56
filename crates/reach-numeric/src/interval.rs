//! Closed intervals of real numbers, rounded outward.

mod arithmetic;

use crate::directed::{sum_down, sum_up};

/// A closed interval of real numbers. An infinite end means that it is unbounded on that side.
///
/// The result of an operation contains its exact value at every point of the operands. If any such point
/// is a pole or is outside the domain, the result is [`UNDEFINED`](Self::UNDEFINED), and so is everything that
/// is computed from it, even its product with zero.
///
/// Rounding never carries an end across zero, and `0 + x = x` and `0 * x = 0` exactly.
///
/// ```
/// use reach_numeric::Interval;
///
/// let (x, y) = (Interval::new(-3.0, 1.0), Interval::new(-1.0, 4.0));
/// assert_eq!((x.square() + y.square()).sqrt(), Interval::new(0.0, 5.0));
/// assert!(Interval::PI.sin().contains(0.0));
/// assert!((0.0 * x.ln()).is_undefined());
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Interval {
    // Both are NaN, or else `lower <= upper`, `lower < inf` and `upper > -inf`.
    lower: f64,
    upper: f64,
}

impl Interval {
    /// Exactly zero.
    pub const ZERO: Self = Self::point(0.0);
    /// Exactly one.
    pub const ONE: Self = Self::point(1.0);
    /// The two floats around the real number pi.
    pub const PI: Self = Self::new(std::f64::consts::PI, std::f64::consts::PI.next_up());
    /// Every real number.
    pub const ENTIRE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    /// The result of an operation that may have no value. Its ends are NaN, so it equals nothing.
    pub const UNDEFINED: Self = Self { lower: f64::NAN, upper: f64::NAN };

    /// The numbers from `lower` to `upper`. It is undefined if there is no such real number.
    #[inline]
    pub const fn new(lower: f64, upper: f64) -> Self {
        if lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY {
            Self { lower, upper }
        } else {
            Self::UNDEFINED
        }
    }

    /// One number. It is undefined unless `x` is finite.
    #[inline]
    pub const fn point(x: f64) -> Self {
        Self::new(x, x)
    }

    /// The numbers within `radius` of `center`. It is undefined unless `center` is finite and `radius >= 0`.
    #[inline]
    pub fn around(center: f64, radius: f64) -> Self {
        if center.is_finite() && radius >= 0.0 {
            Self { lower: sum_down(center, -radius), upper: sum_up(center, radius) }
        } else {
            Self::UNDEFINED
        }
    }

    /// The lower end.
    #[inline]
    pub const fn lower(self) -> f64 {
        self.lower
    }

    /// The upper end.
    #[inline]
    pub const fn upper(self) -> f64 {
        self.upper
    }

    /// A centre and a radius that cover the interval. A point has no radius, an unbounded interval gives
    /// `(0, inf)`, and an undefined one two NaNs.
    #[inline]
    pub fn center_and_radius(self) -> (f64, f64) {
        let center = self.lower.midpoint(self.upper);
        if center.is_finite() || self.is_undefined() {
            (center, greater(sum_up(self.upper, -center), sum_up(center, -self.lower)))
        } else {
            (0.0, f64::INFINITY)
        }
    }

    /// The greatest absolute value.
    #[inline]
    pub fn magnitude(self) -> f64 {
        greater(self.lower.abs(), self.upper.abs())
    }

    /// The distance between the ends, rounded up.
    #[inline]
    pub fn width(self) -> f64 {
        sum_up(self.upper, -self.lower)
    }

    /// Whether `x` is between the ends. An undefined interval contains nothing.
    #[inline]
    pub fn contains(self, x: f64) -> bool {
        self.lower <= x && x <= self.upper
    }

    /// Whether both are defined and `other` is a subset.
    #[inline]
    pub fn encloses(self, other: Self) -> bool {
        self.lower <= other.lower && other.upper <= self.upper
    }

    /// Whether it is defined and bounded.
    #[inline]
    pub fn is_finite(self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    /// Whether it is [`UNDEFINED`](Self::UNDEFINED).
    #[inline]
    pub fn is_undefined(self) -> bool {
        self.lower.is_nan()
    }

    /// Whether it is exactly zero.
    #[inline]
    pub fn is_zero(self) -> bool {
        self.lower == 0.0 && self.upper == 0.0
    }

    /// The least interval that encloses both.
    #[inline]
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        self.end_by_end(other, lesser, greater)
    }

    /// The numbers that are in both. It is undefined if there are none.
    #[inline]
    #[must_use]
    pub fn intersect(self, other: Self) -> Self {
        let common = self.end_by_end(other, greater, lesser);
        Self::new(common.lower, common.upper)
    }

    /// The lesser of two numbers, one from each.
    #[inline]
    #[must_use]
    pub fn min(self, other: Self) -> Self {
        self.end_by_end(other, lesser, lesser)
    }

    /// The greater of two numbers, one from each.
    #[inline]
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        self.end_by_end(other, greater, greater)
    }

    /// The absolute value.
    #[inline]
    #[must_use]
    pub fn abs(self) -> Self {
        Self { lower: greater(0.0, greater(self.lower, -self.upper)), upper: self.magnitude() }
    }

    #[inline(always)]
    fn end_by_end(
        self,
        other: Self,
        lower: impl Fn(f64, f64) -> f64,
        upper: impl Fn(f64, f64) -> f64,
    ) -> Self {
        if self.is_undefined() {
            return self;
        }
        Self { lower: lower(self.lower, other.lower), upper: upper(self.upper, other.upper) }
    }
}

impl From<f64> for Interval {
    #[inline]
    fn from(x: f64) -> Self {
        Self::point(x)
    }
}

/// Unlike `f64::min`, this passes on a NaN in `b`, and is one instruction.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// Unlike `f64::max`, this passes on a NaN in `b`, and is one instruction.
#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[cfg(test)]
mod tests;
