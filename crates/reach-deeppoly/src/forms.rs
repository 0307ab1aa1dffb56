use std::ops::Range;

use ndarray::{ArrayView1, ArrayView2};
use reach_bounds::Frame;
use reach_bounds::rounding::{above, gamma, inflate};

use crate::kernel::{Inner, Kernel, Product};
use crate::matrix::{LANES, Matrix, blocks, blocks_mut, lanes, make_room};

/// Affine forms over symbols that each run from -1 to 1, one form in each column.
///
/// Row 0 holds the constants, and row `s` the coefficients of symbol `s`. At every input of the cell the
/// symbols take values at which each true quantity is within its `error` of its form. The lists have
/// an entry for each padded column, and may be longer.
#[derive(Debug, Default)]
pub struct Forms {
    /// The constants and the coefficients.
    pub terms: Matrix,
    /// How far each true quantity can be from its form.
    pub error: Vec<f64>,
    /// The rest is as `measure` left it: the sum of the coefficients' magnitudes, the same with
    /// the constant's, and the range of the true quantity.
    pub(crate) radius: Vec<f64>,
    pub(crate) magnitude: Vec<f64>,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

impl Forms {
    /// Becomes `columns` forms over `rows` symbols, of which the first are the frame's first `coordinates`,
    /// or the point of the zonotope `entry` that has those coordinates. The others are zero.
    pub fn enter(
        &mut self,
        (rows, columns): (usize, usize),
        frame: &Frame,
        coordinates: usize,
        entry: Option<(ArrayView1<f64>, ArrayView2<f64>)>,
    ) {
        self.zeros(rows, columns);
        let axes = frame.center().iter().zip(frame.radius()).take(coordinates).enumerate();
        match entry {
            None => axes.for_each(|(i, (&center, &radius))| {
                (self.terms[0][i], self.terms[1 + i][i]) = (center, radius)
            }),
            Some((origin, generators)) => {
                for (j, &origin) in origin.iter().enumerate() {
                    let (mut sum, mut size) = (origin, origin.abs());
                    for (i, (center, radius)) in axes.clone() {
                        let generator = generators[[i, j]];
                        self.terms[1 + i][j] = radius * generator;
                        sum += center * generator;
                        size += (center.abs() + radius) * generator.abs();
                    }
                    (self.terms[0][j], self.error[j]) =
                        (sum, inflate(gamma(generators.nrows() + 1) * size, 0));
                }
            }
        }
    }

    /// Takes as its terms the first `columns` forms of `source` times `gains`, which has a row for each of
    /// them. Each entry is a rounded sum of `columns` products. The errors are left for the caller to set.
    pub fn assign_product(&mut self, source: &Self, columns: usize, gains: &Matrix, kernel: Kernel) {
        self.reshape(source.terms.rows(), gains.stride());
        kernel.multiply(&mut self.terms, Product::new(&source.terms, gains, Inner::Below(columns)));
    }

    /// Adds to each padded column's entry of `sums` the magnitudes of its coefficients in `rows`.
    pub fn add_norms(&self, rows: Range<usize>, sums: &mut [f64], kernel: Kernel) {
        let stride = self.terms.stride();
        let entries = blocks(&self.terms.tail(rows.start)[..rows.len() * stride]);
        kernel.vectorize(
            #[inline(always)]
            || {
                for (block, total) in blocks_mut(&mut sums[..stride]).iter_mut().enumerate() {
                    let (mut sum, mut place) = (*total, block);
                    while let Some(entries) = entries.get(place) {
                        sum = lanes(|k| sum[k] + entries[k].abs());
                        place += stride / LANES;
                    }
                    *total = sum;
                }
            },
        );
    }

    /// Adds rows of zeros until there are `rows`, for symbols that were added since the forms were made.
    pub fn extend_to(&mut self, rows: usize) {
        self.terms.grow(rows);
    }

    /// Becomes a copy of the terms and the errors of `other`.
    pub fn copy_from(&mut self, other: &Self) {
        let stride = other.terms.stride();
        self.reshape(other.terms.rows(), stride);
        self.terms.copy_from(&other.terms);
        self.error[..stride].copy_from_slice(&other.error[..stride]);
    }

    /// Changes the shape, and leaves the contents unspecified.
    #[inline(always)]
    pub(crate) fn reshape(&mut self, rows: usize, columns: usize) {
        self.terms.reshape(rows, columns);
        let width = self.terms.stride();
        if self.error.len() < width {
            self.widen(width);
        }
    }

    /// Makes every form zero.
    #[inline]
    pub(crate) fn zeros(&mut self, rows: usize, columns: usize) {
        self.reshape(rows, columns);
        self.terms.tail_mut(0).fill(0.0);
        self.error[..self.terms.stride()].fill(0.0);
    }

    /// Overflow leaves an end of the range NaN, or infinite on its own side.
    pub(crate) fn measure(&mut self, kernel: Kernel) {
        kernel.vectorize(
            #[inline(always)]
            || {
                let rows = self.terms.rows();
                for block in 0..self.terms.stride() / LANES {
                    let (center, error) = (blocks(&self.terms[0])[block], blocks(&self.error)[block]);
                    let radius = self.terms.column_norms(block, 1);
                    let reach = lanes(|k| inflate(radius[k] + error[k], rows));
                    let size = lanes(|k| center[k].abs() + reach[k]);
                    blocks_mut(&mut self.radius)[block] = radius;
                    blocks_mut(&mut self.magnitude)[block] =
                        lanes(|k| inflate(center[k].abs() + radius[k], rows));
                    blocks_mut(&mut self.upper)[block] = lanes(|k| above(center[k] + reach[k], size[k], 0));
                    blocks_mut(&mut self.lower)[block] = lanes(|k| -above(reach[k] - center[k], size[k], 0));
                }
            },
        );
    }

    /// Bounds how far a sum of `n` multiples of the forms, with coefficients rounded as the kernels do, is
    /// from the same sum of the true quantities, for each unit of the multiple of this column.
    #[inline(always)]
    pub(crate) fn error_in_sum(&self, column: usize, n: usize) -> f64 {
        self.error[column] + gamma(n) * self.magnitude[column]
    }

    #[cold]
    fn widen(&mut self, width: usize) {
        let Self { error, radius, magnitude, lower, upper, .. } = self;
        [error, radius, magnitude, lower, upper].into_iter().for_each(|list| make_room(list, width));
    }
}

#[cfg(test)]
pub(crate) mod oracle;
#[cfg(test)]
mod tests;
