//! The parts of a table that are not its numbers: titles, headers, labels and remarks.

use std::collections::BTreeSet;

use reach_models::reading::number;
use reach_models::reading::words::quoted;

use super::lines::{Row, Separator, words};
use super::shape::Expected;
use crate::FormatError;
use crate::names::default_state_names;

const SIGNS: [char; 3] = ['+', '-', '\u{2212}'];

/// Takes out the rows of words above the first row of data.
pub(super) fn take_headings<'a>(rows: &mut Vec<Row<'a>>) -> Result<Vec<Row<'a>>, FormatError> {
    let (width, numbers) = rows.last().map_or((0, 0), |last| (last.cells.len(), numeric_cells(last)));
    // A row of data may be damaged, or have a label or a remark. It still has the table's width and
    // one number, or as many numbers in a row as the table's last row has.
    let is_data = |row: &Row| {
        let longest_run = row.cells.split(|cell| !is_numeric(cell)).map(<[_]>::len).max().unwrap_or(0);
        let is_full = longest_run >= numbers && row.cells.iter().any(|cell| number::parse(cell).is_some());
        !row.cells.iter().any(|cell| is_word(cell))
            || (longest_run > 0 && row.cells.len() == width)
            || is_full
    };
    let start = rows.iter().position(is_data);
    let start = start.ok_or_else(|| FormatError::invalid("the file holds no row of numbers"))?;
    Ok(rows.drain(..start).collect())
}

/// Refuses a title that may be a row of the table. It is called where the table could have one row more.
pub(super) fn check_titles(titles: &[Row], separator: Separator, width: usize) -> Result<(), FormatError> {
    let has_number = |row: &Row| {
        let is_signed_name = |cell: &str| cell.strip_prefix(SIGNS).is_some_and(is_name);
        row.cells.iter().any(|cell| is_numeric(cell) || is_signed_name(cell))
    };
    // A number within a sentence, such as a year, is no cell.
    let is_sentence = |row: &Row| match row.cells[..] {
        [text] => text.contains(' '),
        [first, second, ..] => separator == Separator::Spaces && is_name(first) && is_word(second),
        [] => false,
    };
    let may_be_row = |row: &&Row| spells_a_row(row.line.1, width) || (has_number(row) && !is_sentence(row));
    titles.iter().find(may_be_row).map_or(Ok(()), |row| {
        Err(row.error(format_args!(
            "{} holds numbers, so it may be a row of the table; write it like the other rows or, if it is a \
             title, start it with #",
            quoted(row.line.1.trim())
        )))
    })
}

/// Whether a text has a row's worth of numbers one after another, with any separator, names as in `x=1`,
/// or brackets.
pub(super) fn spells_a_row(text: &str, width: usize) -> bool {
    let values = words(text).flat_map(|word| word.rsplit('=').take(1));
    let pieces =
        values.flat_map(|word| word.split(['#', '%', '(', ')', '[', ']'])).filter(|piece| !piece.is_empty());
    let mut run = 0;
    // A time of day is no number.
    pieces.map(|piece| is_numeric(piece) && !piece.contains(':')).any(|is_number| {
        run = if is_number { run + 1 } else { 0 };
        run >= width
    })
}

/// Takes out the words to the right of the last column of numbers, and gives each with its line.
pub(super) fn take_remarks<'a>(rows: &mut [Row<'a>]) -> Vec<(usize, &'a str)> {
    let end = |row: &Row| row.cells.iter().rposition(|cell| !cell.is_empty() && !is_name(cell));
    let Some(last_column) = rows.iter().filter_map(end).max() else { return Vec::new() };
    let mut remarks = Vec::new();
    for row in rows.iter_mut().filter(|row| row.cells.len() > last_column + 1) {
        let line = row.line.0;
        remarks.extend(
            row.cells.drain(last_column + 1..).filter(|cell| !cell.is_empty()).map(|cell| (line, cell)),
        );
    }
    remarks
}

/// Takes out a first column of names, or of row numbers under an empty corner, as pandas and R write.
/// A first row that numbers the columns beside that corner moves to `headings`.
pub(super) fn take_row_labels<'a>(rows: &mut Vec<Row<'a>>, headings: &mut Vec<Row<'a>>) -> Vec<&'a str> {
    let is_numbered = match &rows[..] {
        [first, second, ..] => {
            first.cells[0].is_empty()
                && first.cells.len() == second.cells.len()
                && counts_up(first.cells[1..].iter().copied())
        }
        _ => false,
    };
    let data = &rows[usize::from(is_numbered)..];
    let first_cells = || data.iter().map(|row| row.cells[0]);
    let has_empty_corner = is_numbered || headings.last().is_some_and(|heading| heading.cells[0].is_empty());
    let is_index = has_empty_corner && counts_up(first_cells());
    if !((is_index || first_cells().all(is_name)) && data.iter().all(|row| row.cells.len() > 1)) {
        return Vec::new();
    }
    if is_numbered {
        headings.push(rows.remove(0));
    }
    rows.iter_mut().map(|row| row.cells.remove(0)).collect()
}

/// Takes out the header `0,1,2` that pandas gives to columns without names.
pub(super) fn take_column_numbers<'a>(
    rows: &mut Vec<Row<'a>>,
    expected: Expected,
) -> Result<Option<Row<'a>>, FormatError> {
    let [first, rest @ ..] = &rows[..] else { return Ok(None) };
    let is_float = |cell: &&str| cell.contains(['.', ',', 'e']);
    let stands_out = !rest.is_empty() && rest.iter().flat_map(|row| &row.cells).all(is_float);
    if !(stands_out && first.cells[0] == "0" && counts_up(first.cells.iter().copied())) {
        return Ok(None);
    }
    match expected.rows(first.cells.len()) {
        Some(wanted) if wanted == rest.len() => Ok(Some(rows.remove(0))),
        None if first.cells.len() > 1 => Err(first.error(
            "this row is either a header of column numbers or data; delete it, or write its 0 as 0.0",
        )),
        _ => Ok(None),
    }
}

/// Entries go by position, so labels that name the states in another order would be misread.
pub(super) fn check_order(labels: &[&str], states: &[&str]) -> Result<(), FormatError> {
    // A unit may follow a name, as in `v [m/s]`. It stays where the states' own names have brackets.
    let has_brackets = states.iter().any(|name| name.contains(['[', '(']));
    let plain = |name: &&str| {
        let end = name.find(['[', '(']).filter(|_| !has_brackets).unwrap_or(name.len());
        name[..end].trim().to_lowercase()
    };
    let lowered = |names: &[&str]| names.iter().map(plain).collect::<Vec<_>>();
    let found = lowered(labels);
    let wanted = if states.is_empty() { default_state_names(labels.len()) } else { lowered(states) };
    let is_permutation =
        found.len() == wanted.len() && BTreeSet::from_iter(&found) == BTreeSet::from_iter(&wanted);
    if is_permutation && found != wanted {
        let (found, wanted) = (quoted(&found.join(", ")), quoted(&wanted.join(", ")));
        return Err(FormatError::invalid(format!(
            "the labels run {found}, but the states run {wanted}; reorder the table, or remove its labels"
        )));
    }
    Ok(())
}

fn numeric_cells(row: &Row) -> usize {
    row.cells.iter().filter(|cell| is_numeric(cell)).count()
}

/// A number, or what starts as one, such as `1m`.
fn is_numeric(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(SIGNS).trim_start_matches('.');
    unsigned.starts_with(char::is_numeric) || number::parse(cell).is_some()
}

fn is_word(cell: &str) -> bool {
    let is_missing_value = cell.starts_with('#')
        || ["na", "n/a", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word));
    cell.contains(char::is_alphabetic) && number::parse(cell).is_none() && !is_missing_value
}

fn is_name(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic) && is_word(cell)
}

/// Whether the cells are 0, 1, 2 and so on, or 1, 2, 3.
fn counts_up<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    (0..2_usize).any(|start| (start..).zip(cells.clone()).all(|(n, cell)| cell.parse() == Ok(n)))
}
