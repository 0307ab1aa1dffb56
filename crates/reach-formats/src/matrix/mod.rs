//! Matrices and vectors in files of their own.

mod csv;
mod labels;
mod lines;
mod npy;
mod shape;

use std::path::Path;

pub(crate) use self::shape::{Expected, Matrix};
use crate::FormatError;
#[cfg(feature = "mat")]
use reach_models::read_mat_matrix;
use reach_models::reading::file::{self, MEBIBYTE};
use reach_models::reading::text;
use reach_models::reading::variable::Variable;

const MAX_BYTES: u64 = 256 * MEBIBYTE;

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
fn read_mat_matrix(
    _: &[u8],
    variable: Variable,
) -> Result<(ndarray::Array2<f64>, reach_models::reading::variable::Variables), FormatError> {
    let (Variable::Named(name) | Variable::Like(name)) = variable;
    Err(FormatError::unsupported(format!("reading `{name}` from a MATLAB file needs the `mat` feature")))
}
