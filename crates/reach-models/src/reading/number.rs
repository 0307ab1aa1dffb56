//! Numbers as spreadsheets and Fortran spell them.

use crate::FormatError;
use crate::reading::words::quoted;

/// The value of a cell whose decimal mark is a point or a comma.
pub fn parse(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        cell.replace(',', ".").replace(['\u{2212}', '\u{2013}'], "-").replace(['d', 'D'], "e").parse().ok()
    })
}

/// Reads the cells of one file, and checks that they agree on what a comma means.
#[derive(Debug, Default)]
pub struct Numbers<'a> {
    point: Option<&'a str>,
    comma: Option<(usize, &'a str)>,
    commas_are_decimal: bool,
}

impl<'a> Numbers<'a> {
    pub fn new(commas_are_decimal: bool) -> Self {
        Self { commas_are_decimal, ..Self::default() }
    }

    pub fn read(&mut self, cell: &'a str, line: usize, column: usize) -> Result<f64, FormatError> {
        let fault = |cause: &str| FormatError::invalid(format!("column {column} {cause}")).at_line(line);
        let value = match parse(cell) {
            None if cell.is_empty() => return Err(fault("is empty; write 0 for a zero")),
            Some(value) if value.is_infinite() && cell.ends_with(|c: char| c.is_ascii_digit()) => {
                return Err(fault(&format!("holds {}, which is too large for a 64-bit float", quoted(cell))));
            }
            Some(value) if !value.is_nan() => value,
            _ => {
                let form = "write one such as -1234.5 or 1.2e-3, with no unit or thousands separator";
                return Err(fault(&format!("holds {}, which is not a number; {form}", quoted(cell))));
            }
        };
        if cell.contains('.') {
            self.point.get_or_insert(cell);
        } else if let Some((whole, fraction)) = cell.split_once(',') {
            let whole = whole.trim_start_matches(|c: char| !c.is_ascii_digit());
            let may_be_thousands =
                (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3;
            self.commas_are_decimal |= !may_be_thousands;
            self.comma.get_or_insert((line, cell));
        }
        Ok(value)
    }

    pub fn finish(self) -> Result<(), FormatError> {
        let Some((line, comma)) = self.comma else { return Ok(()) };
        let doubt = match self.point {
            Some(point) => format!("{} has a comma but {} has a point", quoted(comma), quoted(point)),
            None if self.commas_are_decimal => return Ok(()),
            None => format!("{} has a comma before three digits", quoted(comma)),
        };
        let advice = "so it is unclear which mark is decimal; use decimal points and no thousands separators";
        Err(FormatError::invalid(format!("{doubt}, {advice}")).at_line(line))
    }
}
