//! The back end on the system's LAPACK, through `ndarray-linalg`. Matrices are tall.

use ndarray::{Array2, ArrayView2, ShapeBuilder, s};
use ndarray_linalg::{Cholesky, Diag, JobSvd, QR, SVDDC, SolveTriangular, UPLO};

use super::svd::Svd;
use crate::TemplateError;

pub(super) fn svd(matrix: ArrayView2<f64>) -> Result<Svd, TemplateError> {
    match plain(matrix).svddc(JobSvd::Some) {
        Ok((Some(left), values, Some(right))) => Ok(Svd { left: left.reversed_axes(), values, right }),
        Ok(_) => Err(TemplateError::Failed("LAPACK returned no singular vectors".into())),
        Err(error) => Err(TemplateError::Failed(format!("the singular value decomposition failed: {error}"))),
    }
}

/// The pseudo-inverse, and the rank.
pub(super) fn pseudo_inverse(
    matrix: ArrayView2<f64>,
    tolerance: f64,
) -> Result<(Array2<f64>, usize), TemplateError> {
    Ok(svd(matrix)?.inverse(tolerance))
}

/// The trailing columns of the complete `Q` of independent `columns`, one in each row.
pub(super) fn complement(columns: ArrayView2<f64>) -> Result<Array2<f64>, TemplateError> {
    // Only a square matrix gets a complete `Q`, and columns of zeros add no reflection. Adding zero turns -0
    // into 0, so that folding layers cannot change the basis.
    let (rows, rank) = columns.dim();
    let square = Array2::from_shape_fn((rows, rows).f(), |index| columns.get(index).map_or(0.0, |x| x + 0.0));
    match square.qr() {
        Ok((q, _)) => Ok(plain(q.slice(s![.., rank..]).t())),
        Err(error) => Err(TemplateError::Failed(format!("the QR decomposition failed: {error}"))),
    }
}

/// The lower Cholesky factor and its inverse, if the matrix is positive definite.
pub(super) fn cholesky(matrix: ArrayView2<f64>) -> Option<[Array2<f64>; 2]> {
    let factor = plain(matrix).cholesky(UPLO::Lower).ok()?;
    let inverse = factor.solve_triangular(UPLO::Lower, Diag::NonUnit, &Array2::eye(matrix.nrows())).ok()?;
    Some([factor, inverse])
}

/// A fresh array has the plain strides that LAPACK needs, even with a single column.
fn plain(matrix: ArrayView2<f64>) -> Array2<f64> {
    Array2::from_shape_fn(matrix.raw_dim(), |index| matrix[index])
}
