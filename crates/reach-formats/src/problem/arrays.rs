//! Numbers, vectors and matrices, written in the document or in a file that it names.

use ndarray::{Array1, Array2};
use reach_models::reading::variable::Variable;
use reach_models::reading::words::count;
use toml::de::DeValue;

use super::document::Entry;
use super::keys;
use crate::FormatError;
use crate::matrix::{self, Expected, Matrix};

/// A size that an array must have, as its owner's name, its value and its unit.
pub(super) type Size<'a> = (&'a str, usize, &'a str);

impl Entry<'_> {
    /// An integer or a float, which may be infinite.
    pub(super) fn number(&self) -> Result<f64, FormatError> {
        number(self.value()).map_err(|wanted| self.mismatch(wanted))
    }

    pub(super) fn whole_number(&self) -> Result<usize, FormatError> {
        match number(self.value()) {
            Ok(value) if value >= 0.0 && value.fract() == 0.0 => Ok(value as usize),
            _ if self.value().is_str() => Err(self.mismatch("a whole number, without quotes")),
            _ => Err(self.mismatch("a whole number, not below zero")),
        }
    }

    /// A vector of the given size.
    pub(super) fn vector(&self, size: Size) -> Result<Array1<f64>, FormatError> {
        let matrix = self.matrix(Expected::Vector(size.1))?;
        let (rows, columns) = matrix.dim();
        if rows > 1 && columns > 1 {
            return Err(self.fault(format!("has {rows} rows and {columns} columns, but must be a flat list")));
        }
        self.require_size((matrix.len(), "entry"), size)?;
        Ok(matrix.into_iter().collect())
    }

    /// A matrix whose rows have the given size.
    pub(super) fn rows(&self, size: Size) -> Result<Array2<f64>, FormatError> {
        let matrix = self.matrix(Expected::Columns(size.1))?;
        self.require_size((matrix.ncols(), "column"), size)?;
        Ok(matrix)
    }

    /// A matrix of any shape, with at least one entry.
    pub(super) fn matrix(&self, expected: Expected) -> Result<Array2<f64>, FormatError> {
        let matrix = match self.value() {
            DeValue::String(_) | DeValue::Table(_) => {
                self.matrix_file(expected).map_err(|error| self.place(error))?
            }
            DeValue::Array(rows) if rows.first().is_some_and(|row| row.get_ref().is_array()) => {
                self.list_of_rows()?
            }
            _ => expected.lay_out(self.list()?),
        };
        if matrix.is_empty() { Err(self.mismatch("at least one number")) } else { Ok(matrix) }
    }

    /// The `lower` and `upper` of this table.
    pub(super) fn bounds(&self, size: Size) -> Result<(Array1<f64>, Array1<f64>), FormatError> {
        Ok((self.require("lower")?.vector(size)?, self.require("upper")?.vector(size)?))
    }

    pub(super) fn require_size(
        &self,
        found: (usize, &str),
        (owner, size, unit): Size,
    ) -> Result<(), FormatError> {
        if found.0 == size {
            return Ok(());
        }
        Err(self.fault(format!("has {}, but {owner} has {}", count(found.0, found.1), count(size, unit))))
    }

    fn list(&self) -> Result<Vec<f64>, FormatError> {
        // Only a faulty list pays for naming its items.
        let values = self
            .value()
            .as_array()
            .and_then(|items| items.iter().map(|item| number(item.get_ref()).ok()).collect());
        values.map_or_else(|| self.items().iter().map(Entry::number).collect(), Ok)
    }

    fn list_of_rows(&self) -> Result<Array2<f64>, FormatError> {
        let (rows, mut values, mut width) = (self.items(), Vec::new(), None);
        for row in &rows {
            let list = row.list()?;
            row.require_size(
                (list.len(), "entry"),
                ("the first row", *width.get_or_insert(list.len()), "entry"),
            )?;
            values.extend(list);
        }
        Array2::from_shape_vec((rows.len(), width.unwrap_or(0)), values).map_err(|error| self.error(error))
    }

    fn matrix_file(&self, expected: Expected) -> Result<Array2<f64>, FormatError> {
        let own_name = Variable::Like(self.key().rsplit('.').next().unwrap_or_default());
        let names = self.root().get("plant").and_then(|plant| plant.get("states")).map(|list| list.items());
        let states: Vec<_> = names.iter().flatten().filter_map(|name| name.value().as_str()).collect();
        let (path, variable) = if self.value().is_str() {
            (self.path()?, own_name)
        } else {
            let table = self.clone().table(keys::MATRIX_FILE)?;
            let variable = table.optional("variable", |entry| entry.string())?;
            (table.require("path")?.path()?, variable.map_or(own_name, Variable::Named))
        };
        let Matrix { entries, skipped, variables } = matrix::read(&path, variable, expected, &states)?;
        if !skipped.is_empty() {
            self.note(format_args!("in {}, skipped {}", path.display(), skipped.join("; ")));
        }
        if let Some(variables) = variables {
            self.note_variables(&path, variables);
        }
        Ok(entries)
    }
}

/// The value, or what it should have been.
fn number(value: &DeValue) -> Result<f64, &'static str> {
    let (text, parsed) = match value {
        DeValue::Integer(integer) if integer.radix() != 10 => {
            let parsed = i128::from_str_radix(integer.as_str(), integer.radix());
            (integer.as_str(), parsed.ok().map(|integer| integer as f64))
        }
        DeValue::Integer(integer) => (integer.as_str(), integer.as_str().parse().ok()),
        DeValue::Float(float) => (float.as_str(), float.as_str().parse().ok()),
        DeValue::String(_) => return Err("a number, without quotes"),
        _ => return Err("a number"),
    };
    match parsed {
        Some(value) if value.is_finite() || text.ends_with("inf") => Ok(value),
        Some(value) if value.is_nan() => Err("a number, and NaN is none"),
        _ => Err("within the range of a 64-bit float"),
    }
}
