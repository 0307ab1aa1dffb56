//! The pure Rust back end: one-sided Jacobi rotations on the `R` of a pivoted QR, which makes them
//! converge in a few sweeps (Drmač and Veselić). Matrices are tall, with entries of at most 1.

use ndarray::{Array1, Array2, ArrayView2, s};

use super::householder::Qr;
use super::{Svd, dot};
use crate::TemplateError;

const MAX_SWEEPS: usize = 100;
/// A row with a smaller squared length is far below any rank tolerance.
const NEGLIGIBLE: f64 = 1e-60;

pub(super) fn svd(matrix: ArrayView2<f64>) -> Result<Svd, TemplateError> {
    let qr = Qr::new(matrix, matrix.ncols(), true);
    rotate(&qr, &qr.q_columns(0..matrix.ncols()))
}

/// The pseudo-inverse, and the rank.
pub(super) fn pseudo_inverse(
    matrix: ArrayView2<f64>,
    tolerance: f64,
) -> Result<(Array2<f64>, usize), TemplateError> {
    let qr = Qr::new(matrix, matrix.ncols(), true);
    let q = qr.q_columns(0..matrix.ncols());
    // The Frobenius norms bound the condition number. If that shows full rank, `R^-1 Q^T` is the
    // answer at a tenth of the cost.
    let inverse = back_substitute(&qr, q.clone());
    let norm = |matrix: ArrayView2<f64>| matrix.fold(0.0, |sum, entry| sum + entry * entry).sqrt();
    if norm(matrix) * norm(inverse.view()) * tolerance < 0.1 {
        return Ok((inverse, matrix.ncols()));
    }
    Ok(rotate(&qr, &q)?.inverse(tolerance))
}

fn back_substitute(qr: &Qr, mut rest: Array2<f64>) -> Array2<f64> {
    let mut solution = Array2::zeros(rest.raw_dim());
    for (k, (place, column)) in qr.columns.iter().enumerate().rev() {
        let row = &rest.row(k) / column[k];
        for (mut earlier, entry) in rest.slice_mut(s![..k, ..]).outer_iter_mut().zip(column) {
            earlier.scaled_add(-entry, &row);
        }
        solution.row_mut(*place).assign(&row);
    }
    solution
}

/// Rotates the rows of `R` until they are orthogonal, and those of `Q^T` along with them.
fn rotate(qr: &Qr, q: &Array2<f64>) -> Result<Svd, TemplateError> {
    let size = qr.columns.len();
    let joined = |k: usize| {
        let mut row = vec![0.0; size];
        qr.columns.iter().for_each(|(place, column)| row[*place] = column[k]);
        row.extend(q.row(k));
        row
    };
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
