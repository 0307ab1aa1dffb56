//! Every propagator against exact arithmetic, and DeepPoly against its textbook form.

mod case;
mod enclosure;
mod hard_cases;
mod limits;
mod textbook;
mod tree;
