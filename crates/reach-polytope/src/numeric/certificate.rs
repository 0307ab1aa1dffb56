//! Turns the multipliers of a linear program into a proved bound, trusting nothing about them.

use super::exact::Sum;
use super::half_space::HalfSpace;
use super::wide::Wide;

/// `objective . x <= value + residual * max |x_i|` for every `x` in the half-spaces.
///
/// For any `y >= 0`, let `r = objective - normals^T y`. Then
/// `objective . x = y . (normals x) + r . x <= y . offsets + (sum |r_i|) max |x_i|`.
#[derive(Debug)]
pub(crate) struct Certificate {
    value: Sum,
    residual: f64,
}

impl Certificate {
    pub(crate) fn new(rows: &[HalfSpace], objective: &[f64], multipliers: &[(usize, Wide)]) -> Self {
        let mut value = Sum::default();
        let mut residuals = vec![Sum::default(); objective.len()];
        residuals.iter_mut().zip(objective).for_each(|(residual, &entry)| residual.add(entry));
        for &(index, weight) in multipliers.iter().filter(|(_, weight)| weight.high >= weight.low.abs()) {
            for part in [weight.high, weight.low] {
                value.add_product(part, rows[index].offset);
                rows[index]
                    .entries
                    .iter()
                    .for_each(|&(axis, entry)| residuals[axis].add_product(-part, entry));
            }
        }
        let mut total = Sum::default();
        residuals.iter().for_each(|residual| total.add_magnitude(residual));
        Self { value, residual: total.magnitude() }
    }

    /// The bound, given that `max |x_i| <= radius` on the set.
    pub(crate) fn bound(&self, radius: f64) -> f64 {
        let mut bound = self.value.clone();
        bound.add_product(self.residual, radius);
        bound.upper()
    }

    /// A bound on `max |x_i|` from the certificates of all `e_i` and `-e_i`.
    ///
    /// At any point of the set one of those objectives equals `m = max |x_i|`. So
    /// `m <= value + m / 2` if each residual is at most a half, and `m <= 2 value`.
    pub(crate) fn radius(axes: &[Self]) -> Option<f64> {
        let value = axes.iter().map(|axis| axis.value.upper()).fold(0.0, f64::max);
        axes.iter().all(|axis| axis.residual <= 0.5).then_some(2.0 * value)
    }
}

#[cfg(test)]
mod tests;
