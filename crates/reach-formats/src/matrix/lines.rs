//! From the text of a table to its rows and cells.

use reach_models::reading::number;
use reach_models::reading::words::quoted;

use super::shape::{Expected, MAX_ENTRIES, too_many_entries};
use crate::FormatError;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Mark(char),
    Spaces,
}

/// A line's number and its text.
pub(super) type Line<'a> = (usize, &'a str);

/// A line with at least one cell.
pub(super) struct Row<'a> {
    pub(super) line: Line<'a>,
    pub(super) cells: Vec<&'a str>,
}

impl Row<'_> {
    pub(super) fn error(&self, cause: impl std::fmt::Display) -> FormatError {
        FormatError::invalid(cause).at_line(self.line.0)
    }
}

/// The separator of the cells, and the rows. A table past the limit is refused before a row is stored.
pub(super) fn rows(text: &str, expected: Expected) -> Result<(Separator, Vec<Row<'_>>), FormatError> {
    // A heading and labels may come on top of a matrix that is at the limit.
    const MAX_CELLS: usize = MAX_ENTRIES + MAX_ENTRIES / 8;
    let is_content = |&(_, line): &Line| {
        let is_blank = without_margin(line).is_empty() || line.trim() == "```";
        !is_blank && !is_comment(line) && declared_separator(line).is_none()
    };
    let lines = (1..).zip(text.lines()).filter(is_content);
    let declared = text.lines().rev().find_map(declared_separator);
    let uncommented = lines.clone().map(|(number, line)| (number, split_comment(line).0));
    let separator = declared.map_or_else(|| detect_separator(uncommented, expected), Ok)?;
    let cells_of = |line| cells(split_comment(line).0, separator);
    if lines.clone().flat_map(|(_, line)| cells_of(line)).nth(MAX_CELLS).is_some() {
        return Err(too_many_entries());
    }

    let mut rows = Vec::new();
    for line in lines {
        let mut cells: Vec<_> = cells_of(line.1).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if !cells.is_empty() {
            rows.push(Row { line, cells });
        }
    }
    // A table need not start in a sheet's first column.
    let indent = |row: &Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let margin = rows.iter().map(indent).min().unwrap_or(0);
    rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin)));
    Ok((separator, rows))
}

/// The comments, each from its `#` or `%` on.
pub(super) fn comments(text: &str) -> impl Iterator<Item = Line<'_>> {
    let comment = |line| if is_comment(line) { Some(line) } else { split_comment(line).1 };
    (1..).zip(text.lines()).filter_map(move |(number, line)| Some((number, comment(line)?.trim())))
}

/// The pieces of a text between separators of any kind.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_margin).filter(|word| !word.is_empty())
}

pub(super) fn cells(line: &str, separator: Separator) -> impl Iterator<Item = &str> {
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

fn is_margin(c: char) -> bool {
    matches!(c, ',' | ';' | '|' | '"') || c.is_whitespace()
}

fn without_margin(line: &str) -> &str {
    line.trim_start_matches(is_margin)
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%']) && !words(line).next().is_some_and(is_failed_formula)
}

/// What a spreadsheet writes in place of a number, in any of its languages: `#DIV/0!`, `#NAME?`, `#N/A`.
fn is_failed_formula(word: &str) -> bool {
    let Some(code) = word.strip_prefix('#') else { return false };
    let is_capitals = code.contains(char::is_uppercase) && !code.contains(char::is_lowercase);
    is_capitals && (code.ends_with(['!', '?']) || code.starts_with("N/") || code == "NV")
}

/// A row, and the comment at its end. That starts with a `#` that stands alone, as `#N/A` does not.
fn split_comment(line: &str) -> (&str, Option<&str>) {
    let stands_alone = |&start: &usize| {
        let (before, after) = (&line[..start], &line[start + 1..]);
        before.ends_with(' ') && after.starts_with(' ') && before.matches('"').count().is_multiple_of(2)
    };
    line.find('#').filter(stands_alone).map_or((line, None), |start| (&line[..start], Some(&line[start..])))
}

/// The separator that a spreadsheet's `sep=` line declares.
fn declared_separator(line: &str) -> Option<Separator> {
    let mut rest = without_margin(line).strip_prefix("sep=")?.chars();
    let mark = rest.next().filter(|_| rest.all(is_margin))?;
    Some(if mark.is_whitespace() { Separator::Spaces } else { Separator::Mark(mark) })
}

/// Goes by the last line, since a title may hold any mark.
fn detect_separator<'a>(
    lines: impl Iterator<Item = Line<'a>> + Clone,
    expected: Expected,
) -> Result<Separator, FormatError> {
    // MATLAB ends each row with a semicolon.
    let last = lines.clone().last().map_or("", |(_, line)| line.trim().trim_end_matches(';'));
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
fn is_column_of_decimal_commas<'a>(
    lines: impl Iterator<Item = Line<'a>> + Clone,
    expected: Expected,
) -> Result<bool, FormatError> {
    let lines = lines.map(|(number, line)| (number, line.trim().trim_end_matches(';')));
    let mut data = lines.skip_while(|(_, line)| line.starts_with(|c: char| c.is_alphabetic() || c == '"'));
    let is_number = |line: &str| !line.contains('.') && !line.ends_with(',') && number::parse(line).is_some();
    let mut fractions = data.clone().filter_map(|(_, line)| Some(line.split_once(',')?.1));
    let (rows, commas) = (data.clone().count(), fractions.clone().count());
    let is_expected = expected.rows(1).is_none_or(|wanted| wanted == rows);
    if commas == 0 || !is_expected || !data.clone().all(|(_, line)| is_number(line)) {
        return Ok(false);
    }
    // Two columns would give each line a comma, and no number a leading zero.
    if commas < rows || fractions.any(|digits| digits.len() > 1 && digits.starts_with('0')) {
        return Ok(true);
    }
    let (number, line) = data.next().unwrap_or_default();
    let message = format!(
        "{} is either two columns, where one is expected, or one number with a decimal comma; \
         for the second, use decimal points or start the file with the line `sep=;`",
        quoted(line)
    );
    Err(FormatError::invalid(message).at_line(number))
}
