//! Networks, loops and their transforms against exact arithmetic and closed forms.

mod evaluation;
mod gradients;
mod inputs;
mod sampling;
#[cfg(feature = "serde")]
mod saved;
mod transforms;
