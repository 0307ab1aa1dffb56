//! Comparisons of two expressions.

use std::fmt;
use std::str::FromStr;

use super::lexer::{Lexer, Token};
use super::parser::parse_side;
use super::term::Expr;
use crate::error::DynamicsError;

/// `left <= right` or `left >= right`.
///
/// ```
/// use reach_dynamics::{Condition, Expr};
///
/// let condition = Condition::parse("x^2 <= 1")?;
/// assert_eq!(condition, Expr::variable("x").pow(2.0).at_most(1.0));
/// assert_eq!(condition.slack().to_string(), "1 - x^2");
/// # Ok::<(), reach_dynamics::DynamicsError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Condition {
    left: Expr,
    relation: Relation,
    right: Expr,
}

/// How the left side of a [`Condition`] compares with its right.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    /// `<=`.
    AtMost,
    /// `>=`.
    AtLeast,
}

impl Expr {
    /// The condition `self <= right`.
    pub fn at_most(&self, right: impl Into<Self>) -> Condition {
        Condition { left: self.clone(), relation: Relation::AtMost, right: right.into() }
    }

    /// The condition `self >= right`.
    pub fn at_least(&self, right: impl Into<Self>) -> Condition {
        Condition { left: self.clone(), relation: Relation::AtLeast, right: right.into() }
    }
}

impl Condition {
    /// Reads two expressions with `<=` or `>=` between them.
    ///
    /// # Errors
    /// As [`Expr::parse`], or if there is not exactly one such comparison.
    pub fn parse(text: &str) -> Result<Self, DynamicsError> {
        let mut lexer = Lexer::new(text)?;
        let (left, token) = parse_side(&mut lexer)?;
        let relation = match token {
            Token::AtMost => Ok(Relation::AtMost),
            Token::AtLeast => Ok(Relation::AtLeast),
            Token::Strict => {
                let found = lexer.spelling();
                Err(format!("a region includes its boundary, so write `{found}=` in place of `{found}`"))
            }
            Token::Equality => {
                Err("a condition compares with `<=` or `>=`; for an equality, give both".into())
            }
            _ => Err("a condition needs `<=` or `>=`, as in `x <= 1`".into()),
        };
        let relation = relation.map_err(|message| lexer.syntax_error(message))?;
        match parse_side(&mut lexer)? {
            (right, Token::End) => Ok(Self { left, relation, right }),
            _ => {
                Err(lexer
                    .syntax_error("a condition has one comparison; write `a <= x <= b` as two conditions"))
            }
        }
    }

    /// The left side.
    pub fn left(&self) -> &Expr {
        &self.left
    }

    /// The comparison.
    pub fn relation(&self) -> Relation {
        self.relation
    }

    /// The right side.
    pub fn right(&self) -> &Expr {
        &self.right
    }

    /// The greater side minus the lesser, which is at least zero exactly where the condition holds.
    pub fn slack(&self) -> Expr {
        match self.relation {
            Relation::AtMost => &self.right - &self.left,
            Relation::AtLeast => &self.left - &self.right,
        }
    }
}

impl FromStr for Condition {
    type Err = DynamicsError;

    fn from_str(text: &str) -> Result<Self, DynamicsError> {
        Self::parse(text)
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let relation = if self.relation == Relation::AtMost { "<=" } else { ">=" };
        write!(f, "{} {relation} {}", self.left, self.right)
    }
}
