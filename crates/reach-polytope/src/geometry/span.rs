//! Orthonormal bases by Gram-Schmidt, in plain `f64`.

/// A subspace with an orthonormal basis.
#[derive(Debug, Clone, Default)]
pub(crate) struct Span {
    basis: Vec<f64>,
}

impl Span {
    /// Removes from `vector` its part in the span, and returns the length of what is left.
    pub(crate) fn reject(&self, vector: &mut [f64]) -> f64 {
        // One pass leaves the rounding errors of the part that it removed.
        for _ in 0..2 {
            for unit in self.basis.chunks_exact(vector.len()) {
                let share = dot(unit, vector);
                vector.iter_mut().zip(unit).for_each(|(entry, unit)| *entry -= share * unit);
            }
        }
        dot(vector, vector).sqrt()
    }

    /// Adds `vector` if it is further than `least` from the span, and returns that distance, or else zero.
    pub(crate) fn extend(&mut self, mut vector: Vec<f64>, least: f64) -> f64 {
        let height = self.reject(&mut vector);
        if height <= least {
            return 0.0;
        }
        self.basis.extend(vector.iter().map(|entry| entry / height));
        height
    }

    /// The basis, for vectors of length `dim`.
    pub(crate) fn units(&self, dim: usize) -> std::slice::ChunksExact<'_, f64> {
        self.basis.chunks_exact(dim)
    }
}

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

pub(crate) fn difference(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(a, b)| a - b).collect()
}
