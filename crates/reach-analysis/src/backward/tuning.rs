//! The constants of a backward search. None can make a result unsound.

pub(super) const DEFAULT_TOLERANCE: f64 = 0.01;
pub(super) const DEFAULT_SHARE_GAP: f64 = 0.01;

/// The map may use this share of the time, the nodes and the memory. The rest is for the steps' sets.
pub(super) const SHARE_FOR_THE_MAP: f64 = 0.75;
/// A pass divides the leaves with the widest gaps that make up this share of the whole gap, or else this many
/// times what the gap exceeds its goal by, whichever is less.
pub(super) const SHARE_OF_A_PASS: f64 = 0.6;
pub(super) const EXCESSES_OF_A_PASS: f64 = 1.5;
/// The map ends once the gap that dividing can close is at most this share of the gap that it cannot.
pub(super) const WORTH_CLOSING: f64 = 0.1;

/// At the depths that are multiples of this, all steps are bounded, even in a cell that has many switching neurons.
pub(super) const FULL_PASS_EVERY: u32 = 16;
/// The branching rule takes a polygon to be this much deeper than it is, so that it favours cuts along neurons.
pub(super) const EXTRA_DEPTH_OF_A_POLYGON: u32 = 60;
/// The noise of a cell is divided into at most this many boxes.
pub(super) const MOST_NOISE_BOXES: usize = 32;
/// Blame of at most this share of the planes' slopes is put down to rounding.
pub(super) const NEGLIGIBLE_BLAME: f64 = 1e-11;
/// A leaf's parts are listed as one undecided cell each, once it has been cut into this many.
pub(super) const MOST_PARTS: usize = 24;

/// From this depth on, and at its multiples of the second number, two single states of a leaf are examined. If
/// they are undecided too, dividing it is of no use.
pub(super) const FIRST_PROBE: u32 = 12;
pub(super) const PROBE_EVERY: u32 = 4;
/// The second of those states is this share of the way from the leaf's middle to a vertex.
pub(super) const PROBE_OFFSET: f64 = 0.618;
/// An encloser works harder the deeper its cell is in the tree. A single state is bounded as if it were this deep.
pub(super) const DEPTH_OF_A_STATE: u32 = 40;
/// No leaf is divided beyond this depth for each state, at which its sides are as short as floats allow.
pub(super) const MOST_DEPTH_PER_STATE: u32 = 80;

/// The relative error of the simulations, which only propose what the bounds then prove.
pub(super) const ACCURACY: f64 = 1e-8;
/// The most steps of an ascent to the worst noise, and the shares of the way to a corner that each tries.
pub(super) const ASCENTS: usize = 6;
pub(super) const STRIDES: [f64; 4] = [1.0, 0.5, 0.15, 0.03];
/// The shares of the way from a vertex back to the middle at which a witness is sought.
pub(super) const RETREATS: [f64; 6] = [1e-10, 1e-8, 1e-6, 1e-3, 0.1, 1.0];
/// Where no plane proves a witness, the way from a violating state to a vertex is halved this many times.
pub(super) const HALVINGS: usize = 6;

/// Two normals are alike if their cosine is above the first number, and the same if it is above the second.
pub(super) const ALIKE: f64 = 0.995;
pub(super) const SAME: f64 = 1.0 - 1e-14;
/// At most this many faces for each state are carried back.
pub(super) const FACES_PER_STATE: usize = 6;
/// Refined sets follow the hull of their witnesses in up to this many states, for at most this many rounds.
pub(super) const MOST_STATES_OF_A_HULL: usize = 6;
pub(super) const MOST_ROUNDS: usize = 40;
/// By default they have up to the first number of facets in up to three states, and otherwise the second number
/// beside the axes.
pub(super) const DEFAULT_FACETS: [usize; 2] = [1024, 64];
