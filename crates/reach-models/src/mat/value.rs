use crate::FormatError;
use crate::limits::Budget;
use crate::reading::element::{Element, Stored};

/// Variables, or the fields of a struct.
pub(super) type Fields = Vec<(String, Value)>;

#[derive(Debug, Clone)]
pub(super) enum Value {
    /// Real numbers with two axes.
    Matrix(Stored),
    /// The rows of a character array.
    Text(Vec<String>),
    /// The cells of a cell array, or the structs of a struct array.
    List(Vec<Value>),
    Struct(Fields),
    /// What it is, for a message.
    Other(&'static str),
}

impl Value {
    /// `values` are in MATLAB's column-major order, and as many as `shape` asks for.
    pub(super) fn numbers(shape: &[usize], values: &[f64], element: Element) -> Self {
        let &[rows, columns] = shape else { return Self::Other("an array with more than two axes") };
        let values =
            (0..values.len()).map(|place| values[place % columns * rows + place / columns]).collect();
        Self::Matrix(Stored { shape: shape.to_vec(), values, element })
    }

    /// As [`Value::numbers`], for character codes.
    pub(super) fn text(shape: &[usize], codes: &[f64]) -> Self {
        let rows = shape.first().map_or(0, |&rows| rows.min(codes.len()));
        let character = |&code: &f64| char::from_u32(code as u32).unwrap_or(char::REPLACEMENT_CHARACTER);
        let row = |row: usize| codes[row..].iter().step_by(rows).map(character).collect::<String>();
        Self::Text((0..rows).map(row).collect())
    }

    /// A sparse matrix: column `j` has the entries from `starts[j]` up to `starts[j + 1]`.
    pub(super) fn sparse(
        shape: [usize; 2],
        [rows, starts, values]: [&[f64]; 3],
        element: Element,
        budget: &Budget,
    ) -> Result<Self, FormatError> {
        let damaged = || FormatError::invalid("the indices of a sparse matrix do not fit it");
        if starts.len() != shape[1].saturating_add(1) || !starts.is_sorted() {
            return Err(damaged());
        }
        let mut dense = vec![0.0; budget.tensor(&shape)?];
        for (column, ends) in starts.windows(2).enumerate() {
            for entry in ends[0] as usize..ends[1] as usize {
                let row = rows
                    .get(entry)
                    .map(|&row| row as usize)
                    .filter(|&row| row < shape[0])
                    .ok_or_else(damaged)?;
                let value = *values.get(entry).ok_or_else(damaged)?;
                if std::mem::replace(&mut dense[row * shape[1] + column], value) != 0.0 {
                    return Err(FormatError::invalid("a sparse matrix gives one of its entries twice"));
                }
            }
        }
        Ok(Self::Matrix(Stored { shape: shape.to_vec(), values: dense, element }))
    }

    pub(super) fn matrix(&self) -> Result<&Stored, FormatError> {
        let found = match self {
            Self::Matrix(matrix) => return Ok(matrix),
            Self::Text(_) => "text",
            Self::List(_) => "a cell array",
            Self::Struct(_) => "a struct",
            Self::Other(found) => found,
        };
        Err(FormatError::invalid(format_args!("this is {found}, where a matrix of real numbers is needed")))
    }

    /// The cells of a cell array, or else the value alone.
    pub(super) fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { std::slice::from_ref(self) }
    }
}

pub(super) const COMPLEX: Value = Value::Other("an array of complex numbers");
pub(super) const OBJECT: Value = Value::Other("a MATLAB object, such as a string array or a network");

/// The variables and, in place of each struct, its fields under names such as `plant.A`.
pub(super) fn flattened(fields: &Fields) -> Vec<(String, &Value)> {
    // MATLAB's own limit, which keeps a long name from being copied for each field.
    const LONGEST_NAME: usize = 63;
    let mut all = Vec::new();
    for (name, value) in fields {
        let name: String = name.chars().take(LONGEST_NAME).collect();
        match value {
            Value::Struct(inner) => {
                all.extend(
                    flattened(inner).into_iter().map(|(field, value)| (format!("{name}.{field}"), value)),
                );
            }
            _ => all.push((name, value)),
        }
    }
    all
}
