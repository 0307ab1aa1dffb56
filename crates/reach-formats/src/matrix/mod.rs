//! Matrices and vectors in files of their own.

mod csv;
mod npy;
pub(crate) mod number;

use std::path::Path;

use ndarray::{Array2, Axis};

use crate::file::{self, MEBIBYTE};
use crate::{FormatError, text};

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

/// Which variable of a MATLAB file to read.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Variable<'a> {
    Named(&'a str),
    /// The one with this name in lower or upper case, or else the only one.
    Like(&'a str),
}

/// Reads a CSV, NumPy or MATLAB file. Its content tells which, whatever its name.
///
/// `states` are the names that the problem gives its states, if any.
pub(crate) fn read(
    path: &Path,
    variable: Variable,
    expected: Expected,
    states: &[&str],
) -> Result<Array2<f64>, FormatError> {
    let bytes = file::read(path, MAX_BYTES)?;
    let has_extension = |name| path.extension().is_some_and(|found| found.eq_ignore_ascii_case(name));
    // MATLAB's `save -ascii` also writes files named .mat, so the name alone does not decide.
    let matrix = if bytes.starts_with(b"MATLAB") && bytes.contains(&0) {
        mat(&bytes, variable)
    } else if matches!(variable, Variable::Named(_)) {
        Err(FormatError::invalid("`variable` is given, but this is not a MATLAB file"))
    } else if bytes.starts_with(npy::MAGIC) || has_extension("npy") {
        npy::parse(&bytes, expected)
    } else if bytes.starts_with(b"PK\x03\x04") {
        Err(FormatError::unsupported(
            "this is an archive, such as .xlsx or .npz; save the matrix as CSV or .npy",
        ))
    } else {
        text::decode(&bytes).and_then(|text| csv::parse(&text, expected, states))
    };
    // These formats have no flat list, so a lone row stands for one.
    let matrix = matrix.map_err(|error| error.in_file(path))?;
    Ok(if matrix.nrows() == 1 { expected.lay_out(matrix.into_iter().collect()) } else { matrix })
}

#[cfg(feature = "mat")]
fn mat(bytes: &[u8], variable: Variable) -> Result<Array2<f64>, FormatError> {
    let read = |name| crate::model::read_mat_matrix(bytes, name);
    match variable {
        Variable::Named(name) => read(Some(name)),
        Variable::Like(name) => {
            let capitals = name.to_uppercase();
            // An error with a key is about a variable that is there, and no other may stand in for it.
            let is_there = |outcome: &Result<_, FormatError>| {
                outcome.as_ref().err().is_none_or(|error| error.key().is_some())
            };
            [name, &capitals]
                .into_iter()
                .map(|name| read(Some(name)))
                .find(is_there)
                .unwrap_or_else(|| read(None))
        }
    }
}

#[cfg(not(feature = "mat"))]
fn mat(_: &[u8], variable: Variable) -> Result<Array2<f64>, FormatError> {
    let (Variable::Named(name) | Variable::Like(name)) = variable;
    Err(FormatError::unsupported(format!("reading `{name}` from a MATLAB file needs the `mat` feature")))
}

fn too_many_entries() -> FormatError {
    FormatError::too_large(format!("the matrix has more than the limit of {MAX_ENTRIES} entries"))
}
