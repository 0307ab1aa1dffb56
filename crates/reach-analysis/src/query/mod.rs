//! Queries on a network alone.

mod answer;
mod branch;
mod builder;
mod cases;
mod expression;
mod formula;
mod solver;

pub use answer::{Answer, Assignment};
pub use builder::Query;
pub use expression::Expression;
pub use formula::Formula;
pub use num_rational::BigRational;
