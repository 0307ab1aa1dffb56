//! Operator-precedence parsing on two stacks, without recursion.

use std::str::FromStr;

use super::lexer::{Lexer, Token};
use super::printer::Precedence;
use super::term::{CALLS, Expr, Name, Operation};
use crate::error::{DynamicsError, ErrorKind, Span};
use crate::spelling::nearest;

/// An expression, a number, or a text to parse.
pub trait IntoExpr {
    /// The expression.
    ///
    /// # Errors
    /// As [`Expr::parse`], for a text.
    fn into_expr(self) -> Result<Expr, DynamicsError>;
}

impl Expr {
    /// The most parentheses, calls and operators that may wait for their right side at one point of
    /// a parsed text. A sum or a product of any length counts as one.
    pub const MAX_DEPTH: usize = 256;

    /// Reads an expression. `^`, also written `**`, groups to the right and binds tighter than a
    /// sign. `min` and `max` take two or more arguments.
    ///
    /// # Errors
    /// If the syntax is wrong, a function is unknown, or the text is past [`Expr::MAX_LENGTH`] or
    /// [`Expr::MAX_DEPTH`]. The error has the column.
    pub fn parse(text: &str) -> Result<Self, DynamicsError> {
        let mut lexer = Lexer::new(text)?;
        match parse_side(&mut lexer)? {
            (expr, Token::End) => Ok(expr),
            _ => Err(lexer.syntax_error(format!(
                "`{}` makes a comparison, but a value is needed here",
                lexer.spelling()
            ))),
        }
    }
}

/// Reads up to the end or a comparison, and gives that token too.
pub(super) fn parse_side(lexer: &mut Lexer) -> Result<(Expr, Token), DynamicsError> {
    let mut parser = Parser { lexer, pending: Vec::new() };
    let mut value = parser.operand()?;
    loop {
        let token = parser.lexer.advance()?;
        value = match token {
            Token::Plus => parser.binary(value, Operation::Add)?,
            Token::Minus => parser.binary(value, Operation::Subtract)?,
            Token::Star => parser.binary(value, Operation::Multiply)?,
            Token::Slash => parser.binary(value, Operation::Divide)?,
            Token::Caret => parser.binary(value, Operation::Power)?,
            Token::Comma => parser.next_argument(value)?,
            Token::Close => parser.close(value)?,
            Token::Number(_) | Token::Name | Token::Open => {
                let found = parser.lexer.spelling();
                let message = format!("expected an operator before `{found}`; a product needs `*`");
                return Err(parser.lexer.syntax_error(message));
            }
            Token::End | Token::AtMost | Token::AtLeast | Token::Strict | Token::Equality => {
                return Ok((parser.finish(value, token)?, token));
            }
        };
    }
}

struct Parser<'a> {
    lexer: &'a mut Lexer,
    pending: Vec<Pending>,
}

/// Something that waits for the value on its right.
enum Pending {
    Negate,
    Binary(Expr, Operation),
    Group(Span),
    Call { operation: Operation, name: Span, arguments: Vec<Expr> },
}

impl Parser<'_> {
    /// Reads signs, opening parentheses and calls, up to a number or a name.
    fn operand(&mut self) -> Result<Expr, DynamicsError> {
        loop {
            match self.lexer.advance()? {
                Token::Number(value) => return Ok(value.into()),
                Token::Name if self.lexer.is_before_parenthesis() => {
                    let (operation, name) = (self.function()?, self.lexer.span());
                    self.push(Pending::Call { operation, name, arguments: Vec::new() })?;
                    self.lexer.advance()?;
                }
                Token::Name => {
                    let (text, span) = (self.lexer.spelling().into(), Some(self.lexer.span()));
                    return Ok(Expr::new(Operation::Name(Name { text, span, built_in: false }), Vec::new()));
                }
                Token::Plus => {}
                Token::Minus => self.push(Pending::Negate)?,
                Token::Open => self.push(Pending::Group(self.lexer.span()))?,
                token => {
                    let found = match token {
                        Token::End => "the text ends".into(),
                        _ => format!("found `{}`", self.lexer.spelling()),
                    };
                    return Err(self
                        .lexer
                        .syntax_error(format!("expected a number, a name or `(`, but {found}")));
                }
            }
        }
    }

    fn function(&self) -> Result<Operation, DynamicsError> {
        let name = self.lexer.spelling();
        if let Some((_, operation)) = CALLS.into_iter().find(|(known, _)| *known == name) {
            return Ok(operation);
        }
        let names = CALLS.map(|(known, _)| known);
        let (advice, suggestion) = match name {
            "ln" => (String::new(), Some("log")),
            "pow" => ("; write a power with `^`".into(), None),
            // An inverse or a hyperbolic function is near to another by its spelling only.
            _ => match nearest(name, names)
                .filter(|_| !["asin", "acos", "sinh", "cosh", "atan2"].contains(&name))
            {
                Some(near) => (String::new(), Some(near)),
                None => (format!("; there are {}, and a product needs `*`", names.join(", ")), None),
            },
        };
        let error = DynamicsError::new(ErrorKind::UnknownName, format!("unknown function `{name}`{advice}"));
        Err(error.spanning(Some(self.lexer.span())).suggesting(suggestion))
    }

    fn push(&mut self, pending: Pending) -> Result<(), DynamicsError> {
        if self.pending.len() == Expr::MAX_DEPTH {
            let limit = Expr::MAX_DEPTH;
            let message = format!("this is nested more than {limit} deep; move parts of it into definitions");
            return Err(DynamicsError::new(ErrorKind::Limit, message).spanning(Some(self.lexer.span())));
        }
        self.pending.push(pending);
        Ok(())
    }

    /// Applies to `value` the waiting operators that bind at least as tightly as `least`.
    fn reduce(&mut self, mut value: Expr, least: Precedence) -> Expr {
        let binds = |pending: &mut Pending| match pending {
            Pending::Negate => Precedence::Sign >= least,
            Pending::Binary(_, operation) => Precedence::of(operation) >= least,
            Pending::Group(_) | Pending::Call { .. } => false,
        };
        while let Some(pending) = self.pending.pop_if(binds) {
            value = match pending {
                Pending::Binary(left, operation) => Expr::new(operation, vec![left, value]),
                _ => -value,
            };
        }
        value
    }

    fn binary(&mut self, value: Expr, operation: Operation) -> Result<Expr, DynamicsError> {
        let left = self.reduce(value, Precedence::of_left_operand(&operation));
        self.push(Pending::Binary(left, operation))?;
        self.operand()
    }

    fn next_argument(&mut self, value: Expr) -> Result<Expr, DynamicsError> {
        let value = self.reduce(value, Precedence::Sum);
        match self.pending.last_mut() {
            Some(Pending::Call { operation: Operation::Min | Operation::Max, arguments, .. }) => {
                arguments.push(value);
                self.operand()
            }
            Some(Pending::Call { name, .. }) => Err(self
                .lexer
                .syntax_error(format!("`{}` takes one argument", &name.text[name.bytes.clone()]))),
            _ => Err(self.lexer.syntax_error("a comma only separates the arguments of `min` and `max`")),
        }
    }

    fn close(&mut self, value: Expr) -> Result<Expr, DynamicsError> {
        let value = self.reduce(value, Precedence::Sum);
        match self.pending.pop() {
            Some(Pending::Group(_)) => Ok(value),
            Some(Pending::Call { operation: Operation::Min | Operation::Max, name, arguments })
                if arguments.is_empty() =>
            {
                let message = format!("`{}` takes two or more arguments", &name.text[name.bytes.clone()]);
                Err(self.lexer.syntax_error(message))
            }
            Some(Pending::Call { operation, mut arguments, .. }) => {
                arguments.push(value);
                Ok(Expr::new(operation, arguments))
            }
            _ => Err(self.lexer.syntax_error("this `)` closes nothing")),
        }
    }

    fn finish(mut self, value: Expr, token: Token) -> Result<Expr, DynamicsError> {
        let value = self.reduce(value, Precedence::Sum);
        let (message, span) = match self.pending.pop() {
            Some(_) if token != Token::End => {
                ("a comparison cannot stand inside parentheses", self.lexer.span())
            }
            Some(Pending::Group(span)) => ("this `(` is never closed", span),
            Some(Pending::Call { name, .. }) => ("the `(` of this call is never closed", name),
            _ => return Ok(value),
        };
        Err(DynamicsError::new(ErrorKind::Syntax, message).spanning(Some(span)))
    }
}

impl FromStr for Expr {
    type Err = DynamicsError;

    fn from_str(text: &str) -> Result<Self, DynamicsError> {
        Self::parse(text)
    }
}

impl<T: Into<Expr>> IntoExpr for T {
    fn into_expr(self) -> Result<Expr, DynamicsError> {
        Ok(self.into())
    }
}

impl IntoExpr for &str {
    fn into_expr(self) -> Result<Expr, DynamicsError> {
        Expr::parse(self)
    }
}

impl IntoExpr for &String {
    fn into_expr(self) -> Result<Expr, DynamicsError> {
        Expr::parse(self)
    }
}

impl IntoExpr for String {
    fn into_expr(self) -> Result<Expr, DynamicsError> {
        Expr::parse(&self)
    }
}
