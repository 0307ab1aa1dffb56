//! Sums of products without rounding, and their proved bounds.

use std::cmp::Ordering;

use crate::directed::{NO_UNDERFLOW, sum_up, two_product, two_sum};

/// The least positive `f64`.
const LEAST_POSITIVE: f64 = f64::from_bits(1);

/// A real number, held as a sum of `parts` whose bits do not overlap, smallest first (Shewchuk's
/// expansion). It is exact but for underflow, which moves it by at most `lost`. After an overflow
/// a part is not finite.
#[derive(Debug, Clone, Default)]
pub struct Expansion {
    parts: Vec<f64>,
    lost: f64,
}

impl Expansion {
    /// The product of two vectors of one length.
    pub fn dot<'a, 'b>(
        left: impl IntoIterator<Item = &'a f64>,
        right: impl IntoIterator<Item = &'b f64>,
    ) -> Self {
        let mut sum = Self::default();
        left.into_iter().zip(right).for_each(|(&a, &b)| sum.add_product(a, b));
        sum
    }

    /// Adds `value`.
    pub fn add(&mut self, mut value: f64) {
        self.parts.retain_mut(|part| {
            (value, *part) = two_sum(value, *part);
            *part != 0.0
        });
        if value != 0.0 {
            self.parts.push(value);
        }
    }

    /// Adds `a b`.
    pub fn add_product(&mut self, a: f64, b: f64) {
        if a == 0.0 || b == 0.0 {
            return;
        }
        let (product, error) = two_product(a, b);
        // An error that underflows is rounded to a multiple of LEAST_POSITIVE. Scaling by 1 has no error.
        if product.abs() < NO_UNDERFLOW && a.abs() != 1.0 && b.abs() != 1.0 {
            self.lost += LEAST_POSITIVE;
        }
        if error != 0.0 {
            self.add(error);
        }
        self.add(product);
    }

    /// Adds the magnitude of `other`.
    pub fn add_magnitude(&mut self, other: &Self) {
        let sign = other.parts.last().map_or(1.0, |leading| leading.signum());
        other.parts.iter().for_each(|part| self.add(sign * part));
        self.lost += other.lost;
    }

    /// A number that is not below the sum; infinite after an overflow.
    pub fn upper(&self) -> f64 {
        self.bound(1.0)
    }

    /// A number that is not below the sum's magnitude.
    pub fn magnitude(&self) -> f64 {
        self.bound(1.0).max(self.bound(-1.0))
    }

    /// How the sum compares with zero, unless overflow or underflow hides that.
    pub fn sign(&self) -> Option<Ordering> {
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
        self.parts.iter().fold(self.lost, |sum, part| sum_up(sum, sign * part))
    }
}

#[cfg(test)]
mod tests;
