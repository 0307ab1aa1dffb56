//! The default back end, on `nalgebra`. Matrices are tall, with entries of at most 1.

use nalgebra::{DMatrix, Reflection, Unit};
use ndarray::{Array2, ArrayView2, Axis};

use super::jacobi::orthogonalise;
use super::pivoting::pivot_order;
use super::svd::Svd;
use crate::TemplateError;

/// The rank is clearly full if a bound on the condition number is below this share of `1 / tolerance`.
const CLEARLY_FULL_RANK: f64 = 0.1;

/// A pivoted QR, and then Jacobi rotations.
///
/// `nalgebra`'s own SVD is not used: in version 0.35 its factors can be wrong in the first digit where the rank
/// is low, as for a 5 x 3 matrix of ones, and a network's layers often are of that kind.
pub(super) fn svd(matrix: ArrayView2<f64>) -> Result<Svd, TemplateError> {
    let order = pivot_order(matrix, matrix.ncols());
    let (q, r) = from_array(matrix.select(Axis(1), &order).view()).qr().unpack();
    let mut unpermuted = Array2::zeros(r.shape());
    for (place, column) in order.into_iter().zip(to_array(&r).columns()) {
        unpermuted.column_mut(place).assign(&column);
    }
    orthogonalise(unpermuted.view(), to_array(&q).t())
}

/// The pseudo-inverse, and the rank.
pub(super) fn pseudo_inverse(
    matrix: ArrayView2<f64>,
    tolerance: f64,
) -> Result<(Array2<f64>, usize), TemplateError> {
    let (q, r) = from_array(matrix).qr().unpack();
    // The Frobenius norms bound the condition number. If that shows full rank, `R^-1 Q^T` is the
    // answer at a tenth of the cost.
    let mut inverse = q.transpose();
    if r.solve_upper_triangular_mut(&mut inverse) && r.norm() * inverse.norm() * tolerance < CLEARLY_FULL_RANK
    {
        return Ok((to_array(&inverse), matrix.ncols()));
    }
    Ok(svd(matrix)?.inverse(tolerance))
}

/// The trailing columns of the complete `Q` of independent `columns`, one in each row, with LAPACK's signs.
///
/// `nalgebra`'s QR has other signs, and where it meets a zero it takes other reflections. So they are chosen here.
pub(super) fn complement(columns: ArrayView2<f64>) -> Result<Array2<f64>, TemplateError> {
    let ((rows, rank), mut rest) = (columns.dim(), from_array(columns));
    let mut reflections = Vec::new();
    for k in 0..rank {
        let mut axis = rest.column(k).rows_range(k..).into_owned();
        // A zero of either sign counts as positive, so that folding layers cannot change the basis.
        axis[0] += axis.norm().copysign(axis[0] + 0.0);
        let reflection = Unit::try_new(axis, 0.0).map(|axis| Reflection::new(axis, 0.0));
        reflection.iter().for_each(|reflection| reflection.reflect(&mut rest.view_range_mut(k.., k + 1..)));
        reflections.extend(reflection.map(|reflection| (k, reflection)));
    }
    let mut trailing = DMatrix::from_fn(rows, rows - rank, |row, column| f64::from(row == rank + column));
    for (k, reflection) in reflections.iter().rev() {
        reflection.reflect(&mut trailing.view_range_mut(*k.., ..));
    }
    Ok(to_array(&trailing.transpose()))
}

/// The lower Cholesky factor and its inverse, if the matrix is positive definite.
pub(super) fn cholesky(matrix: ArrayView2<f64>) -> Option<[Array2<f64>; 2]> {
    let factor = from_array(matrix).cholesky()?.unpack();
    let mut inverse = DMatrix::identity(matrix.nrows(), matrix.nrows());
    factor.solve_lower_triangular_mut(&mut inverse).then(|| [to_array(&factor), to_array(&inverse)])
}

fn from_array(matrix: ArrayView2<f64>) -> DMatrix<f64> {
    DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |row, column| matrix[[row, column]])
}

fn to_array(matrix: &DMatrix<f64>) -> Array2<f64> {
    Array2::from_shape_fn(matrix.shape(), |index| matrix[index])
}
