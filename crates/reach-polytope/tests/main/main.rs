//! The sets against exact rational arithmetic and closed forms.

mod hull;
mod inputs;
mod oracle;
mod polytope;
mod rounding;
mod workloads;
mod zonotope;
