//! Many small symbols, wrapped in a few along their own principal directions.
//!
//! A box along the axes would turn a thin, slanted set into a fat one, and a loop that rotates would make that
//! grow from step to step.

use std::ops::Range;

use reach_bounds::rounding::{TINY, gamma, inflate};

use crate::forms::Forms;
use crate::kernel::{Inner, Kernel, Product};
use crate::matrix::{Matrix, add_multiple, make_room, weighted_norm};
use crate::origins::Origins;

/// The steps of the power method for each direction. Any directions are sound, and rough ones serve.
const ITERATIONS: usize = 2;
/// A candidate for a direction is dropped if less than this share of it is orthogonal to the earlier ones.
const LEAST_ORTHOGONAL: f64 = 1e-3;

/// The working memory for wrapping.
#[derive(Debug, Default)]
pub(crate) struct Wrap {
    /// Each column's slack, and its inverse, in whose units the directions are orthonormal.
    units: Vec<f64>,
    scales: Vec<f64>,
    /// Each symbol's size in those units, and its row.
    order: Vec<(f64, usize)>,
    /// The wrapped symbols' rows, and their coordinates along the directions.
    wrapped: Forms,
    coordinates: Forms,
    covariance: Matrix,
    directions: Matrix,
    projection: Matrix,
    vector: Vec<f64>,
    next: Forms,
}

impl Wrap {
    /// Of the symbols from `kept.start` on, moves the largest to `kept`, and replaces the others by `width` new ones.
    pub(crate) fn apply(
        &mut self,
        (forms, width): (&mut Forms, usize),
        kept: Range<usize>,
        origins: &mut Origins,
        kernel: Kernel,
    ) {
        let (rows, stride) = (forms.terms.rows(), forms.terms.stride());
        forms.terms.for_rows(0..rows, |_, row| row[width..].fill(0.0));
        self.units.clear();
        self.units.resize(stride, TINY);
        forms.add_norms(kept.start..rows, &mut self.units, kernel);
        self.scales.clear();
        self.scales.extend(self.units.iter().map(|unit| 1.0 / unit));
        self.order.clear();
        self.order
            .extend((kept.start..rows).map(|row| (weighted_norm(&forms.terms[row], &self.scales), row)));
        self.order.select_nth_unstable_by(kept.len(), |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let (largest, others) = self.order.split_at(kept.len());
        origins.rearrange(largest, others, width);

        self.next.zeros(kept.end + width, stride);
        self.next.error[..width].copy_from_slice(&forms.error[..width]);
        for (to, from) in (0..kept.start).chain(largest.iter().map(|entry| entry.1)).enumerate() {
            self.next.terms[to].copy_from_slice(&forms.terms[from]);
        }
        self.wrapped.reshape(others.len(), stride);
        self.wrapped.terms.for_rows(0..others.len(), |i, row| row.copy_from_slice(&forms.terms[others[i].1]));
        kernel.vectorize(
            #[inline(always)]
            || self.find_directions(width, kept.len()),
        );
        self.enclose(width, kept.end, kernel);
        std::mem::swap(forms, &mut self.next);
    }

    /// Orthonormal rows that are near the eigenvectors of the sum of `g g^T / |g|`, over the scaled rows `g`.
    #[inline(always)]
    fn find_directions(&mut self, width: usize, kept: usize) {
        let Self { covariance, directions, vector, wrapped, scales, .. } = self;
        let stride = wrapped.terms.stride();
        covariance.zeros(width, stride);
        directions.zeros(width, stride);
        make_room(vector, stride);
        let vector = &mut vector[..stride];
        for (i, &(size, _)) in self.order[kept..].iter().enumerate().filter(|(_, entry)| entry.0 > TINY) {
            vector
                .iter_mut()
                .zip(wrapped.terms[i].iter().zip(&*scales))
                .for_each(|(v, (g, scale))| *v = g * scale);
            covariance.for_rows(0..width, |j, row| add_multiple(row, vector[j] / size, vector));
        }

        for found in 0..width {
            // The axis that the earlier directions cover least is always a usable start.
            let covered = |j: usize| (0..found).map(|k| directions[k][j].powi(2)).sum::<f64>();
            let promise = |j: usize| (covariance[j][j] + TINY) * (1.0 - covered(j) - LEAST_ORTHOGONAL);
            let start = (0..width)
                .map(|j| (promise(j), j))
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(0, |best| best.1);
            vector.fill(0.0);
            vector[start] = 1.0;
            for _ in 0..=ITERATIONS {
                if !orthonormalise(vector, directions, found) {
                    break;
                }
                directions[found].copy_from_slice(vector);
                vector.fill(0.0);
                (0..width).for_each(|j| add_multiple(vector, directions[found][j], &covariance[j]));
            }
            // Deflation: `vector` is the covariance times the direction.
            let variance = dot(vector, &directions[found]);
            if variance > TINY {
                covariance.for_rows(0..width, |j, row| add_multiple(row, -vector[j] / variance, vector));
            }
        }
    }

    /// Each wrapped row `g` is `sum of y_k b_k + r`, for any coordinates `y` and directions `b`. So together
    /// they are within the sum of all `|r|` of a zonotope whose generators are `b_k` times the sum of all `|y_k|`.
    fn enclose(&mut self, width: usize, first: usize, kernel: Kernel) {
        let Self { wrapped, coordinates, directions, projection, units, scales, vector, next, .. } = self;
        let (count, stride) = (wrapped.terms.rows(), wrapped.terms.stride());
        projection.zeros(width, stride);
        for k in 0..width {
            for j in 0..width {
                projection[j][k] = directions[k][j] * scales[j];
                directions[k][j] *= -units[j];
            }
        }
        coordinates.assign_product(wrapped, width, projection, kernel);
        let residuals = Product::new(&coordinates.terms, directions, Inner::Below(width)).adding(true);
        kernel.multiply(&mut wrapped.terms, residuals);

        let (lengths, residuals) = (&mut vector[..stride], scales);
        lengths.fill(0.0);
        residuals.fill(0.0);
        coordinates.add_norms(0..count, lengths, kernel);
        wrapped.add_norms(0..count, residuals, kernel);
        (0..width).for_each(|k| {
            add_multiple(&mut next.terms[first + k], inflate(lengths[k], count), &directions[k])
        });
        for (j, residual) in residuals[..width].iter().enumerate() {
            // Each `r` is a sum of `width` products and `g`, and each generator one more product.
            let size = next.terms.column(j, first).map(f64::abs).sum::<f64>();
            next.error[j] = inflate(next.error[j] + residual + gamma(width + 1) * size, count + 3);
        }
    }
}

/// Makes `vector` a unit vector that is orthogonal to the first `count` `directions`, if enough of it is left.
#[inline(always)]
fn orthonormalise(vector: &mut [f64], directions: &Matrix, count: usize) -> bool {
    let before = dot(vector, vector);
    (0..count).for_each(|k| add_multiple(vector, -dot(vector, &directions[k]), &directions[k]));
    let after = dot(vector, vector);
    let scale = 1.0 / after.sqrt();
    vector.iter_mut().for_each(|entry| *entry *= scale);
    after.is_normal() && after > LEAST_ORTHOGONAL.powi(2) * before
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests;
