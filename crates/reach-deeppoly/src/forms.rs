use reach_bounds::rounding::{above, gamma, inflate};

use crate::kernel::Kernel;
use crate::matrix::Matrix;

/// Affine forms over symbols that each run from -1 to 1, one form in each column.
///
/// Row 0 holds the constants, and row `s` the coefficients of symbol `s`. At every input of the cell the
/// symbols take values at which each true quantity is within its `error` of its form.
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
    /// Makes every form zero.
    #[inline]
    pub(crate) fn zeros(&mut self, rows: usize, columns: usize) {
        self.terms.zeros(rows, columns);
        self.error.clear();
        self.error.resize(self.terms.stride(), 0.0);
    }

    /// Overflow leaves an end of the range NaN, or infinite on its own side.
    pub(crate) fn measure(&mut self, kernel: Kernel) {
        let (rows, width) = (self.terms.rows(), self.terms.stride());
        for list in [&mut self.radius, &mut self.magnitude, &mut self.lower, &mut self.upper] {
            if list.len() < width {
                list.resize(width, 0.0);
            }
        }
        let Self { terms, error, radius, magnitude, lower, upper } = self;
        kernel.vectorize(
            #[inline(always)]
            || {
                terms.column_norms(1..rows, radius);
                ranges(rows, &terms[0], error, radius, magnitude, lower, upper);
            },
        );
    }

    /// Bounds how far a sum of `n` multiples of the forms, with coefficients rounded as the kernels do, is
    /// from the same sum of the true quantities, for each unit of the multiple of this column.
    #[inline(always)]
    pub(crate) fn error_in_sum(&self, column: usize, n: usize) -> f64 {
        self.error[column] + gamma(n) * self.magnitude[column]
    }
}

#[inline(always)]
fn ranges(
    rows: usize,
    center: &[f64],
    error: &[f64],
    radius: &[f64],
    magnitude: &mut [f64],
    lower: &mut [f64],
    upper: &mut [f64],
) {
    let width = center.len();
    let (error, radius) = (&error[..width], &radius[..width]);
    let (magnitude, lower, upper) = (&mut magnitude[..width], &mut lower[..width], &mut upper[..width]);
    for j in 0..width {
        magnitude[j] = inflate(center[j].abs() + radius[j], rows);
        let reach = inflate(radius[j] + error[j], rows);
        upper[j] = above(center[j] + reach, center[j].abs() + reach, 0);
        lower[j] = -above(reach - center[j], center[j].abs() + reach, 0);
    }
}
