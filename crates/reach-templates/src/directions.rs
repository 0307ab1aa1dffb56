//! Lists of directions, one in each row.

use ndarray::{Array2, ArrayView2, Axis, s};
use reach_polytope::spans_positively;

use crate::TemplateError;
use crate::linalg::{dot, largest};

/// A cosine above this means the same direction, up to rounding.
const SAME: f64 = 1.0 - 4.0 * f64::EPSILON;
/// An image shorter than this, relative to the map's entries, is zero but for rounding.
const ZERO: f64 = 1e-13;

pub(crate) fn axes(dim: usize) -> Array2<f64> {
    let mut axes = Array2::zeros((2 * dim, dim));
    axes.slice_mut(s![..dim, ..]).diag_mut().fill(1.0);
    axes.slice_mut(s![dim.., ..]).diag_mut().fill(-1.0);
    axes
}

/// Each row, followed by its opposite.
pub(crate) fn both_signs(rows: ArrayView2<f64>) -> Array2<f64> {
    Array2::from_shape_fn((2 * rows.nrows(), rows.ncols()), |(row, axis)| {
        if row % 2 == 0 { rows[[row / 2, axis]] } else { 0.0 - rows[[row / 2, axis]] }
    })
}

/// The rows of all `blocks`, each of which has `dim` columns.
pub(crate) fn stacked<'a>(dim: usize, blocks: impl IntoIterator<Item = &'a Array2<f64>>) -> Array2<f64> {
    let entries: Vec<_> = blocks.into_iter().flatten().copied().collect();
    Array2::from_shape_fn((entries.len() / dim, dim), |(row, axis)| entries[row * dim + axis])
}

/// The rows scaled to unit length, without those whose entries are all at most `zero`.
pub(crate) fn normalised(rows: ArrayView2<f64>, zero: f64) -> Array2<f64> {
    let kept: Vec<_> = (0..rows.nrows()).filter(|&row| largest(rows.row(row)) > zero).collect();
    let mut rows = Array2::from_shape_fn((kept.len(), rows.ncols()), |(row, axis)| rows[[kept[row], axis]]);
    for mut row in rows.outer_iter_mut() {
        // Dividing twice keeps the squares in range, and adding zero turns -0 into 0.
        row /= largest(&row);
        let length = row.dot(&row).sqrt();
        row.mapv_inplace(|entry| entry / length + 0.0);
    }
    rows
}

/// Scales `images`, which are unit rows times `map`, to unit length and drops the zeros.
pub(crate) fn unit_images(images: ArrayView2<f64>, map: ArrayView2<f64>) -> Array2<f64> {
    normalised(images, ZERO * largest(map))
}

/// Keeps the first of any two unit rows whose cosine exceeds `similarity`. `checkpoint` is given the work
/// of each row.
pub(crate) fn pruned(
    rows: &Array2<f64>,
    similarity: f64,
    checkpoint: impl Fn(usize) -> Result<(), TemplateError>,
) -> Result<Array2<f64>, TemplateError> {
    let (dim, limit) = (rows.ncols(), similarity.min(SAME));
    let mut kept = Vec::new();
    for row in rows.iter().copied().collect::<Vec<_>>().chunks_exact(dim) {
        checkpoint(kept.len())?;
        if kept.chunks_exact(dim).all(|earlier| dot(earlier, row) <= limit) {
            kept.extend_from_slice(row);
        }
    }
    Ok(Array2::from_shape_fn((kept.len() / dim, dim), |(row, axis)| kept[row * dim + axis]))
}

/// The unit rows, followed by the axes that they lack if they would not bound a set.
pub(crate) fn bounding(rows: Array2<f64>) -> Array2<f64> {
    if spans_positively(rows.view()) { rows } else { with_axes(rows) }
}

/// The unit rows, followed by the axes that they lack.
pub(crate) fn with_axes(rows: Array2<f64>) -> Array2<f64> {
    let axes = axes(rows.ncols());
    let missing: Vec<_> =
        (0..axes.nrows()).filter(|&axis| rows.outer_iter().all(|row| row != axes.row(axis))).collect();
    stacked(rows.ncols(), [&rows, &axes.select(Axis(0), &missing)])
}

/// About how many multiply-adds [`bounding`] takes on `rows`: a pivot for each column, which visits them all.
pub(crate) fn work_of_bounding(rows: &Array2<f64>) -> usize {
    rows.len() * rows.ncols()
}

pub(crate) fn require_finite(name: &str, matrix: ArrayView2<f64>) -> Result<(), TemplateError> {
    if matrix.is_empty() {
        return Err(TemplateError::Shape(format!(
            "{name} is empty, but needs at least one row and one column"
        )));
    }
    match matrix.indexed_iter().find(|(_, entry)| !entry.is_finite()) {
        Some(((row, column), entry)) => {
            Err(TemplateError::Parameter(format!("{name}[{row}][{column}] is {entry}, but must be finite")))
        }
        None => Ok(()),
    }
}

/// Checks that `found`, the size of `what`, is `wanted`, the size of `whose`.
pub(crate) fn require_size(
    what: &str,
    found: usize,
    whose: &str,
    wanted: usize,
) -> Result<(), TemplateError> {
    if found == wanted {
        return Ok(());
    }
    Err(TemplateError::Shape(format!("{what} has dimension {found}, but {whose} has dimension {wanted}")))
}
