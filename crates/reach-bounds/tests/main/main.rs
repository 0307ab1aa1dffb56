//! The parts that propagators are built from, against exact arithmetic. The propagators themselves are
//! also tested side by side in `reach-deeppoly`.

mod bands;
mod cells;
mod frames;
mod inputs;
mod memory;
mod propagators;
