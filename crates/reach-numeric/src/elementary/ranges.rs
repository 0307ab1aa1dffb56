//! The ranges of the elementary functions over intervals, from their values at the ends and their turning points.

use super::circular::{Angle, UNIT, sin_cos};
use super::{arctangent, exponential, logarithm, root};
use crate::interval::Interval;

impl Interval {
    /// The square root. It is undefined if the interval has a negative number.
    #[inline]
    #[must_use]
    pub fn sqrt(self) -> Self {
        self.through_increasing(root::sqrt)
    }

    /// `e^x`.
    #[inline]
    #[must_use]
    pub fn exp(self) -> Self {
        self.through_increasing(exponential::exp)
    }

    /// The natural logarithm. It is undefined unless the whole interval is positive.
    #[inline]
    #[must_use]
    pub fn ln(self) -> Self {
        self.through_increasing(logarithm::ln)
    }

    /// The hyperbolic tangent.
    #[inline]
    #[must_use]
    pub fn tanh(self) -> Self {
        self.through_increasing(exponential::tanh)
    }

    /// The inverse tangent.
    #[inline]
    #[must_use]
    pub fn atan(self) -> Self {
        self.through_increasing(arctangent::atan)
    }

    /// A real power. It is undefined unless the base is positive, or is not negative and the exponent is positive.
    #[must_use]
    pub fn pow(self, exponent: Self) -> Self {
        if self.lower() != 0.0 || exponent.lower() <= 0.0 {
            (exponent * self.ln()).exp()
        } else if self.is_zero() {
            self * exponent
        } else {
            (exponent * Self::new(f64::NEG_INFINITY, logarithm::ln(self.upper()).upper())).exp()
        }
    }

    /// The sine.
    #[inline]
    #[must_use]
    pub fn sin(self) -> Self {
        self.sin_cos().0
    }

    /// The cosine.
    #[inline]
    #[must_use]
    pub fn cos(self) -> Self {
        self.sin_cos().1
    }

    /// The sine and the cosine. Both are `[-1, 1]` if the interval reaches past `2^20` in size.
    #[inline]
    pub fn sin_cos(self) -> (Self, Self) {
        if self.lower() == self.upper() || self.is_undefined() {
            return sin_cos(self.lower());
        }
        let Some((start, end)) = self.as_angles() else { return (UNIT, UNIT) };
        let range = |at_ends: Self, trough: i64, peak: i64| {
            let lower = if start.may_pass(trough, end) { -1.0 } else { at_ends.lower() };
            Self::new(lower, if start.may_pass(peak, end) { 1.0 } else { at_ends.upper() })
        };
        let (first, last) = (start.sin_cos(), end.sin_cos());
        (range(first.0.hull(last.0), 3, 1), range(first.1.hull(last.1), 2, 0))
    }

    /// The tangent. It is undefined if the interval has a pole, or reaches past `2^20` in size.
    #[inline]
    #[must_use]
    pub fn tan(self) -> Self {
        match self.as_angles() {
            Some((start, end)) if !start.may_pass(1, end) && !start.may_pass(3, end) => {
                start.tan().hull(end.tan())
            }
            _ => Self::UNDEFINED,
        }
    }

    #[inline(always)]
    fn as_angles(self) -> Option<(Angle, Angle)> {
        Angle::reduce(self.lower()).zip(Angle::reduce(self.upper()))
    }

    #[inline(always)]
    fn through_increasing(self, function: impl Fn(f64) -> Self) -> Self {
        let first = function(self.lower());
        if self.lower() == self.upper() { first } else { first.hull(function(self.upper())) }
    }
}
