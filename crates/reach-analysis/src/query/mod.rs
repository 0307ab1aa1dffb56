//! Queries on a network alone.

mod answer;
mod cases;
mod expression;
mod formula;
mod solve;

pub use answer::{Answer, Assignment};
pub use expression::Expression;
pub use formula::Formula;
pub use num_rational::BigRational;
pub use solve::Query;
