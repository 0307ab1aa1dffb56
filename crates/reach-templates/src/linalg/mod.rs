//! The SVD, the pseudo-inverse and the complement of a range. Only this module knows the back end.

mod householder;
#[cfg(any(test, not(feature = "lapack")))]
mod jacobi;
#[cfg(feature = "lapack")]
mod lapack;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use self::householder::Qr;
#[cfg(not(feature = "lapack"))]
use self::jacobi as back_end;
#[cfg(feature = "lapack")]
use self::lapack as back_end;
use crate::TemplateError;
use crate::directions::stacked;

/// A matrix as `left^T diag(values) right`, with the values falling. A vector whose value is zero
/// may be zero itself.
#[derive(Debug)]
struct Svd {
    left: Array2<f64>,
    values: Array1<f64>,
    right: Array2<f64>,
}

impl Svd {
    fn rank(&self, tolerance: f64) -> usize {
        self.values.iter().filter(|&&value| value > tolerance * self.values[0]).count()
    }

    /// The pseudo-inverse, and the rank.
    fn inverse(&self, tolerance: f64) -> (Array2<f64>, usize) {
        let rank = self.rank(tolerance);
        let scaled = &self.left.slice(s![..rank, ..]) / &self.values.slice(s![..rank]).insert_axis(Axis(1));
        (self.right.slice(s![..rank, ..]).t().dot(&scaled), rank)
    }
}

/// What Algorithm 1 needs of a matrix.
#[derive(Debug)]
pub(crate) struct Inverse {
    /// A positive multiple of the pseudo-inverse.
    pub(crate) matrix: Array2<f64>,
    /// Orthonormal rows that span all that is orthogonal to the range.
    pub(crate) complement: Array2<f64>,
}

impl Inverse {
    /// Takes the singular values that rounding could have made for zero.
    pub(crate) fn new(matrix: ArrayView2<f64>) -> Result<Self, TemplateError> {
        Self::with_tolerance(matrix, matrix.nrows().max(matrix.ncols()) as f64 * f64::EPSILON)
    }

    /// Takes singular values of at most `tolerance` times the largest for zero.
    pub(crate) fn with_tolerance(matrix: ArrayView2<f64>, tolerance: f64) -> Result<Self, TemplateError> {
        let matrix = rescaled(matrix.to_owned());
        let (inverse, rank) = if matrix.nrows() >= matrix.ncols() {
            back_end::pseudo_inverse(matrix.view(), tolerance)?
        } else {
            let (inverse, rank) = back_end::pseudo_inverse(matrix.t(), tolerance)?;
            (inverse.reversed_axes(), rank)
        };
        Ok(Self { matrix: inverse, complement: complement(matrix.view(), rank) })
    }
}

/// An orthonormal basis, in rows, along which the rows of `samples` spread most to least.
/// There must be at least as many rows as columns.
pub(crate) fn principal_axes(samples: Array2<f64>) -> Result<Array2<f64>, TemplateError> {
    let svd = back_end::svd(rescaled(samples).view())?;
    let mut axes = svd.right.slice(s![..svd.rank(1e-12), ..]).to_owned();
    // The back ends differ in their signs.
    for mut axis in axes.outer_iter_mut() {
        let threshold = 0.3 * largest(&axis);
        axis *= axis.iter().find(|entry| entry.abs() > threshold).map_or(1.0, |entry| entry.signum());
    }
    Ok(stacked(axes.ncols(), [&axes, &complement(axes.t(), axes.nrows())]))
}

/// The trailing columns of a complete Householder QR. An SVD could give any basis of that space,
/// and the template depends on which; this one is the authors', and the same on every back end.
fn complement(matrix: ArrayView2<f64>, rank: usize) -> Array2<f64> {
    if rank == matrix.nrows() {
        return Array2::zeros((0, rank));
    }
    Qr::new(matrix, rank, rank < matrix.ncols()).q_columns(rank..matrix.nrows())
}

/// The matrix divided by its largest entry, unless it is zero.
pub(crate) fn rescaled(matrix: Array2<f64>) -> Array2<f64> {
    let scale = largest(&matrix);
    if scale > 0.0 { matrix / scale } else { matrix }
}

pub(crate) fn largest<'a>(entries: impl IntoIterator<Item = &'a f64>) -> f64 {
    entries.into_iter().fold(0.0, |most, entry| most.max(entry.abs()))
}

/// Four running sums let the compiler use vector instructions. An array view for each of these
/// short rows would cost more than the product.
#[inline]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let sums =
        left.iter().zip(right).fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|i| sums[i] + a[i] * b[i]));
    left_rest
        .iter()
        .zip(right_rest)
        .fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}

#[cfg(test)]
mod tests;
