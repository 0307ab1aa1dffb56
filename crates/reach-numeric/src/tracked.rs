//! Numbers that carry the rounding errors that really occurred.

use std::ops::{Add, Mul, Neg};

use crate::Interval;
use crate::directed::{NO_UNDERFLOW, product_up, quotient_up, sum_up, two_sum};

/// `exp(600)` and `exp(-600)` are well inside the normal range.
const LARGEST_EXPONENT: f64 = 600.0;

/// A real number that is within `radius` of `value`. Arithmetic that does not round keeps the radius
/// at zero.
///
/// A [`Ball`](crate::Ball) allows for the worst rounding, which is quicker. This measures each error, and its
/// value is what plain `f64` arithmetic gives. So a model reader can tell which coefficients are exact.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tracked {
    /// The computed value.
    pub value: f64,
    radius: f64,
}

impl Tracked {
    /// Exactly zero.
    pub const ZERO: Self = Self::exact(0.0);
    /// Exactly one.
    pub const ONE: Self = Self::exact(1.0);

    /// Exactly `value`.
    #[inline]
    pub const fn exact(value: f64) -> Self {
        Self { value, radius: 0.0 }
    }

    /// Whether the value is the real number itself.
    #[inline]
    pub fn is_exact(self) -> bool {
        self.radius == 0.0
    }

    /// A bound on the error as a share of `|value|`. It is infinite where there is none.
    #[inline]
    pub fn relative_error(self) -> f64 {
        let share = quotient_up(self.radius, self.value.abs());
        if share.is_nan() { f64::INFINITY } else { share }
    }

    /// `None` if the divisor may be zero.
    pub fn divided_by(self, divisor: Self) -> Option<Self> {
        let least = (divisor.value.abs() - divisor.radius).next_down();
        let value = self.value / divisor.value;
        // For true a and b: |a / b - q| = |a - q b| / |b|.
        let residual = sum_up(residual(value, divisor.value, self.value), self.radius);
        let residual = sum_up(residual, product_up(value.abs(), divisor.radius));
        (least > 0.0).then(|| Self { value, radius: quotient_up(residual, least) })
    }

    /// `None` if the number may be negative.
    pub fn sqrt(self) -> Option<Self> {
        let value = self.value.sqrt();
        // For the true a: |sqrt(a) - s| = |a - s^2| / (sqrt(a) + s) <= |a - s^2| / s.
        let radius = quotient_up(sum_up(residual(value, value, self.value), self.radius), value);
        (self.value >= self.radius).then_some(Self { value, radius })
    }

    /// `None` if the result may overflow or underflow.
    pub fn exp(self) -> Option<Self> {
        let power = Interval::around(self.value, self.radius).exp();
        let (value, radius) = power.center_and_radius();
        (self.magnitude() <= LARGEST_EXPONENT).then_some(Self { value, radius })
    }

    /// An upper bound on the absolute value.
    fn magnitude(self) -> f64 {
        sum_up(self.value.abs(), self.radius)
    }
}

impl Add for Tracked {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (value, rounding) = two_sum(self.value, other.value);
        Self { value, radius: sum_up(sum_up(self.radius, other.radius), rounding.abs()) }
    }
}

impl Mul for Tracked {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        // Nearly every product while reading a model has a bare neuron's coefficient in it.
        match (self, other) {
            (Self::ONE, factor) | (factor, Self::ONE) => return factor,
            _ => {}
        }
        let value = self.value * other.value;
        // |(a + s)(b + t) - a b| <= |a| |t| + |s| (|b| + |t|).
        let carried =
            sum_up(product_up(self.value.abs(), other.radius), product_up(self.radius, other.magnitude()));
        Self { value, radius: sum_up(carried, residual(self.value, other.value, value)) }
    }
}

impl Neg for Tracked {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { value: -self.value, ..self }
    }
}

/// A bound on `|a b - c|` that is zero only if `a b = c`.
fn residual(a: f64, b: f64, c: f64) -> f64 {
    let residual = a.mul_add(b, -c).abs();
    let may_underflow = a != 0.0 && b != 0.0 && c.abs() < NO_UNDERFLOW;
    if residual == 0.0 && !may_underflow { 0.0 } else { residual.next_up() }
}

#[cfg(test)]
mod tests;
