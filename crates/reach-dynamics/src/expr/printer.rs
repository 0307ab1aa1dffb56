//! An expression as text, with the fewest parentheses that keep its grouping.

use std::fmt::{self, Write};

use super::term::{CALLS, Expr, Operation};

/// Shared terms can make a text exponentially long, so printing stops after this many bytes. Every
/// parsed expression prints in fewer.
const DISPLAY_BYTES: usize = 1 << 20;
const DEBUG_BYTES: usize = 1 << 10;

/// How tightly an operation binds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precedence {
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

impl Precedence {
    pub(super) fn of(operation: &Operation) -> Self {
        match operation {
            Operation::Add | Operation::Subtract => Self::Sum,
            Operation::Multiply | Operation::Divide => Self::Product,
            Operation::Negate => Self::Sign,
            Operation::Number(value) if value.is_sign_negative() => Self::Sign,
            Operation::Power => Self::Power,
            _ => Self::Atom,
        }
    }

    /// The least that needs no parentheses on the left of a binary operation.
    pub(super) fn of_left_operand(operation: &Operation) -> Self {
        if *operation == Operation::Power { Self::Atom } else { Self::of(operation) }
    }
}

enum Piece<'a> {
    Text(&'static str),
    /// In parentheses if it binds less tightly than this.
    Term(&'a Expr, Precedence),
}

impl Expr {
    /// The text, cut off with `...` once it has more than `limit` bytes.
    pub(crate) fn abridged(&self, limit: usize) -> String {
        let mut text = String::new();
        let mut pending = vec![Piece::Term(self, Precedence::Sum)];
        while let Some(piece) = pending.pop() {
            if text.len() > limit {
                return text + "...";
            }
            match piece {
                Piece::Text(symbol) => text += symbol,
                Piece::Term(term, least) if Precedence::of(term.operation()) < least => {
                    text.push('(');
                    pending.extend([Piece::Text(")"), Piece::Term(term, Precedence::Sum)]);
                }
                Piece::Term(term, _) => term.print_start(&mut text, &mut pending),
            }
        }
        text
    }

    /// Writes what comes before the first operand, and stacks the rest.
    fn print_start<'a>(&'a self, text: &mut String, pending: &mut Vec<Piece<'a>>) {
        let (operation, operands) = (self.operation(), self.operands());
        let mut binary = |symbol, right| {
            let left = Piece::Term(&operands[0], Precedence::of_left_operand(operation));
            pending.extend([Piece::Term(&operands[1], right), Piece::Text(symbol), left]);
        };
        match operation {
            Operation::Number(value) => {
                let is_plain = *value == 0.0 || (1e-5..1e9).contains(&value.abs());
                // Writing to a string cannot fail.
                let _ = if is_plain { write!(text, "{value}") } else { write!(text, "{value:e}") };
            }
            Operation::Name(name) => *text += &name.text,
            Operation::Add => binary(" + ", Precedence::Product),
            Operation::Subtract => binary(" - ", Precedence::Product),
            Operation::Multiply => binary(" * ", Precedence::Sign),
            Operation::Divide => binary(" / ", Precedence::Sign),
            Operation::Power => binary("^", Precedence::Sign),
            Operation::Negate => {
                text.push('-');
                pending.push(Piece::Term(&operands[0], Precedence::Sign));
            }
            Operation::Apply(_) | Operation::Abs | Operation::Min | Operation::Max => {
                text.extend(CALLS.iter().filter(|(_, known)| known == operation).map(|(name, _)| *name));
                pending.push(Piece::Text(")"));
                for (i, operand) in operands.iter().enumerate().rev() {
                    let before = if i == 0 { "(" } else { ", " };
                    pending.extend([Piece::Term(operand, Precedence::Sum), Piece::Text(before)]);
                }
            }
        }
    }
}

/// The text parses back to an equal expression, if it is within the parser's limits. Past a mebibyte
/// it is cut off with `...`, which does not parse.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.abridged(DISPLAY_BYTES))
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Expr({})", self.abridged(DEBUG_BYTES))
    }
}
