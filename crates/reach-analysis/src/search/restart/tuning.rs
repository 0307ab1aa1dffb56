//! When restarts are tried, and what they may cost. *Work* is cells times the steps for which they are followed.

/// A shorter horizon has no restarts.
pub(super) const SHORTEST_HORIZON: usize = 8;
/// From this many steps on, a horizon is long.
pub(super) const LONG_HORIZON: usize = 64;
/// Restarts are first considered after this much work, on a short horizon and on a long one, and again each time the
/// work has doubled. Most searches end before.
pub(super) const FIRST_WORK: [u64; 2] = [1 << 14, 1 << 11];
/// Cells whose bounds blow up can be so dear that this many multiply-adds come first.
pub(super) const FIRST_MULTIPLY_ADDS: u64 = 1 << 30;
/// Either way, the search has bounded this many cells by then.
pub(super) const FEWEST_CELLS: u64 = 3;
/// A search is slow after this much work, or this many multiply-adds. A long horizon then gets checkpoints in any case.
pub(super) const SLOW: (u64, u64) = (1 << 17, 1 << 35);
/// A bound has blown up if it misses its threshold by this many times the range of all simulated states: at first, and
/// once the search is slow or has ended.
pub(super) const BLOWN_UP: [f64; 2] = [16.0, 2.0];

/// How many trajectories show the range of the states, and how many their shape, beside two for each state.
pub(super) const RANGE_SAMPLES: usize = 4;
pub(super) const SHAPE_SAMPLES: usize = 32;
/// No state's spread counts as less than this share of its size, nor as less than the second number.
pub(super) const LEAST_SPREAD: (f64, f64) = (1e-6, 1e-12);

/// The last checkpoint is at one part in this many of the horizon, and each other at this share of the next.
pub(super) const LATEST_CHECKPOINT: usize = 2;
pub(super) const CHECKPOINT_RATIO: f64 = 0.8;
/// The room on each side of the samples, in their widths, of the sets that are tried in turn. Cells reach a wide set
/// more easily, but only a narrow one can be proved early on.
pub(super) const ROOMS: [f64; 2] = [2.0, 0.3];
/// The room of a guard, in ranges of all simulated states.
pub(super) const GUARD_ROOM: f64 = 1.0;
/// What is added to the samples' width in each direction, as a share of their spread.
pub(super) const THICKNESS: f64 = 0.05;
/// A set that is not the last of [`ROOMS`] gets this many cells.
pub(super) const CELLS_FOR_A_WIDE_SET: u64 = 3;
/// In one turn the checkpoints may take one part in this many of the work so far. While that is less than the
/// second number, they may take that or twice the work so far.
pub(super) const CHECKPOINT_WORK: (u64, u64) = (4, 4096);

/// The steps of a chain's first stage.
pub(super) const FIRST_STAGE: usize = 4;
/// The first chain has this many cells for a stage. Another is made when the search can pay for this many times more.
pub(super) const CELLS_FOR_A_STAGE: u64 = 128;
pub(super) const CHAIN_BACKOFF: u64 = 4;
/// It may use one part in this many of the nodes that a limit leaves. The first stages are often the hardest.
pub(super) const PARTS_OF_A_LIMIT: usize = 6;
/// A stage bounds its end to within this share of the sum of its width and the second share of its spread.
pub(super) const STAGE_TOLERANCE: f64 = 0.02;
pub(super) const STAGE_THICKNESS: f64 = 0.25;
/// A stage that misses by this many tolerances is halved, and the one after a stage that takes only one part in this
/// many of its cells is twice as long. That number doubles with each stage that is halved.
pub(super) const MISSED: f64 = 3.0;
pub(super) const EASY: u64 = 4;
/// A chain has diverged once a set is this many times as wide as the range of all simulated states. If it goes on, it
/// has this many cells for a stage.
pub(super) const DIVERGED: f64 = 4.0;
pub(super) const CELLS_AFTER_DIVERGING: u64 = 1;
/// It goes on for as long as each stage brings some bound this many times nearer to its threshold.
pub(super) const GAIN: f64 = 4.0;
/// Up to this many states, a chain's sets also have facets between each two principal axes.
pub(super) const STATES_WITH_DIAGONALS: usize = 4;

/// At the depths that are multiples of this, a stage bounds all its steps, since its cells may run out at any time.
pub(super) const FULL_PASS_EVERY: u32 = 2;
