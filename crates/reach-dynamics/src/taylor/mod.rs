//! An adaptive Taylor method in floating point, for one period of a differential equation.
//!
//! The coefficients come from the recurrences of Jorba and Zou, "A Software Package for the Numerical
//! Integration of ODEs by Means of High-Order Taylor Methods" (2005).

mod guards;
mod integrator;
mod path;
mod polynomial;
mod series;
mod settings;
mod singularities;

pub(crate) use integrator::{Clock, Integrator};
pub(crate) use path::{Path, Segment};
