//! Sums of products without rounding, and their proved bounds.

use std::cmp::Ordering;

use ndarray::ArrayView1;

/// The least positive `f64`.
const TINY: f64 = f64::from_bits(1);
/// From this magnitude on, the rounding error of a product is itself an `f64` (2^-968 would do).
const NO_UNDERFLOW: f64 = 1e-290;

/// A real number, held as a sum of `parts` whose bits do not overlap, smallest first (Shewchuk's
/// expansion). It is exact but for underflow, which moves it by at most `lost`. After an overflow
/// a part is not finite.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sum {
    parts: Vec<f64>,
    lost: f64,
}

impl Sum {
    pub(crate) fn dot(left: ArrayView1<f64>, right: ArrayView1<f64>) -> Self {
        let mut sum = Self::default();
        left.iter().zip(right).for_each(|(&a, &b)| sum.add_product(a, b));
        sum
    }

    pub(crate) fn add(&mut self, mut value: f64) {
        self.parts.retain_mut(|part| {
            (value, *part) = two_sum(value, *part);
            *part != 0.0
        });
        if value != 0.0 {
            self.parts.push(value);
        }
    }

    pub(crate) fn add_product(&mut self, a: f64, b: f64) {
        if a == 0.0 || b == 0.0 {
            return;
        }
        let (product, error) = two_product(a, b);
        // An error that underflows is rounded to a multiple of TINY. Scaling by 1 has no error.
        if product.abs() < NO_UNDERFLOW && a.abs() != 1.0 && b.abs() != 1.0 {
            self.lost += TINY;
        }
        if error != 0.0 {
            self.add(error);
        }
        self.add(product);
    }

    /// Adds the magnitude of `other`.
    pub(crate) fn add_magnitude(&mut self, other: &Self) {
        let sign = other.parts.last().map_or(1.0, |leading| leading.signum());
        other.parts.iter().for_each(|part| self.add(sign * part));
        self.lost += other.lost;
    }

    /// A number that is not below the sum; infinite after an overflow.
    pub(crate) fn upper(&self) -> f64 {
        self.bound(1.0)
    }

    /// A number that is not below the sum's magnitude.
    pub(crate) fn magnitude(&self) -> f64 {
        self.bound(1.0).max(self.bound(-1.0))
    }

    /// How the sum compares with zero, unless overflow or underflow hides that.
    pub(crate) fn sign(&self) -> Option<Ordering> {
        if self.lost == 0.0 && self.parts.iter().all(|part| part.is_finite()) {
            // The leading part outweighs all the others together.
            return self.parts.last().unwrap_or(&0.0).partial_cmp(&0.0);
        }
        (self.bound(1.0) < 0.0)
            .then_some(Ordering::Less)
            .or((self.bound(-1.0) < 0.0).then_some(Ordering::Greater))
    }

    fn bound(&self, sign: f64) -> f64 {
        if !self.parts.iter().all(|part| part.is_finite()) {
            return f64::INFINITY;
        }
        self.parts.iter().fold(self.lost, |sum, part| add_up(sum, sign * part))
    }
}

/// The rounded sum and its error, which add up to `a + b` exactly unless one overflows (Knuth).
#[inline]
pub(crate) fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// The rounded product and its error, which add up to `a b` exactly but for overflow and underflow.
#[inline]
pub(crate) fn two_product(a: f64, b: f64) -> (f64, f64) {
    let product = a * b;
    (product, a.mul_add(b, -product))
}

/// `a + b`, rounded up.
pub(crate) fn add_up(a: f64, b: f64) -> f64 {
    let (sum, error) = two_sum(a, b);
    if error <= 0.0 { sum } else { sum.next_up() }
}

/// A number that is not below `a / b`, for a positive `b`.
pub(crate) fn divide_up(a: f64, b: f64) -> f64 {
    let quotient = a / b;
    let mut excess = Sum::default();
    excess.add(-a);
    excess.add_product(quotient, b);
    if excess.sign().is_some_and(Ordering::is_ge) { quotient } else { quotient.next_up() }
}

/// A quick number that is not below `left . right`, or NaN after an overflow.
pub(crate) fn dot_ceiling(left: ArrayView1<f64>, right: ArrayView1<f64>) -> f64 {
    let terms = left.iter().zip(right).map(|(a, b)| a * b);
    let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
    // n terms err by at most n u / (1 - n u) times their true size, with u = EPSILON / 2, plus
    // n TINY / 2 of underflow. The factor of two to spare covers the rounding of `size` and of this line.
    let count = left.len() as f64;
    // Covered twice: a plain sum would lose `u size`, and `2 n u > (n + 1) u` from two terms on. For one
    // term, `EPSILON * size` is at least its last bit, so the sum is at least the next float.
    add_up(sum, count * f64::EPSILON * size + count * f64::MIN_POSITIVE)
}

#[cfg(test)]
mod tests;
