//! Reachable sets against brute force and exact replay.

mod convergence;
mod evidence;
mod inputs;
mod limits;
mod phases;
mod planar;
#[cfg(feature = "serde")]
mod saved;
