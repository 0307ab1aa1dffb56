//! The sets against exact rational arithmetic and closed forms.

mod hull;
mod inputs;
mod oracle;
mod polytope;
mod quick;
mod rounding;
mod workloads;
mod zonotope;
