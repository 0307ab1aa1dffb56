use reach_bounds::rounding::{above, gamma, inflate};

use crate::kernel::Kernel;
use crate::matrix::{LANES, Matrix, blocks, blocks_mut, lanes, make_room};

/// Affine forms over symbols that each run from -1 to 1, one form in each column.
///
/// Row 0 holds the constants, and row `s` the coefficients of symbol `s`. At every input of the cell the
/// symbols take values at which each true quantity is within its `error` of its form. The lists have
/// an entry for each padded column, and may be longer.
#[derive(Debug, Default)]
pub(crate) struct Forms {
    pub(crate) terms: Matrix,
    pub(crate) error: Vec<f64>,
    /// The rest is as [`Self::measure`] left it: the sum of the coefficients' magnitudes, the same with
    /// the constant's, and the range of the true quantity.
    pub(crate) radius: Vec<f64>,
    pub(crate) magnitude: Vec<f64>,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
}

impl Forms {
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
