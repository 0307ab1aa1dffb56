//! Nonlinear loops against closed forms, the linear path, and an integrator of the tests' own.

mod common;
mod faults;
mod restarts;
mod sets;
mod verdicts;
mod windows;
