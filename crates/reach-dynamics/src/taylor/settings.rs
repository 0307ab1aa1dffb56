//! The method's tuning constants. Lengths of time are in periods.

/// The highest order. A step stops at a lower one once its terms are small.
pub(super) const MAX_ORDER: usize = 20;
/// Lower orders are not tested for convergence, since they seldom pass.
pub(super) const MIN_ORDER: usize = 3;

/// The tolerance for a step's last two terms, as a share of the accuracy that is asked of a run.
pub(super) const TOLERANCE_SHARE: f64 = 0.1;
/// The least tolerance for a guard. A kink that is misplaced by `e` causes an error of only `e^2`.
pub(super) const GUARD_TOLERANCE: f64 = 1e-9;
/// A state's error is relative to itself, down to this share of the largest state, or of 1 if that is less.
pub(super) const SCALE_FLOOR: f64 = 1e-3;
/// The scale of a state when all are zero.
pub(super) const LEAST_SCALE: f64 = 1e-30;
/// How many tolerances the defect at a step's end may be. It is about the order times the error.
pub(super) const DEFECT_FACTOR: f64 = 30.0;

/// A step is at most this many times as long as the one before it could have been.
pub(super) const MAX_GROWTH: f64 = 4.0;
/// A series that overflows is expanded again in a unit of time that is smaller by each of these.
pub(super) const RESCALINGS: [f64; 4] = [1.0, 1e-3, 1e-8, 1e-15];
/// A step goes this far past a kink, so that the next one starts on its other side.
pub(super) const OVERSHOOT: f64 = 1e-12;
/// If a kink comes again within this time, rounding kept the state from crossing it.
pub(super) const REPEATED_KINK: f64 = 1e-6;
/// The overshoot then grows by this factor.
pub(super) const OVERSHOOT_GROWTH: f64 = 8.0;

/// Below this step, the solution may be at a point where it has no series, and Euler's method is tried.
pub(super) const SHORT_STEP: f64 = 1e-9;
/// The longest step that Euler's method tries.
pub(super) const LONGEST_EULER_STEP: f64 = 1e-4;
/// A step that is not longer than this makes no progress.
pub(super) const SHORTEST_STEP: f64 = 2.0 * f64::EPSILON;
/// When the steps end, what would be zero or would double within this time is the cause.
pub(super) const IMMINENT: f64 = 1e-7;
/// If the steps run out instead, it must also have fallen to this share of its value at the sample.
pub(super) const VANISHED: f64 = 1e-5;
/// A state this large has escaped. Its series is about to overflow.
pub(super) const ESCAPED: f64 = 1e250;

/// The most steps in one period. A decay at the rate `r` takes about `r * period / 8`.
pub(super) const MAX_STEPS_IN_A_PERIOD: usize = 8192;
/// A run has at most this many steps, which bounds its memory, ...
pub(super) const MAX_STEPS_IN_A_RUN: usize = 1 << 16;
/// ... and this many more for each of its periods.
pub(super) const EXTRA_STEPS_FOR_A_PERIOD: usize = 64;
