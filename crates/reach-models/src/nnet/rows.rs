//! The lines of an `.nnet` file, as numbers.

use std::iter::Peekable;

use crate::FormatError;
use crate::affine::Tensor;
use crate::limits::{self, Budget};
use crate::reading::number::{self, Numbers};
use crate::reading::words::{count, quoted_lines};

/// A line's number and its text.
pub(super) type Line<'a> = (usize, &'a str);

/// The lines that are neither blank nor comments, from the header on.
pub(super) struct Rows<'a> {
    lines: Peekable<Box<dyn Iterator<Item = Line<'a>> + 'a>>,
    /// `None` where only white space separates the numbers.
    separator: Option<char>,
    /// The number of the line that was read last.
    pub(super) line: usize,
    numbers: Numbers<'a>,
    budget: &'a Budget,
}

impl<'a> Rows<'a> {
    pub(super) fn new(
        text: &'a str,
        budget: &'a Budget,
        assumptions: &mut Vec<String>,
    ) -> Result<Self, FormatError> {
        let is_content = |(_, line): &Line| {
            let start = line.trim_start_matches(|c: char| c.is_whitespace() || ",;|\"".contains(c));
            !start.is_empty() && !start.starts_with("```")
        };
        let uncommented = text.lines().map(|line| line.split_once("//").map_or(line, |(before, _)| before));
        let lines = (1..).zip(uncommented).filter(is_content);
        let titles = quoted_lines(lines.clone().take_while(is_title));
        if !titles.is_empty() {
            assumptions.push(format!("skipped {titles} as a title"));
        }
        let lines = lines.skip_while(is_title);
        if lines.clone().next().is_none() {
            return Err(FormatError::invalid("the file has no header line of numbers"));
        }
        // The header and the layer sizes are whole numbers, so a comma in them cannot be a decimal one.
        let separator = lines.clone().take(2).find_map(|(_, line)| separator(line));
        let lines: Box<dyn Iterator<Item = _>> = Box::new(lines);
        let numbers = Numbers::new(separator == Some(';'));
        Ok(Self { lines: lines.peekable(), separator, line: 0, numbers, budget })
    }

    /// The next line, whatever it holds.
    pub(super) fn text(&mut self, role: &str) -> Result<&'a str, FormatError> {
        let (line, text) =
            self.lines.next().ok_or_else(|| self.fault(format_args!("the file ends before {role}")))?;
        self.line = line;
        Ok(self.trimmed(text))
    }

    /// Takes the next line if it has words and no number.
    pub(super) fn words(&mut self) -> Option<Line<'a>> {
        let separator = self.separator;
        self.lines.next_if(|(_, text)| {
            text.contains(char::is_alphabetic)
                && !text.contains(char::is_numeric)
                && cells(text, separator).all(|cell| number::parse(cell).is_none())
        })
    }

    /// How many cells the next line has.
    pub(super) fn next_width(&mut self) -> Option<usize> {
        let &(_, text) = self.lines.peek()?;
        Some(cells(self.trimmed(text), self.separator).count())
    }

    pub(super) fn numbers(&mut self, role: &str) -> Result<Vec<f64>, FormatError> {
        let width = self.next_width().unwrap_or(0);
        let text = self.text(role)?;
        limits::at_most(width, limits::TENSOR_ENTRIES, "numbers on one line")
            .and_then(|()| self.budget.spend(width))
            .map_err(|error| error.at_line(self.line))?;
        let cells = (1..).zip(cells(text, self.separator));
        cells.map(|(column, cell)| self.numbers.read(cell, self.line, column)).collect()
    }

    pub(super) fn sizes(&mut self, role: &str) -> Result<Vec<usize>, FormatError> {
        let values = self.numbers(role)?;
        if values.iter().any(|&value| value < 0.0 || value.fract() != 0.0) {
            return Err(self.fault(format_args!("{role} must be whole numbers")));
        }
        Ok(values.into_iter().map(|value| value as usize).collect())
    }

    pub(super) fn matrix(&mut self, rows: usize, columns: usize, role: &str) -> Result<Tensor, FormatError> {
        limits::entries(&[rows, columns])?;
        let mut values = Vec::new();
        for _ in 0..rows {
            let row = self.numbers(&format!("the end of {role}"))?;
            if row.len() != columns {
                let found = count(row.len(), "number");
                return Err(
                    self.fault(format_args!("this line has {found}, but a line of {role} needs {columns}"))
                );
            }
            values.extend(row);
        }
        Tensor::constants(&[rows, columns], &values, self.budget)
    }

    pub(super) fn finish(mut self) -> Result<(), FormatError> {
        match self.lines.next() {
            Some((line, _)) => {
                Err(FormatError::invalid("the file goes on after the last layer's biases").at_line(line))
            }
            None => self.numbers.finish(),
        }
    }

    pub(super) fn fault(&self, message: impl std::fmt::Display) -> FormatError {
        FormatError::invalid(message).at_line(self.line)
    }

    fn trimmed(&self, text: &'a str) -> &'a str {
        text.trim_matches(|c: char| c.is_whitespace() || c == '"' || Some(c) == self.separator)
            .trim_end_matches(',')
    }
}

fn separator(line: &str) -> Option<char> {
    [';', '|', ','].into_iter().find(|&mark| line.contains(mark))
}

/// A line that starts with a word, or with a number that words follow. One that starts with two
/// numbers is the header, even if it is damaged.
fn is_title(&(_, line): &Line) -> bool {
    let cells = cells(line, separator(line)).filter(|cell| !cell.is_empty());
    let mut are_numbers = cells.map(|cell| number::parse(cell).is_some());
    !(are_numbers.next() == Some(true) && are_numbers.next() != Some(false))
}

fn cells(line: &str, separator: Option<char>) -> impl Iterator<Item = &str> {
    let cells = line.split(move |c: char| separator.map_or(c.is_whitespace(), |mark| c == mark));
    let cells = cells.filter(move |cell| separator.is_some() || !cell.is_empty());
    // A comma before a space is no decimal one. OVERT has such rows below sizes that have only spaces.
    cells.map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || c == '"').trim_end_matches(','))
}
