//! Tables of numbers in text. A file that has two readings is refused, never guessed at, and whatever
//! is not read as a number is named.

use ndarray::Array2;
use reach_models::reading::number::Numbers;
use reach_models::reading::words::{abridged, count, quoted, quoted_lines};

use super::labels::{self, check_order};
use super::lines::{self, Row, Separator};
use super::shape::{Expected, Matrix};
use crate::FormatError;

const DECIMAL_COMMA_HINT: &str = " (with decimal commas, separate the columns by semicolons)";

/// `states` are the names that the problem gives its states, if any.
pub(super) fn parse(text: &str, expected: Expected, states: &[&str]) -> Result<Matrix, FormatError> {
    let (separator, mut rows) = lines::rows(text, expected)?;
    let mut headings = labels::take_headings(&mut rows)?;
    let titles = headings.len();
    // Between spaces, a word may be part of the number before it, as in `2 pi`.
    let remarks = if separator == Separator::Spaces { Vec::new() } else { labels::take_remarks(&mut rows) };
    let row_labels = labels::take_row_labels(&mut rows, &mut headings);
    headings.extend(labels::take_column_numbers(&mut rows, expected)?);

    let (first_line, width) = (rows[0].line.0, rows[0].cells.len());
    for heading in &headings {
        check_header(&heading.cells, width, states).map_err(|error| error.at_line(heading.line.0))?;
    }
    // NumPy writes a header as a comment.
    for (line, comment) in lines::comments(text).take_while(|&(line, _)| line < first_line) {
        let cells: Vec<_> = lines::words(comment.trim_start_matches(['#', '%'])).take(width + 1).collect();
        check_header(&cells, width, states).map_err(|error| error.at_line(line))?;
    }
    for column in [&row_labels, &remarks.iter().map(|&(_, remark)| remark).collect()] {
        check_order(column, states).map_err(|error| error.at_line(first_line))?;
    }

    let entries = entries(&rows, separator)?;
    if !expected.is_filled_by(rows.len(), width) {
        labels::check_titles(&headings[..titles], separator, width)?;
    }

    let headings: Vec<_> = headings.iter().map(|heading| heading.line).collect();
    let comments = lines::comments(text).filter(|(_, comment)| labels::spells_a_row(comment, width));
    let parts = [
        ("as a title or header", quoted_lines(headings)),
        ("as labels in the first column", abridged(row_labels.iter().map(|label| quoted(label)))),
        ("as a remark after the numbers", quoted_lines(remarks)),
        ("as a comment", quoted_lines(comments)),
    ];
    let skipped =
        parts.iter().filter(|(_, list)| !list.is_empty()).map(|(role, list)| format!("{list} {role}"));
    Ok(Matrix { entries, skipped: skipped.collect(), variables: None })
}

/// The first cell may head a column of labels, and the last ones columns of remarks.
fn check_header(cells: &[&str], width: usize, states: &[&str]) -> Result<(), FormatError> {
    cells.windows(width).take(2).try_for_each(|names| check_order(names, states))
}

fn entries(rows: &[Row], separator: Separator) -> Result<Array2<f64>, FormatError> {
    let width = rows[0].cells.len();
    let mut numbers = Numbers::new(separator == Separator::Mark(';'));
    let mut values = Vec::new();
    for row in rows {
        for (column, cell) in (1..).zip(&row.cells) {
            values.push(numbers.read(cell, row.line.0, column)?);
        }
        if row.cells.len() != width {
            let (found, first) = (count(row.cells.len(), "number"), rows[0].line.0);
            let hint = if separator == Separator::Mark(',') { DECIMAL_COMMA_HINT } else { "" };
            return Err(
                row.error(format!("this row has {found}, but the row on line {first} has {width}{hint}"))
            );
        }
    }
    numbers.finish()?;
    Array2::from_shape_vec((rows.len(), width), values).map_err(FormatError::invalid)
}
