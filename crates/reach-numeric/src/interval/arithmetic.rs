//! Sums, products, quotients and integer powers of intervals.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::{Interval, greater, lesser};
use crate::directed::{above_rounded, product_up, square_is_exact, step, sum_down, sum_up};

impl Interval {
    /// The square, which is tighter than `x * x` around zero.
    #[inline]
    #[must_use]
    pub fn square(self) -> Self {
        let Self { lower, upper } = self.abs();
        Self {
            lower: if square_is_exact(lower) { lower * lower } else { -product_up(-lower, lower) },
            upper: if square_is_exact(upper) { upper * upper } else { product_up(upper, upper) },
        }
    }

    /// `1 / x`. It is undefined if the interval contains zero.
    #[inline]
    #[must_use]
    pub fn recip(self) -> Self {
        Self::ONE / self
    }

    /// An integer power. `x^0 = 1` for every `x`, and a negative power has a pole at zero.
    #[must_use]
    pub fn powi(self, exponent: i32) -> Self {
        let base = if exponent < 0 { self.recip() } else { self };
        let exponent = exponent.unsigned_abs();
        if exponent % 2 == 1 && base.lower < 0.0 && base.upper > 0.0 {
            // A product of powers is tight only where they all grow together, which is on one side of zero.
            let (negative, positive) = (base.min(Self::ZERO), base.max(Self::ZERO));
            negative.raised_to(exponent).hull(positive.raised_to(exponent))
        } else {
            base.raised_to(exponent)
        }
    }

    fn raised_to(self, exponent: u32) -> Self {
        match exponent {
            0 if self.is_undefined() => self,
            0 => Self::ONE,
            1 => self,
            _ if exponent.is_multiple_of(2) => self.square().raised_to(exponent / 2),
            _ => self * self.square().raised_to(exponent / 2),
        }
    }

    /// The product where an end of it may be zero, infinite or NaN.
    fn product_with_special_ends(self, other: Self) -> Self {
        if self.is_undefined() || other.is_undefined() {
            return Self::UNDEFINED;
        }
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        let most = |Self { lower, upper }: Self| {
            let with = |end| greater(product_up(lower, end), product_up(upper, end));
            greater(with(other.lower), with(other.upper))
        };
        Self { lower: -most(-self), upper: most(self) }
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { lower: -self.upper, upper: -self.lower }
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { lower: sum_down(self.lower, other.lower), upper: sum_up(self.upper, other.upper) }
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    /// A product is extreme at a corner, and rounding is monotone, so the extreme corners stay extreme.
    #[inline]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self.lower * other.lower, self.lower * other.upper);
        let (c, d) = (self.upper * other.lower, self.upper * other.upper);
        let (lower, upper) = (lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d)));
        if ((a + b) + (c + d)).is_finite() && lower != 0.0 && upper != 0.0 {
            Self { lower: step(lower, -1), upper: step(upper, 1) }
        } else {
            self.product_with_special_ends(other)
        }
    }
}

impl Div for Interval {
    type Output = Self;

    #[inline]
    fn div(self, other: Self) -> Self {
        let (dividend, divisor) = if other.upper < 0.0 { (-self, -other) } else { (self, other) };
        // An infinite end of the dividend meets only the divisor's lower end, which is finite.
        let most = |end: f64| match end {
            0.0 => 0.0,
            _ => above_rounded(end / if end > 0.0 { divisor.lower } else { divisor.upper }),
        };
        if divisor.lower > 0.0 {
            Self { lower: -most(-dividend.lower), upper: most(dividend.upper) }
        } else {
            Self::UNDEFINED
        }
    }
}

impl Sum for Interval {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

/// An operator with a float on either side, and its assignment.
macro_rules! mixed {
    ($($Operator:ident::$operate:ident, $Assignment:ident::$assign:ident;)*) => {$(
        impl $Operator<f64> for Interval {
            type Output = Self;

            #[inline]
            fn $operate(self, other: f64) -> Self {
                self.$operate(Self::point(other))
            }
        }

        impl $Operator<Interval> for f64 {
            type Output = Interval;

            #[inline]
            fn $operate(self, other: Interval) -> Interval {
                Interval::point(self).$operate(other)
            }
        }

        impl<T: Into<Self>> $Assignment<T> for Interval {
            #[inline]
            fn $assign(&mut self, other: T) {
                *self = self.$operate(other.into());
            }
        }
    )*};
}

mixed! {
    Add::add, AddAssign::add_assign;
    Sub::sub, SubAssign::sub_assign;
    Mul::mul, MulAssign::mul_assign;
    Div::div, DivAssign::div_assign;
}
