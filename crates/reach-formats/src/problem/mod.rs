//! The problem file: a closed loop, its initial set, its horizon and its properties, in TOML.
//!
//! [`AnyProblem`] reads every problem, and can be built in memory. [`Problem`] reads those that the linear
//! analyses take as they are.

mod any;
mod arrays;
mod controller;
mod document;
mod expressions;
mod keys;
mod linear;
mod linear_plant;
mod nonlinear_plant;
mod notes;
mod position;
mod properties;
mod reader;
mod sets;
mod system;
mod template;

pub(crate) use self::any::checked_steps;
pub use self::any::{AnyProblem, When, periods_in};
pub use self::linear::Problem;
pub use self::system::System;
pub use self::template::{TemplateKind, TemplateSettings};
