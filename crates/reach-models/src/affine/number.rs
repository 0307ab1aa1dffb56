use std::ops::{Add, Mul, Neg};

/// A real number that is within `radius` of `value`. Arithmetic that does not round keeps the radius
/// at zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Number {
    pub(crate) value: f64,
    radius: f64,
}

/// From here up, the rounding error of a product is itself an `f64`: 2^-960, where 2^-969 would do.
const NO_UNDERFLOW: f64 = f64::MIN_POSITIVE * (1u64 << 62) as f64;

impl Number {
    pub(crate) const ZERO: Self = Self::exact(0.0);
    pub(crate) const ONE: Self = Self::exact(1.0);

    pub(crate) const fn exact(value: f64) -> Self {
        Self { value, radius: 0.0 }
    }

    pub(crate) fn is_exact(self) -> bool {
        self.radius == 0.0
    }

    /// A bound on the error as a share of `|value|`. It is infinite where there is none.
    pub(crate) fn relative_error(self) -> f64 {
        let share = quotient_up(self.radius, self.value.abs());
        if share.is_nan() { f64::INFINITY } else { share }
    }

    /// `None` if the divisor may be zero.
    pub(crate) fn divided_by(self, divisor: Self) -> Option<Self> {
        let least = (divisor.value.abs() - divisor.radius).next_down();
        let value = self.value / divisor.value;
        // For true a and b: |a / b - q| = |a - q b| / |b|.
        let residual = sum_up(residual(value, divisor.value, self.value), self.radius);
        let residual = sum_up(residual, product_up(value.abs(), divisor.radius));
        (least > 0.0).then(|| Self { value, radius: quotient_up(residual, least) })
    }

    /// `None` if the number may be negative.
    pub(crate) fn sqrt(self) -> Option<Self> {
        let value = self.value.sqrt();
        // For the true a: |sqrt(a) - s| = |a - s^2| / (sqrt(a) + s) <= |a - s^2| / s.
        let radius = quotient_up(sum_up(residual(value, value, self.value), self.radius), value);
        (self.value >= self.radius).then_some(Self { value, radius })
    }

    /// `None` if the result may overflow or underflow.
    pub(crate) fn exp(self) -> Option<Self> {
        // For |r| <= 1/2 the terms after these are far below rounding.
        const TERMS: u32 = 20;
        // exp(600) and exp(-600) are well inside the normal range.
        const LARGEST: f64 = 600.0;
        let size = Some(self.magnitude()).filter(|&size| size <= LARGEST)?;
        let halvings = (0..).find(|&halvings| size <= 0.5 * f64::from(1 << halvings))?;
        let series = (self * Self::exact(1.0 / f64::from(1 << halvings))).exp_series(TERMS)?;
        Some((0..halvings).fold(series, |power, _| power * power))
    }

    /// The exponential of a number `r` with `|r| <= 1`, by Horner's rule on `n` terms and the tail.
    fn exp_series(self, n: u32) -> Option<Self> {
        // The tail t = 1 + r / (n + 1) + r^2 / ((n + 1)(n + 2)) + ... has |t - 1| <= exp(|r|) - 1 <= 2 |r|.
        let tail = Self { value: 1.0, radius: 2.0 * self.magnitude() };
        let horner =
            |sum: Self, term| Some(Self::ONE + (sum * self).divided_by(Self::exact(f64::from(term)))?);
        (1..=n).rev().try_fold(tail, horner)
    }

    /// An upper bound on the absolute value.
    fn magnitude(self) -> f64 {
        sum_up(self.value.abs(), self.radius)
    }
}

impl Add for Number {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        // Knuth's two-sum gives the rounding error exactly.
        let value = self.value + other.value;
        let shifted = value - self.value;
        let rounding = (self.value - (value - shifted)) + (other.value - shifted);
        Self { value, radius: sum_up(sum_up(self.radius, other.radius), rounding.abs()) }
    }
}

impl Mul for Number {
    type Output = Self;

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

impl Neg for Number {
    type Output = Self;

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

// Upper bounds on operations between non-negative numbers, which keep an exact zero.

fn sum_up(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { a + b } else { (a + b).next_up() }
}

fn product_up(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { (a * b).next_up() }
}

fn quotient_up(a: f64, b: f64) -> f64 {
    if a == 0.0 { 0.0 } else { (a / b).next_up() }
}

#[cfg(test)]
mod tests;
