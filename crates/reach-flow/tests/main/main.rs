//! Whole passes of the flow, against closed-form solutions and exact arithmetic.

mod case;
mod loops;
mod maps;
mod oracle;
mod solutions;
mod tightness;
mod trouble;
mod windows;
