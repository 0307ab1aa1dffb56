//! A text as a list of tokens.

use std::ops::Range;
use std::sync::Arc;

use super::term::Expr;
use crate::error::{DynamicsError, ErrorKind, Span};

impl Expr {
    /// The most characters that a parsed expression or condition may have.
    pub const MAX_LENGTH: usize = 100_000;
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Token {
    Number(f64),
    Name,
    Plus,
    Minus,
    Star,
    Slash,
    Caret,
    Open,
    Close,
    Comma,
    AtMost,
    AtLeast,
    /// `<` or `>`.
    Strict,
    /// `=`, `==` or `!=`.
    Equality,
    End,
}

/// Where one spelling starts another, the longer comes first.
const SYMBOLS: [(&str, Token); 16] = [
    ("**", Token::Caret),
    ("<=", Token::AtMost),
    (">=", Token::AtLeast),
    ("==", Token::Equality),
    ("!=", Token::Equality),
    ("=", Token::Equality),
    ("<", Token::Strict),
    (">", Token::Strict),
    ("+", Token::Plus),
    ("-", Token::Minus),
    ("*", Token::Star),
    ("/", Token::Slash),
    ("^", Token::Caret),
    ("(", Token::Open),
    (")", Token::Close),
    (",", Token::Comma),
];

pub(super) struct Lexer {
    text: Arc<str>,
    /// The bytes of the token that was read last.
    current: Range<usize>,
}

/// Whether `text` is read as one name.
pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit()
}

impl Lexer {
    pub(super) fn new(text: &str) -> Result<Self, DynamicsError> {
        let lexer = Self { text: text.into(), current: 0..0 };
        let Some((end, _)) = text.char_indices().nth(Expr::MAX_LENGTH) else { return Ok(lexer) };
        let message = format!(
            "the text has {} characters, and the limit is {}; move parts of it into definitions",
            text.chars().count(),
            Expr::MAX_LENGTH
        );
        let span = Span { text: lexer.text, bytes: end..text.len() };
        Err(DynamicsError::new(ErrorKind::Limit, message).spanning(Some(span)))
    }

    pub(super) fn advance(&mut self) -> Result<Token, DynamicsError> {
        let rest = self.text[self.current.end..].trim_start();
        let start = self.text.len() - rest.len();
        let (length, token) = match rest.chars().next() {
            None => (0, Ok(Token::End)),
            Some('0'..='9' | '.') => number(rest),
            Some(c) if starts_name(c) => (prefix(rest, continues_name), Ok(Token::Name)),
            Some(c) => match SYMBOLS.iter().find(|(symbol, _)| rest.starts_with(symbol)) {
                Some(&(symbol, token)) => (symbol.len(), Ok(token)),
                None => (c.len_utf8(), Err(stray(c))),
            },
        };
        self.current = start..start + length;
        token.map_err(|message| self.syntax_error(message))
    }

    pub(super) fn is_before_parenthesis(&self) -> bool {
        self.text[self.current.end..].trim_start().starts_with('(')
    }

    /// The last token, as it was written.
    pub(super) fn spelling(&self) -> &str {
        &self.text[self.current.clone()]
    }

    pub(super) fn span(&self) -> Span {
        Span { text: self.text.clone(), bytes: self.current.clone() }
    }

    /// An error at the last token.
    pub(super) fn syntax_error(&self, message: impl Into<String>) -> DynamicsError {
        DynamicsError::new(ErrorKind::Syntax, message).spanning(Some(self.span()))
    }
}

/// The bytes at the start of `text` whose characters are `accepted`.
fn prefix(text: &str, accepted: impl Fn(char) -> bool) -> usize {
    text.find(|c| !accepted(c)).unwrap_or(text.len())
}

/// The length and the value of the number that starts `text`.
fn number(text: &str) -> (usize, Result<Token, String>) {
    let mantissa = prefix(text, |c| c.is_ascii_digit() || c == '.');
    let mut length = mantissa;
    if let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) {
        let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        let digits = prefix(unsigned, |c| c.is_ascii_digit());
        if digits > 0 {
            length = text.len() - unsigned.len() + digits;
        }
    }
    let written = &text[..length];
    let is_zero = !text[..mantissa].contains(|c| matches!(c, '1'..='9'));
    let token = match written.parse::<f64>() {
        Err(_) => Err(format!("`{written}` is not a number")),
        Ok(value) if value.is_infinite() => Err("this number is too large for a 64-bit float".into()),
        Ok(value) if value == 0.0 && !is_zero => Err("this number is too small for a 64-bit float".into()),
        Ok(value) => Ok(Token::Number(value)),
    };
    (length, token)
}

fn stray(c: char) -> String {
    let advice = match c {
        '[' | ']' | '{' | '}' => "; group with `(` and `)`, and call each state by its name",
        '|' => "; write `abs(x)` for an absolute value",
        '&' => "; list each condition by itself",
        '≤' => "; write `<=`",
        '≥' => "; write `>=`",
        '−' | '–' => "; write `-`",
        '·' | '×' | '⋅' => "; write `*`",
        '²' | '³' => "; write a power with `^`",
        _ => "",
    };
    let shown = if c.is_ascii_graphic() { c.to_string() } else { c.escape_debug().to_string() };
    format!("`{shown}` cannot be part of an expression{advice}")
}
