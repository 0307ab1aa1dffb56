//! Dense linear algebra: the SVD, the pseudo-inverse, the complement of a range, and the Cholesky factor.
//!
//! Only this module knows the back end, which is `nalgebra`, or LAPACK with the `lapack` feature. All of it is
//! plain floating point, and no bound rests on it.

#[cfg(any(test, not(feature = "lapack")))]
mod jacobi;
#[cfg(feature = "lapack")]
mod lapack;
mod pivoting;
#[cfg(any(test, not(feature = "lapack")))]
mod pure;
mod svd;

use ndarray::{Array2, ArrayView2, Axis, concatenate, s};
pub(crate) use reach_numeric::vector::dot;

#[cfg(feature = "lapack")]
use self::lapack as back_end;
use self::pivoting::pivot_order;
#[cfg(not(feature = "lapack"))]
use self::pure as back_end;
use crate::TemplateError;

/// Samples that spread along an axis by less than this share of their greatest spread are flat there.
const FLAT_SPREAD: f64 = 1e-12;
/// A principal axis is turned so that its first entry above this share of its largest is positive.
const LEADING_ENTRY: f64 = 0.3;

/// A symmetric positive definite matrix as `factor factor^T`.
///
/// ```
/// use ndarray::array;
/// use reach_templates::linalg::Cholesky;
///
/// let cholesky = Cholesky::new(array![[4.0, 2.0], [2.0, 2.0]].view()).unwrap();
/// assert_eq!(cholesky.factor, array![[2.0, 0.0], [1.0, 1.0]]);
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Cholesky {
    /// Lower triangular, with a positive diagonal.
    pub factor: Array2<f64>,
    /// The inverse of the factor.
    pub inverse: Array2<f64>,
}

impl Cholesky {
    /// Factors the symmetric matrix that has the lower triangle of `matrix`. `None` if it is empty, not square or
    /// not positive definite, or if a number is not finite.
    pub fn new(matrix: ArrayView2<f64>) -> Option<Self> {
        let is_finite = |matrix: ArrayView2<f64>| matrix.iter().all(|entry| entry.is_finite());
        if matrix.is_empty() || !matrix.is_square() || !is_finite(matrix) {
            return None;
        }
        let [factor, inverse] = back_end::cholesky(matrix)?;
        (is_finite(factor.view()) && is_finite(inverse.view())).then_some(Self { factor, inverse })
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
        Ok(Self { matrix: inverse, complement: complement(matrix.view(), rank)? })
    }
}

/// An orthonormal basis, in rows, along which the rows of `samples` spread most to least.
/// The samples are not centred first.
///
/// # Errors
/// If the decomposition fails.
///
/// # Panics
/// It may if there are fewer rows than columns.
pub fn principal_axes(samples: Array2<f64>) -> Result<Array2<f64>, TemplateError> {
    let svd = back_end::svd(rescaled(samples).view())?;
    let mut axes = svd.right.slice(s![..svd.rank(FLAT_SPREAD), ..]).to_owned();
    // The back ends differ in their signs.
    for mut axis in axes.outer_iter_mut() {
        let threshold = LEADING_ENTRY * largest(&axis);
        axis *= axis.iter().find(|entry| entry.abs() > threshold).map_or(1.0, |entry| entry.signum());
    }
    let basis = concatenate![Axis(0), axes, complement(axes.t(), axes.nrows())?];
    Ok(basis.as_standard_layout().into_owned())
}

/// The trailing columns of a complete Householder QR. An SVD could give any basis of that space,
/// and the template depends on which; this one is the authors', and the same on every back end.
fn complement(matrix: ArrayView2<f64>, rank: usize) -> Result<Array2<f64>, TemplateError> {
    if rank == matrix.nrows() {
        return Ok(Array2::zeros((0, rank)));
    }
    if rank == matrix.ncols() {
        return back_end::complement(matrix);
    }
    back_end::complement(matrix.select(Axis(1), &pivot_order(matrix, rank)).view())
}

/// The matrix divided by its largest entry, unless it is zero.
pub(crate) fn rescaled(matrix: Array2<f64>) -> Array2<f64> {
    let scale = largest(&matrix);
    if scale > 0.0 { matrix / scale } else { matrix }
}

pub(crate) fn largest<'a>(entries: impl IntoIterator<Item = &'a f64>) -> f64 {
    reach_numeric::vector::largest(entries.into_iter().copied())
}

#[cfg(test)]
mod tests;
