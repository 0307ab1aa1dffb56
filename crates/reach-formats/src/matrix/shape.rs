//! The shape that a matrix should have, and what its reader gives.

use ndarray::{Array2, Axis};
use reach_models::reading::variable::Variables;

use crate::FormatError;

pub(super) const MAX_ENTRIES: usize = 1 << 24;

/// What the rest of the problem says of a matrix's shape. It settles how to read a file that has
/// two readings, and is not a check.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Expected {
    Square,
    Shape { rows: usize, columns: usize },
    Columns(usize),
    Vector(usize),
}

impl Expected {
    /// Lays a flat list out as the column or the row that is expected.
    pub(crate) fn lay_out(self, list: Vec<f64>) -> Array2<f64> {
        let is_column = match self {
            Self::Shape { rows, columns } => columns == 1 || (rows > 1 && rows == list.len()),
            Self::Columns(columns) => columns == 1,
            Self::Square | Self::Vector(_) => false,
        };
        ndarray::Array1::from(list).insert_axis(Axis(usize::from(is_column)))
    }

    pub(super) fn may_be_one_column(self) -> bool {
        matches!(self, Self::Square | Self::Shape { columns: 1, .. } | Self::Columns(1) | Self::Vector(_))
    }

    /// Whether a table of this shape is complete, so that no further row could belong to it.
    pub(super) fn is_filled_by(self, found_rows: usize, found_columns: usize) -> bool {
        match self {
            Self::Square => found_rows == found_columns,
            Self::Shape { rows, columns } => found_rows * found_columns >= rows * columns,
            Self::Vector(length) => found_rows * found_columns >= length,
            Self::Columns(_) => false,
        }
    }

    /// The number of rows that goes with a table of this many columns, if it is known.
    pub(super) fn rows(self, columns: usize) -> Option<usize> {
        match self {
            Self::Square => Some(columns),
            Self::Shape { rows, .. } => Some(rows),
            Self::Vector(length) => Some(if columns == 1 { length } else { 1 }),
            Self::Columns(_) => None,
        }
    }
}

/// A file's matrix, and what else the file holds.
#[derive(Debug)]
pub(crate) struct Matrix {
    pub(crate) entries: Array2<f64>,
    /// The parts of a table that were not read as numbers, each as a phrase.
    pub(crate) skipped: Vec<String>,
    pub(crate) variables: Option<Variables>,
}

pub(super) fn too_many_entries() -> FormatError {
    FormatError::too_large(format!("the matrix has more than the limit of {MAX_ENTRIES} entries"))
}
