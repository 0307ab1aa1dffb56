//! Networks, loops and their transforms against exact arithmetic and closed forms.

mod evaluation;
mod inputs;
mod sampling;
mod transforms;
