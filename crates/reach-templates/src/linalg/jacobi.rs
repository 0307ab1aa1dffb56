//! The last step of the default back end's SVD: one-sided Jacobi rotations on the `R` of a pivoted QR, on which
//! they converge in a few sweeps (Drmač and Veselić).

use ndarray::{Array1, Array2, ArrayView2};
use reach_numeric::vector::dot;

use super::svd::Svd;
use crate::TemplateError;

const MAX_SWEEPS: usize = 100;
/// A row with a smaller squared length is far below any rank tolerance.
const NEGLIGIBLE: f64 = 1e-60;

/// The SVD of `q^T r`, for a square `r` and orthonormal rows `q`. It rotates the rows of `r` until they are
/// orthogonal, and those of `q` along with them.
pub(super) fn orthogonalise(r: ArrayView2<f64>, q: ArrayView2<f64>) -> Result<Svd, TemplateError> {
    let size = r.nrows();
    let joined = |k: usize| r.row(k).into_iter().chain(q.row(k)).copied().collect::<Vec<_>>();
    let mut rows: Vec<_> = (0..size).map(joined).collect();
    if !(0..MAX_SWEEPS).any(|_| sweep(&mut rows)) {
        return Err(TemplateError::Failed("the singular value decomposition did not converge".into()));
    }
    let value = |row: &[f64]| {
        Some(dot(&row[..size], &row[..size])).filter(|&squared| squared > NEGLIGIBLE).map_or(0.0, f64::sqrt)
    };
    rows.sort_by(|a, b| value(b).total_cmp(&value(a)));
    let values: Array1<_> = rows.iter().map(|row| value(row)).collect();
    Ok(Svd {
        left: Array2::from_shape_fn(q.raw_dim(), |(k, i)| rows[k][size + i]),
        right: Array2::from_shape_fn((size, size), |(k, i)| {
            if values[k] > 0.0 { rows[k][i] / values[k] } else { 0.0 }
        }),
        values,
    })
}

/// Makes each pair of rows orthogonal in their first `rows.len()` entries. True if all were already.
fn sweep(rows: &mut [Vec<f64>]) -> bool {
    let size = rows.len();
    let mut squares: Vec<_> = rows.iter().map(|row| dot(&row[..size], &row[..size])).collect();
    let threshold = (size as f64 + 4.0) * f64::EPSILON * f64::EPSILON;
    let mut converged = true;
    for second in 1..size {
        let (earlier, later) = rows.split_at_mut(second);
        for (first, row) in earlier.iter_mut().enumerate() {
            let (a, b, product) = (squares[first], squares[second], dot(&row[..size], &later[0][..size]));
            if a.min(b) <= NEGLIGIBLE || product * product <= threshold * a * b {
                continue;
            }
            converged = false;
            let cotangent = (b - a) / (2.0 * product);
            let tangent = cotangent.signum() / (cotangent.abs() + (1.0 + cotangent * cotangent).sqrt());
            let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
            let sine = cosine * tangent;
            for (x, y) in row.iter_mut().zip(&mut later[0]) {
                (*x, *y) = (cosine * *x - sine * *y, sine * *x + cosine * *y);
            }
            (squares[first], squares[second]) = (a - tangent * product, b + tangent * product);
        }
    }
    converged
}
