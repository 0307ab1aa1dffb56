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
        const TERMS: u32 = 20;
        // For |r| <= 1/2 the terms after those add up to less than 2 |r| / (2^20 21!) < 1e-25 |r|.
        const REMAINDER: f64 = 1e-25;
        let size = Some(sum_up(self.value.abs(), self.radius)).filter(|&size| size <= 600.0)?;
        let halvings = (0..).find(|&halvings| size <= 0.5 * f64::from(1 << halvings))?;
        let reduced = self * Self::exact(1.0 / f64::from(1 << halvings));
        let horner =
            |sum: Self, term| Some(Self::ONE + (sum * reduced).divided_by(Self::exact(f64::from(term)))?);
        let series = (1..=TERMS).rev().try_fold(Self::ONE, horner)?;
        let series = series + Self { value: 0.0, radius: product_up(REMAINDER, size) };
        Some((0..halvings).fold(series, |power, _| power * power))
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
        let carried = sum_up(
            product_up(self.value.abs(), other.radius),
            product_up(self.radius, sum_up(other.value.abs(), other.radius)),
        );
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
mod tests {
    use num_rational::BigRational;
    use num_traits::Signed;

    use super::Number;

    fn rational(value: f64) -> BigRational {
        BigRational::from_float(value).unwrap()
    }

    fn ends(number: Number) -> [BigRational; 2] {
        [-number.radius, number.radius].map(|offset| rational(number.value) + rational(offset))
    }

    #[test]
    fn chains_of_operations_enclose_the_rational_result() {
        let mut rng = fastrand::Rng::with_seed(1);
        for case in 0..300 {
            // One case in five runs into underflow.
            let exponents = if case % 5 == 0 { -170..-150 } else { -12..12 };
            let (mut number, mut truth) = (Number::ONE, rational(1.0));
            let (mut other, mut other_truth) = (number, truth.clone());
            for _ in 0..4 {
                let value = (rng.f64() - 0.5) * 10f64.powi(rng.i32(exponents.clone()));
                (other, other_truth) = (other * Number::exact(value), other_truth * rational(value));
                let next = match rng.u8(0..3) {
                    0 => Some((number + -other, &truth - &other_truth)),
                    1 => Some((number * other, &truth * &other_truth)),
                    _ => number.divided_by(other).map(|quotient| (quotient, &truth / &other_truth)),
                };
                let Some(next) = next.filter(|(n, _)| (n.value + n.radius).is_finite()) else { break };
                (number, truth) = next;
                let [lower, upper] = ends(number);
                assert!(lower <= truth && truth <= upper, "{number:?}");
                if let Some(root) = number.sqrt() {
                    let [lower, upper] = ends(root);
                    assert!(&lower * lower.abs() <= truth && truth <= &upper * &upper, "{root:?}");
                }
            }
        }
    }

    #[test]
    fn the_exponential_encloses_the_rational_series() {
        for x in [0.0, 2f64.powi(-30), 0.5, -0.5, 0.75, -3.25, 10.0] {
            // The terms after these are below 1e-58.
            let horner = |sum, term| rational(1.0) + sum * rational(x) / rational(f64::from(term));
            let truth = (1..=100).rev().fold(rational(1.0), horner);
            let number = Number::exact(x).exp().unwrap();
            let [lower, upper] = ends(number);
            assert!(lower <= truth && truth <= upper && number.relative_error() < 1e-13, "{x}: {number:?}");
        }
        assert_eq!([1e3, f64::NAN].map(|x| Number::exact(x).exp()), [None; 2]);
    }

    #[test]
    fn arithmetic_that_does_not_round_stays_exact() {
        let [three, six] = [3.0, 6.0].map(Number::exact);
        assert_eq!((three * six + -six).divided_by(three).and_then(Number::sqrt), Some(Number::exact(2.0)));
        assert!(!Number::ONE.divided_by(three).unwrap().is_exact());
        assert_eq!(Number::ONE.divided_by(Number::ZERO), None);
    }
}
