//! S-expressions, each with its line.

use std::fmt::{self, Display};

use crate::FormatError;

/// A program that writes a long sum or conjunction as pairs nests once for each term. So no walk over a
/// tree recurses, and this only keeps a file of nothing but parentheses from filling memory.
const MAX_DEPTH: usize = 1_000_000;

#[derive(Debug)]
pub(super) struct Term<'a> {
    pub(super) line: usize,
    pub(super) kind: Kind<'a>,
}

#[derive(Debug)]
pub(super) enum Kind<'a> {
    Word(&'a str),
    /// A word and the numbers in brackets after it: an element of a tensor, or a type and a shape.
    Indexed(&'a str, Vec<usize>),
    List(Vec<Term<'a>>),
}

pub(super) fn parse(text: &str) -> Result<Vec<Term<'_>>, FormatError> {
    let mut cursor = Cursor { rest: text, line: 1 };
    let mut terms = Vec::new();
    // For each open parenthesis, its line and the terms before it.
    let mut open = Vec::new();
    while let Some(next) = cursor.peek() {
        let line = cursor.line;
        let invalid = |message| Err(FormatError::invalid(message).at_line(line));
        match next {
            '(' if open.len() == MAX_DEPTH => {
                let message = format!("parentheses nest more than {MAX_DEPTH} deep");
                return Err(FormatError::too_large(message).at_line(line));
            }
            '(' => {
                cursor.take(1);
                open.push((line, std::mem::take(&mut terms)));
            }
            ')' => {
                cursor.take(1);
                let Some((line, before)) = open.pop() else { return invalid("this `)` closes nothing") };
                let list = std::mem::replace(&mut terms, before);
                terms.push(Term { line, kind: Kind::List(list) });
            }
            '[' | ']' => return invalid("a bracket must follow a name and hold its indices, as in `X[0,1]`"),
            _ => terms.push(Term { line, kind: cursor.word().map_err(|error| error.at_line(line))? }),
        }
    }
    match open.first() {
        Some(&(line, _)) => Err(FormatError::invalid("this `(` is never closed").at_line(line)),
        None => Ok(terms),
    }
}

impl<'a> Term<'a> {
    /// The name at the head of a list, and the terms after it.
    pub(super) fn call(&self) -> Result<(&'a str, &[Self]), FormatError> {
        if let Kind::List(terms) = &self.kind
            && let [Self { kind: Kind::Word(name), .. }, arguments @ ..] = &terms[..]
        {
            return Ok((name, arguments));
        }
        Err(self.invalid(format!("found {self}, where `(` and the name of a command or operator should be")))
    }

    /// Evaluates a tree from its leaves up. `operands` says which terms a term is made of, and `combine`
    /// gives its value from theirs.
    pub(super) fn fold<T>(
        &self,
        operands: impl Fn(&Self) -> Result<&[Self], FormatError>,
        combine: impl Fn(&Self, Vec<T>) -> Result<T, FormatError>,
    ) -> Result<T, FormatError> {
        let (mut term, mut rest, mut values) = (self, operands(self)?, Vec::new());
        let mut outer = Vec::new();
        loop {
            if let [next, later @ ..] = rest {
                outer.push((term, later, values));
                (term, rest, values) = (next, operands(next)?, Vec::new());
            } else {
                let value = combine(term, values)?;
                let Some(parent) = outer.pop() else { return Ok(value) };
                (term, rest, values) = parent;
                values.push(value);
            }
        }
    }

    pub(super) fn word(&self) -> Option<&'a str> {
        if let Kind::Word(word) = self.kind { Some(word) } else { None }
    }

    pub(super) fn invalid(&self, message: impl Display) -> FormatError {
        FormatError::invalid(message).at_line(self.line)
    }

    pub(super) fn unsupported(&self, message: impl Display) -> FormatError {
        FormatError::unsupported(message).at_line(self.line)
    }
}

impl Drop for Term<'_> {
    fn drop(&mut self) {
        let Kind::List(waiting) = &mut self.kind else { return };
        while let Some(mut term) = waiting.pop() {
            if let Kind::List(inner) = &mut term.kind {
                waiting.append(inner);
            }
        }
    }
}

/// The start of the term, for a message.
impl Display for Term<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.kind {
            Kind::Word(word) => write!(f, "`{word:.40}`"),
            Kind::Indexed(word, indices) => write!(f, "`{word:.40}{:?}`", &indices[..indices.len().min(8)]),
            Kind::List(terms) => match terms.first() {
                Some(first) => write!(f, "`({:.40} ...)`", first.word().unwrap_or("(...)")),
                None => f.write_str("`()`"),
            },
        }
    }
}

struct Cursor<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Cursor<'a> {
    /// The next character that is no space and no part of a comment.
    fn peek(&mut self) -> Option<char> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if !self.rest.starts_with(';') {
                return self.rest.chars().next();
            }
            self.take(self.rest.find(['\n', '\r']).unwrap_or(self.rest.len()));
        }
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(bytes);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        taken
    }

    fn word(&mut self) -> Result<Kind<'a>, FormatError> {
        if let Some(quote) = self.rest.chars().next().filter(|c| matches!(c, '"' | '|')) {
            let length = self.rest[1..].find(quote);
            let length =
                length.ok_or_else(|| FormatError::invalid(format!("this `{quote}` is never closed")))?;
            let quoted = self.take(length + 2);
            // In SMT-LIB, `|name|` is the same symbol as `name`.
            return Ok(Kind::Word(quoted.trim_matches('|')));
        }
        let end = self.rest.find(|c: char| c.is_whitespace() || "()[];".contains(c));
        let word = self.take(end.unwrap_or(self.rest.len()));
        if self.peek() != Some('[') {
            return Ok(Kind::Word(word));
        }
        let end = self.rest.find([']', '(', ')']).filter(|&end| self.rest[end..].starts_with(']'));
        let end = end.ok_or_else(|| FormatError::invalid("this `[` is never closed"))?;
        let inside = self.take(end + 1)[1..end].trim();
        let index = |text: &str| {
            let message =
                || format!("found `{:.40}` in brackets, where a whole number from 0 should be", text.trim());
            text.trim().parse().map_err(|_| FormatError::invalid(message()))
        };
        let indices = inside.split(',').filter(|_| !inside.is_empty()).map(index);
        Ok(Kind::Indexed(word, indices.collect::<Result<_, _>>()?))
    }
}
