//! What is tried for a proof over all time, and what it may cost. *Work* is about in multiply-adds.

/// The first simulations have this many steps, and each later round this many times more, up to the last number.
pub(super) const FIRST_HORIZON: usize = 64;
pub(super) const HORIZON_GROWTH: usize = 4;
pub(super) const LAST_HORIZON: usize = 1 << 16;
/// The work of one round of simulations, and the most numbers that it keeps.
pub(super) const SIMULATION_WORK: usize = 1 << 30;
pub(super) const MOST_NUMBERS: usize = 1 << 22;
/// A round has at least this many trajectories, and at most the second number and two for each state.
pub(super) const RUNS: (usize, usize) = (3, 16);
/// At most this many starts of counterexamples are simulated as well.
pub(super) const MOST_SUSPECTS: usize = 4;
/// The relative error of simulations.
pub(super) const ACCURACY: f64 = 1e-7;

/// No state's scale is below this share of its size, nor of the largest scale.
pub(super) const LEAST_SCALE: f64 = 1e-3;
/// A trajectory that moves by less than this share of the scales is at rest.
pub(super) const AT_REST: f64 = 1e-9;
/// Trajectories converge if their spread falls below this share of itself as the time doubles. A steady drift gives 2/3.
pub(super) const CONVERGING: f64 = 0.6;
/// They drift if they end further outside their earlier range than this share of their own movement.
pub(super) const DRIFTING: f64 = 0.25;
/// The longest cycle that gets a set around one of its points.
pub(super) const LONGEST_CYCLE: usize = 64;

/// A set is fitted to the states from the step on at which their spread, as a share of the scales, is within a level
/// of its limit. A lower level gives a smaller set and a later entry.
pub(super) const LEVELS: [f64; 6] = [3e-2, 2e-3, 1e-4, 0.25, 1e-6, 1.0];
/// The spread counts as at its limit when it is at most this many times that of the last half of the horizon. The levels
/// up to the second number wait for the limit itself.
pub(super) const NEAR_THE_LIMIT: (f64, f64) = (1.25, 1e-4);
/// Each state is padded by this share of the level, so that the set is not flat.
pub(super) const PADDING: f64 = 0.1;
/// How many times as wide as the states the sets are, in the order in which they are tried.
pub(super) const ROOMS: [f64; 5] = [2.0, 5.0, 1.4, 20.0, 1.05];
/// Principal axes are found from about this many states.
pub(super) const CLOUD: usize = 512;
/// Sets whose widths differ by less than about this share are not both tried.
pub(super) const SIMILAR: f64 = 0.1;

/// A set is simulated for at most this many steps, to find its period and its delays.
pub(super) const LONGEST_TRIAL: usize = 4096;
/// A period is good if it shrinks the set to this share, or else halfway to the least share that any period does.
pub(super) const CONTRACTION: f64 = 0.7;
/// A set that comes back onto its own boundary, to within this share, may still be invariant.
pub(super) const TOUCHING: f64 = 1e-12;
/// If a period fails, one is tried that is at least this many times as long.
pub(super) const PERIOD_GROWTH: usize = 3;
/// How many delays, and how many steps of entry, are tried for one set.
pub(super) const DELAYS: usize = 4;
pub(super) const ENTRIES: usize = 3;

/// At effort 1, a verification gets this much work, but from the first to the second number of cells.
pub(super) const VERIFICATION_WORK: u64 = 1 << 26;
pub(super) const CELLS: (u64, u64) = (16, 2048);
/// No horizon is verified on the mere chance of a verdict if that work pays for fewer cells than this.
pub(super) const FEWEST_CELLS: u64 = 4;
/// What a step costs beside its multiply-adds.
pub(super) const STEP_OVERHEAD: usize = 500;
/// This many inputs of noise double the cost of bounding a step.
pub(super) const NOISE_TO_DOUBLE: usize = 64;
/// Each verification is charged for at least this many cells.
pub(super) const LEAST_CHARGE: u64 = 4;
/// A verification from the initial set gets this many times more, since it is made when the rest of a proof is done.
pub(super) const ENTRY_EFFORT: u64 = 32;
/// If that runs out of cells, only entries before this share of its steps are tried at the same effort.
pub(super) const EARLIER: f64 = 0.75;
/// The effort grows by this factor.
pub(super) const EFFORT_GROWTH: u64 = 8;
/// All sets together get the work of this many verifications at effort 1, and of the second number at each later one.
pub(super) const VERIFICATIONS: (u64, u64) = (24, 3);
/// Without a limit on time or nodes, the effort goes no higher.
pub(super) const LAST_EFFORT: u64 = 8;

/// A visit is given up after this many horizons that were not decided, and at most the second number of
/// counterexamples are followed for all time.
pub(super) const VISIT_ATTEMPTS: (usize, usize) = (3, 3);
