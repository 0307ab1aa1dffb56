//! The parts that propagators are built from, against exact arithmetic. The propagators themselves are
//! tested side by side in `reach-deeppoly`.

mod bands;
mod cells;
mod inputs;
mod rounding;
