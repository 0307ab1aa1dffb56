//! Expressions and conditions, before their names have a meaning.

mod build;
mod condition;
mod lexer;
mod parser;
mod printer;
mod term;

pub use condition::{Condition, Relation};
pub(crate) use lexer::is_name;
pub use parser::IntoExpr;
pub use term::{Expr, Function};
pub(crate) use term::{Name, Operation};
