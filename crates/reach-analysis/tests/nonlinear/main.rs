//! Nonlinear loops against closed forms, the linear path, and an integrator of the tests' own.

mod backward;
mod common;
mod endless;
mod faults;
mod restarts;
mod sets;
mod verdicts;
mod windows;
