//! Turns the multipliers of a linear program into a proved bound, trusting nothing about them.

use super::half_space::HalfSpace;
use crate::expansion::Expansion;
use crate::rounding::above;
use crate::wide::Wide;

/// `objective . x <= value + residual * max |x_i|` for every `x` in some half-spaces.
///
/// For multipliers `y >= 0`, the value is `y . offsets`, and the residual is at least
/// `|objective - normals^T y|_1`. Multipliers that are negative or NaN are left out.
#[derive(Debug)]
pub struct Certificate {
    value: Expansion,
    residual: f64,
}

impl Certificate {
    /// The certificate of `multipliers`, each a row's number and its weight, with the residual summed exactly.
    ///
    /// # Panics
    /// If there is no such row, or it has an entry on an axis that the objective lacks.
    pub fn exact(rows: &[HalfSpace], objective: &[f64], multipliers: &[(usize, Wide)]) -> Self {
        let mut value = Expansion::default();
        let mut residuals = vec![Expansion::default(); objective.len()];
        residuals.iter_mut().zip(objective).for_each(|(residual, &entry)| residual.add(entry));
        for &(index, weight) in multipliers.iter().filter(|(_, weight)| weight.high >= weight.low.abs()) {
            for part in [weight.high, weight.low] {
                value.add_product(part, rows[index].offset);
                for &(axis, entry) in &rows[index].entries {
                    residuals[axis].add_product(-part, entry);
                }
            }
        }
        let mut total = Expansion::default();
        residuals.iter().for_each(|residual| total.add_magnitude(residual));
        Self { value, residual: total.magnitude() }
    }

    /// The certificate of `rows`, each a weight, a normal and an offset, with the residual summed in `f64`.
    /// That is far quicker, and adds about `1e-16` of the weighted normals to the residual.
    ///
    /// # Panics
    /// If a normal is longer than the objective.
    pub fn rounded<'a, Normal: IntoIterator<Item = &'a f64>>(
        rows: impl IntoIterator<Item = (f64, Normal, f64)>,
        objective: &[f64],
    ) -> Self {
        let norm = |vector: &[f64]| vector.iter().map(|entry| entry.abs()).sum::<f64>();
        let (mut value, mut residuals) = (Expansion::default(), objective.to_vec());
        let (mut size, mut count) = (norm(objective), 0);
        for (weight, normal, offset) in rows.into_iter().filter(|row| row.0 > 0.0) {
            value.add_product(weight, offset);
            normal.into_iter().enumerate().for_each(|(axis, entry)| {
                residuals[axis] -= weight * entry;
                size += weight * entry.abs();
            });
            count += 1;
        }
        // Each entry of the residual sums `count + 1` terms, and its norm sums `dim` entries. So no term
        // passes through more than `count + dim` roundings, and `size` is the sum of their magnitudes.
        Self { value, residual: above(norm(&residuals), size, count + objective.len()) }
    }

    /// The factor of `max |x_i|` in the bound. It is NaN or infinite after an overflow.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The bound, given that `max |x_i| <= radius` on the set. It is infinite after an overflow.
    pub fn bound(&self, radius: f64) -> f64 {
        let mut bound = self.value.clone();
        bound.add_product(self.residual, radius);
        bound.upper()
    }

    /// A bound on `max |x_i|` from the certificates of all `e_i` and `-e_i`, if they prove one.
    ///
    /// At any point of the set one of those objectives equals `m = max |x_i|`. So
    /// `m <= value + m / 2` if each residual is at most a half, and `m <= 2 value`.
    pub fn radius<'a>(axes: impl IntoIterator<Item = &'a Self>) -> Option<f64> {
        axes.into_iter().try_fold(0.0, |radius: f64, axis| {
            let value = axis.value.upper();
            (axis.residual <= 0.5 && value.is_finite()).then(|| radius.max(2.0 * value))
        })
    }
}

#[cfg(test)]
mod tests;
