//! How the work is shared between the falsifier, the search and the exact stages.

/// Within this relative distance of a target, a miss is worth solving for exactly.
pub(super) const NEAR: f64 = 1e-6;
/// Within this one, it looks like contact with the boundary, which floats cannot decide.
pub(super) const TOUCHING: f64 = 1e-12;

/// The multiply-adds of one burst of the falsifier, which take about a millisecond.
pub(super) const BURST_WORK: u64 = 4_000_000;
/// The fewest and the most simulations of a burst, whatever they cost.
pub(super) const BURST_SIMULATIONS: (u64, u64) = (8, 256);
/// A burst draws this many samples at a time, and descends from the best for this many targets.
pub(super) const SAMPLES_PER_ROUND: u64 = 64;
pub(super) const DESCENTS_PER_ROUND: usize = 4;
/// The descents that bring a near miss down to rounding error.
pub(super) const FINAL_DESCENTS: usize = 4;

/// A case that touches a boundary may still hide a clear hit elsewhere. So it is searched for as many
/// cells as it takes simulations to make this many multiply-adds, within [`CELLS_BEFORE_CONTACT`].
pub(super) const WORK_BEFORE_CONTACT: u64 = 1 << 30;
pub(super) const CELLS_BEFORE_CONTACT: (u64, u64) = (1 << 10, 1 << 16);
/// After that, contact is looked for this often in as many cells again.
pub(super) const CONTACT_CHECKS: u64 = 16;

/// Bounding a cell takes about this many units of a budget for each multiply-add of a simulation, and this
/// many in any case.
pub(super) const CELL_UNITS: (u64, u64) = (4, 20_000);
/// While the search goes on, the exact stages get one part in this many of what it has spent.
pub(super) const EXACT_SHARE: u64 = 128;
/// They get their next turn once the search has grown by this factor.
pub(super) const EXACT_BACKOFF: u64 = 4;
