//! How the work is shared between the search and the falsifier.

/// The relative error of the simulations that only propose inputs.
pub(super) const ACCURACY: f64 = 1e-7;
/// A candidate is worth confirming if it misses its target by at most this much, relative to the target's offsets.
pub(super) const NEAR: f64 = 10.0 * ACCURACY;

/// The falsifier first runs when this many cells have stayed open. Most safe loops need fewer.
pub(super) const FIRST_TURN: u64 = 8;
/// The fewest and the most samples that it draws at a time.
pub(super) const SAMPLES: (u64, u64) = (8, 64);
/// It descends from the best samples of this many targets.
pub(super) const DESCENTS: usize = 4;
/// Before a property is given up, it gets this many more simulations.
pub(super) const LAST_SIMULATIONS: u64 = 512;
/// Once a property is known to have no proof, a violation is sought for as many cells again, and this many.
pub(super) const CELLS_WITHOUT_HOPE: u64 = 96;

/// A run is read up to this share of its last period's time before its fault.
pub(super) const BEFORE_A_FAULT: f64 = 0.999;
/// If a violation cannot be confirmed where it is deepest, an earlier and shallower one is sought, by this many
/// halvings of the time, and at least this deep.
pub(super) const HALVINGS: usize = 40;
pub(super) const SHALLOW: f64 = 1e-3;

/// A counterexample's curve has about this many points, and for each period from the first number to the second.
pub(super) const CURVE_POINTS: usize = 4096;
pub(super) const POINTS_PER_PERIOD: (usize, usize) = (2, 16);
