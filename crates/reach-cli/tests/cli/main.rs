//! The binary on problems of the tests' own making.

mod backward;
mod caveats;
mod endless;
mod files;
mod models;
mod nonlinear;
mod run;
mod scratch;
#[path = "../support/mod.rs"]
mod support;
mod verify;
mod windows;
