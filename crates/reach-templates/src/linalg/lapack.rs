//! The back end on the system's LAPACK. Matrices are tall.

use ndarray::{Array2, ArrayView2};
use ndarray_linalg::{JobSvd, SVDDC};

use super::Svd;
use crate::TemplateError;

pub(super) fn svd(matrix: ArrayView2<f64>) -> Result<Svd, TemplateError> {
    // A fresh array has the plain strides that LAPACK needs, even with a single column.
    let matrix = Array2::from_shape_fn(matrix.raw_dim(), |index| matrix[index]);
    match matrix.svddc(JobSvd::Some) {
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
