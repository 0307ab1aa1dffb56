//! How the falsifier spends its simulations.

/// What a gradient costs, in simulations.
pub(super) const GRADIENT_COST: u64 = 4;
/// A descent tries at most this many moves, and this many of them inside the target.
pub(super) const MOST_MOVES: usize = 16;
pub(super) const MOST_MOVES_INSIDE: usize = 6;
/// The length of a descent's first move, in half-widths of the box.
pub(super) const FIRST_RADIUS: f64 = 0.25;
/// A descent ends when its moves are shorter than this share of the distance to the target.
pub(super) const LEAST_RADIUS: f64 = 1e-2;
/// A move aims this many times as far as the target would be on a linear piece.
pub(super) const OVERSHOOT: f64 = 1.25;
/// Inside a target, a row counts as nearest if its excess is at least this many times the distance.
pub(super) const NEAREST_ROWS: f64 = 1.5;
/// The signs of a gradient change with the trajectory, so a jump to the ends is repeated up to this often.
pub(super) const MOST_JUMPS: usize = 3;
/// The random steps of one walk.
pub(super) const RANDOM_STEPS: usize = 48;
/// The chances that a coordinate of a sample is at an end of its range. Each sample draws one of them.
pub(super) const SHARES_AT_ENDS: [f64; 4] = [0.0, 0.3, 0.6, 0.9];
/// See [`simulations_allowed`].
const EARLY_NODES: u64 = 4096;

/// The falsifier's simulations beside a search that has bounded `nodes` cells: two for each early node, and
/// a quarter for each later one. The longer a search lasts, the likelier it is to end in a proof.
pub(crate) fn simulations_allowed(nodes: u64) -> u64 {
    2 * nodes.min(EARLY_NODES) + nodes.saturating_sub(EARLY_NODES) / 4
}
