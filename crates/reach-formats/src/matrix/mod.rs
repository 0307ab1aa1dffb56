//! Matrices and vectors in files of their own.

mod csv;
mod labels;
mod lines;
mod npy;

use std::path::Path;

use ndarray::{Array2, Axis};

use crate::FormatError;
#[cfg(feature = "mat")]
use reach_models::read_mat_matrix;
use reach_models::reading::file::{self, MEBIBYTE};
use reach_models::reading::text;
use reach_models::reading::variable::{Variable, Variables};

const MAX_ENTRIES: usize = 1 << 24;
const MAX_BYTES: u64 = 256 * MEBIBYTE;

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

    fn may_be_one_column(self) -> bool {
        matches!(self, Self::Square | Self::Shape { columns: 1, .. } | Self::Columns(1) | Self::Vector(_))
    }

    /// Whether a table of this shape is complete, so that no further row could belong to it.
    fn is_filled_by(self, found_rows: usize, found_columns: usize) -> bool {
        match self {
            Self::Square => found_rows == found_columns,
            Self::Shape { rows, columns } => found_rows * found_columns >= rows * columns,
            Self::Vector(length) => found_rows * found_columns >= length,
            Self::Columns(_) => false,
        }
    }

    /// The number of rows that goes with a table of this many columns, if it is known.
    fn rows(self, columns: usize) -> Option<usize> {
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

/// Reads a CSV, NumPy or MATLAB file. Its content tells which, whatever its name.
///
/// `states` are the names that the problem gives its states, if any.
pub(crate) fn read(
    path: &Path,
    variable: Variable,
    expected: Expected,
    states: &[&str],
) -> Result<Matrix, FormatError> {
    let bytes = file::read(path, MAX_BYTES)?;
    let has_extension = |name| path.extension().is_some_and(|found| found.eq_ignore_ascii_case(name));
    // MATLAB's `save -ascii` also writes files named .mat, so the name alone does not decide.
    let matrix = if bytes.starts_with(b"MATLAB") && bytes.contains(&0) {
        read_mat_matrix(&bytes, variable).map(|(entries, variables)| Matrix {
            entries,
            skipped: Vec::new(),
            variables: Some(variables),
        })
    } else if matches!(variable, Variable::Named(_)) {
        Err(FormatError::invalid("`variable` is given, but this is not a MATLAB file"))
    } else if bytes.starts_with(npy::MAGIC) || has_extension("npy") {
        npy::parse(&bytes, expected).map(|entries| Matrix { entries, skipped: Vec::new(), variables: None })
    } else if bytes.starts_with(b"PK\x03\x04") {
        Err(FormatError::unsupported(
            "this is an archive, such as .xlsx or .npz; save the matrix as CSV or .npy",
        ))
    } else {
        text::decode(&bytes).and_then(|text| csv::parse(&text, expected, states))
    };
    let mut matrix = matrix.map_err(|error| error.in_file(path))?;
    // These formats have no flat list, so a lone row stands for one.
    if matrix.entries.nrows() == 1 {
        matrix.entries = expected.lay_out(matrix.entries.into_iter().collect());
    }
    Ok(matrix)
}

#[cfg(not(feature = "mat"))]
fn read_mat_matrix(_: &[u8], variable: Variable) -> Result<(Array2<f64>, Variables), FormatError> {
    let (Variable::Named(name) | Variable::Like(name)) = variable;
    Err(FormatError::unsupported(format!("reading `{name}` from a MATLAB file needs the `mat` feature")))
}

fn too_many_entries() -> FormatError {
    FormatError::too_large(format!("the matrix has more than the limit of {MAX_ENTRIES} entries"))
}
