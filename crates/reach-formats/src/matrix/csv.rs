//! Tables of numbers in text. A file that has two readings is refused, never guessed at.

use std::collections::BTreeSet;

use ndarray::Array2;

use super::number::{self, Numbers};
use super::{Expected, MAX_ENTRIES, too_many_entries};
use crate::FormatError;
use crate::problem::default_state_names;
use crate::words::{count, quoted};

/// `states` are the names that the problem gives its states, if any.
pub(super) fn parse(text: &str, expected: Expected, states: &[&str]) -> Result<Array2<f64>, FormatError> {
    let (declared, lines) = content(text)?;
    let separator = declared.map_or_else(|| detect_separator(&lines, expected), Ok)?;
    let mut rows = split(&lines, separator)?;
    let width = rows.last().map_or(0, |row| row.cells.len());
    let Some(start) = rows.iter().position(|row| !row.is_heading(width)) else {
        return Err(FormatError::invalid("the file holds no row of numbers"));
    };
    let headings: Vec<_> = rows.drain(..start).collect();
    for heading in &headings {
        // The first cell may head a column of labels.
        for labels in [&heading.cells[..], &heading.cells[1..]] {
            check_order(labels, states).map_err(|error| error.at_line(heading.line))?;
        }
    }
    let labels = take_row_labels(&mut rows, headings.last());
    check_order(&labels, states).map_err(|error| error.at_line(rows[0].line))?;
    drop_column_numbers(&mut rows, expected)?;

    let width = rows[0].cells.len();
    let mut numbers = Numbers::new(separator == Separator::Mark(';'));
    let mut values = Vec::new();
    for row in &rows {
        for (column, cell) in (1..).zip(&row.cells) {
            values.push(numbers.read(cell, row.line, column)?);
        }
        if row.cells.len() != width {
            let (found, first) = (count(row.cells.len(), "number"), rows[0].line);
            let hint = if separator == Separator::Mark(',') { DECIMAL_COMMA_HINT } else { "" };
            let message = format!("this row has {found}, but the row on line {first} has {width}{hint}");
            return Err(FormatError::invalid(message).at_line(row.line));
        }
    }
    numbers.finish()?;
    Array2::from_shape_vec((rows.len(), width), values).map_err(FormatError::invalid)
}

const DECIMAL_COMMA_HINT: &str = " (with decimal commas, separate the columns by semicolons)";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Separator {
    Mark(char),
    Spaces,
}

/// A line's number and its text.
type Line<'a> = (usize, &'a str);

struct Row<'a> {
    line: usize,
    cells: Vec<&'a str>,
}

impl Row<'_> {
    /// A title or a header. A damaged row of data still has the table's width and a cell that starts
    /// as a number, or has nothing but numbers, and so is not passed over as one.
    fn is_heading(&self, width: usize) -> bool {
        let is_word = |cell: &&str| {
            number::parse(cell).is_none() && cell.contains(char::is_alphabetic) && !is_missing_value(cell)
        };
        let starts_as_number =
            |cell: &str| cell.trim_start_matches(['+', '-', '\u{2212}', '.']).starts_with(char::is_numeric);
        let has_number =
            self.cells.iter().any(|cell| starts_as_number(cell) || number::parse(cell).is_some());
        self.cells.iter().any(is_word) && !(has_number && self.cells.len() == width)
    }
}

fn is_missing_value(cell: &str) -> bool {
    cell.starts_with('#') || ["na", "n/a", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// The separator that a spreadsheet's `sep=` line declares, and the lines that hold something.
fn content(text: &str) -> Result<(Option<Separator>, Vec<Line<'_>>), FormatError> {
    let (mut declared, mut lines) = (None, Vec::new());
    for (number, line) in (1..).zip(text.lines()) {
        let start = line.trim_start_matches(|c: char| c.is_whitespace() || ",;|\"".contains(c));
        // A spreadsheet's failed formula, such as #N/A or #DIV/0!, is no comment.
        let failed = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"];
        let is_comment =
            line.trim_start().starts_with(['#', '%']) && !failed.iter().any(|word| start.starts_with(word));
        if let Some(mark) = start.strip_prefix("sep=").and_then(|rest| rest.chars().next()) {
            declared = Some(if mark.is_whitespace() { Separator::Spaces } else { Separator::Mark(mark) });
        } else if !start.is_empty() && !is_comment {
            lines.push((number, line));
        }
        if lines.len() > MAX_ENTRIES {
            return Err(too_many_entries());
        }
    }
    Ok((declared, lines))
}

/// Goes by the last line, since a title may hold any mark.
fn detect_separator(lines: &[Line], expected: Expected) -> Result<Separator, FormatError> {
    // MATLAB ends each row with a semicolon.
    let last = lines.last().map_or("", |(_, line)| line.trim().trim_end_matches(';'));
    if let Some(mark) = [';', '|'].into_iter().find(|&mark| last.contains(mark)) {
        return Ok(Separator::Mark(mark));
    }
    let is_spaced =
        |cell: &str| cell.split_whitespace().filter(|word| number::parse(word).is_some()).count() > 1;
    let is_labelled = |cell: &str| cell.contains('\t');
    if cells(last, Separator::Mark(',')).any(|cell| is_spaced(cell) || is_labelled(cell)) {
        return Ok(Separator::Spaces);
    }
    let is_one_column = expected.may_be_one_column() && is_column_of_decimal_commas(lines, expected)?;
    Ok(Separator::Mark(if is_one_column { ';' } else { ',' }))
}

/// One column has no semicolon to show that its commas are decimal: `0,5` may be two numbers.
fn is_column_of_decimal_commas(lines: &[Line], expected: Expected) -> Result<bool, FormatError> {
    let lines = lines.iter().map(|&(number, line)| (number, line.trim().trim_end_matches(';')));
    let data: Vec<Line> =
        lines.skip_while(|(_, line)| line.starts_with(|c: char| c.is_alphabetic() || c == '"')).collect();
    let is_number = |line: &str| !line.contains('.') && !line.ends_with(',') && number::parse(line).is_some();
    let fractions: Vec<_> = data.iter().filter_map(|(_, line)| Some(line.split_once(',')?.1)).collect();
    let rows = expected.rows(1).unwrap_or(data.len());
    if fractions.is_empty() || rows != data.len() || !data.iter().all(|(_, line)| is_number(line)) {
        return Ok(false);
    }
    // Two columns would give each line a comma, and no number a leading zero.
    if fractions.len() < data.len()
        || fractions.iter().any(|digits| digits.len() > 1 && digits.starts_with('0'))
    {
        return Ok(true);
    }
    let (number, line) = data[0];
    let message = format!(
        "{} is either two columns, where one is expected, or one number with a decimal comma; \
         for the second, use decimal points or start the file with the line `sep=;`",
        quoted(line)
    );
    Err(FormatError::invalid(message).at_line(number))
}

fn cells(line: &str, separator: Separator) -> impl Iterator<Item = &str> {
    let mut in_quotes = false;
    let splits = move |c: char| {
        in_quotes ^= c == '"';
        !in_quotes
            && (separator == Separator::Mark(c) || (separator == Separator::Spaces && c.is_whitespace()))
    };
    let cells = line.trim_end().trim_end_matches(';').split(splits);
    let cells = cells.filter(move |cell| separator != Separator::Spaces || !cell.is_empty());
    cells.map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\''))
}

fn split<'a>(lines: &[Line<'a>], separator: Separator) -> Result<Vec<Row<'a>>, FormatError> {
    // A heading and labels may come on top of a matrix that is at the limit.
    let mut allowed = MAX_ENTRIES + MAX_ENTRIES / 8;
    let mut rows = Vec::new();
    for &(line, text) in lines {
        let mut cells: Vec<_> = cells(text, separator).take(allowed + 1).collect();
        allowed = allowed.checked_sub(cells.len()).ok_or_else(too_many_entries)?;
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if !cells.is_empty() {
            rows.push(Row { line, cells });
        }
    }
    // A table need not start in a sheet's first column.
    let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let margin = rows.iter().map(indent).min().unwrap_or(0);
    rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin)));
    Ok(rows)
}

/// Entries go by position, so labels that name the states in another order would be misread.
fn check_order(labels: &[&str], states: &[&str]) -> Result<(), FormatError> {
    let lowered = |names: &[&str]| names.iter().map(|name| name.trim().to_lowercase()).collect::<Vec<_>>();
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

/// Takes out a first column of names, or of row numbers under an empty header, as pandas and R write.
fn take_row_labels<'a>(rows: &mut Vec<Row<'a>>, heading: Option<&Row>) -> Vec<&'a str> {
    let is_numbered =
        rows.len() > 1 && rows[0].cells[0].is_empty() && counts_up(rows[0].cells[1..].iter().copied());
    if is_numbered {
        rows.remove(0);
    }
    let first_cells = || rows.iter().map(|row| row.cells[0]);
    let is_name = |cell: &str| {
        cell.starts_with(char::is_alphabetic) && number::parse(cell).is_none() && !is_missing_value(cell)
    };
    let has_empty_corner = is_numbered || heading.is_some_and(|heading| heading.cells[0].is_empty());
    let is_index = has_empty_corner && counts_up(first_cells());
    if (is_index || first_cells().all(is_name)) && rows.iter().all(|row| row.cells.len() > 1) {
        return rows.iter_mut().map(|row| row.cells.remove(0)).collect();
    }
    Vec::new()
}

/// Drops the header `0,1,2` that pandas gives to columns without names.
fn drop_column_numbers(rows: &mut Vec<Row>, expected: Expected) -> Result<(), FormatError> {
    let [first, rest @ ..] = &rows[..] else { return Ok(()) };
    let is_float = |cell: &&str| cell.contains(['.', ',', 'e']);
    let stands_out = !rest.is_empty() && rest.iter().flat_map(|row| &row.cells).all(is_float);
    if !(stands_out && first.cells[0] == "0" && counts_up(first.cells.iter().copied())) {
        return Ok(());
    }
    match expected.rows(first.cells.len()) {
        Some(wanted) if wanted == rest.len() => drop(rows.remove(0)),
        None if first.cells.len() > 1 => {
            let message =
                "this row is either a header of column numbers or data; delete it, or write its 0 as 0.0";
            return Err(FormatError::invalid(message).at_line(first.line));
        }
        _ => {}
    }
    Ok(())
}

/// Whether the cells are 0, 1, 2 and so on, or 1, 2, 3.
fn counts_up<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    (0..2_usize).any(|start| (start..).zip(cells.clone()).all(|(n, cell)| cell.parse() == Ok(n)))
}
