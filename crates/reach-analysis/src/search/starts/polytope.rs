//! Floats in a polytope. They are proposed in floating point, and checked exactly.

use ndarray::{Array1, ArrayView1, Axis, array, aview1};
use reach_bounds::rounding::gamma;
use reach_polytope::{Polyhedron, Polytope};

use super::floats::{LARGEST_MOVE, largest, on_grid};

/// A row whose normal cancels to this share of its size repeats the earlier equations.
const DEPENDENT: f64 = 1e-9;
/// An equation is solved for a coordinate whose coefficient is at least this share of its largest.
const LEAST_PIVOT: f64 = 1e-3;
/// In a flat set, the move towards the middle doubles this often, and the grid half as often.
const FLAT_ATTEMPTS: i32 = 22;

#[derive(Debug)]
pub(in crate::search) struct PolytopeStarts {
    set: Polytope,
    /// A point that is well inside every row that is not tight.
    middle: Array1<f64>,
    /// For each row, whether the whole set is within a rounding of it.
    is_tight: Vec<bool>,
    /// The tight rows as equations. None reads the pivot of an earlier one.
    equations: Vec<Equation>,
    /// The largest magnitude of each coordinate in the set.
    magnitudes: Vec<f64>,
}

/// `normal * x = offset`, to be solved for the coordinate `pivot`.
#[derive(Debug)]
struct Equation {
    normal: Array1<f64>,
    offset: f64,
    pivot: usize,
}

impl PolytopeStarts {
    pub(super) fn new(set: &Polytope) -> Self {
        let (middle, is_tight) = middle_and_tight_rows(set);
        let rows = || set.normals().into_outer_iter().zip(set.offsets());
        let mut equations = Vec::new();
        for ((normal, &offset), _) in rows().zip(&is_tight).filter(|(_, is_tight)| **is_tight) {
            equations.extend(Equation::reduced(normal.to_owned(), offset, &equations));
        }
        let magnitudes = match set.bounding_box() {
            Ok(bounds) => bounds.lower().iter().zip(bounds.upper()).map(|(a, b)| largest([a, b])).collect(),
            Err(_) => middle.abs().to_vec(),
        };
        Self { set: set.clone(), middle, is_tight, equations, magnitudes }
    }

    pub(super) fn admits(&self, state: &[f64]) -> bool {
        self.set.contains(aview1(state)) == Ok(true)
    }

    /// Moves `state` towards the middle of the set: to its boundary, and then by ever longer steps until it
    /// is inside. In a flat set each of those steps is also rounded onto the equations.
    pub(super) fn pull_in(&self, state: &mut [f64]) {
        let boundary = self.towards_middle(state, 1.0 - self.share_inside(state));
        state.copy_from_slice(&boundary);
        if self.admits(state) {
            return;
        }
        let middle = self.middle.view();
        let distance = largest(&(&middle - &aview1(state)));
        let first_share = (f64::EPSILON * largest(state.iter().chain(middle)) / distance).max(f64::EPSILON);
        // The distance is at most twice the magnitude, so this many doublings reach the middle.
        let attempts =
            if self.equations.is_empty() { f64::MANTISSA_DIGITS as i32 + 2 } else { FLAT_ATTEMPTS };
        for attempt in 0..attempts {
            let mut moved = self.towards_middle(state, first_share * 2f64.powi(attempt));
            if self.admits(&moved) || self.solve(&mut moved, attempt / 2) && self.admits(&moved) {
                return state.copy_from_slice(&moved);
            }
        }
    }

    /// About how much of the line from the middle to `state` is in the set.
    fn share_inside(&self, state: &[f64]) -> f64 {
        let (middle, mut share) = (self.middle.view(), 1.0_f64);
        let rows = self.set.normals().into_outer_iter().zip(self.set.offsets());
        for ((normal, &offset), &is_tight) in rows.zip(&self.is_tight) {
            let (mut room, mut advance, mut size) = (offset, 0.0, offset.abs());
            for ((n, middle), x) in normal.iter().zip(middle).zip(state) {
                room -= n * middle;
                advance += n * (x - middle);
                size += n.abs() * (middle.abs() + x.abs());
            }
            // Without this leeway, a state that misses a flat set by rounding would go all the way.
            let room = room.max(0.0) + if is_tight { 8.0 * gamma(normal.len()) * size } else { 0.0 };
            if advance > room {
                share = share.min(room / advance);
            }
        }
        share
    }

    fn towards_middle(&self, state: &[f64], share: f64) -> Vec<f64> {
        let moved = |(&x, &middle): (&f64, &f64)| if share < 1.0 { x + share * (middle - x) } else { middle };
        state.iter().zip(self.middle.view()).map(moved).collect()
    }

    /// Rounds the coordinates that the equations read, so that their terms end `spare_bits` early and add
    /// up without rounding, and solves for the pivots. Returns whether `state` stayed near.
    fn solve(&self, state: &mut [f64], spare_bits: i32) -> bool {
        let before = state.to_vec();
        for Equation { normal, offset, .. } in &self.equations {
            let size = largest(&(normal * &aview1(&before))).max(offset.abs());
            for (x, coefficient) in state.iter_mut().zip(normal).filter(|(_, c)| **c != 0.0) {
                *x = on_grid(
                    *x,
                    power_of_two(size / coefficient.abs()) * f64::EPSILON * 2f64.powi(spare_bits),
                );
            }
        }
        for Equation { normal, offset, pivot } in self.equations.iter().rev() {
            state[*pivot] = 0.0;
            state[*pivot] = (offset - normal.dot(&aview1(state))) / normal[*pivot];
        }
        let moves = state.iter().zip(&before).map(|(x, before)| (x - before).abs());
        !self.equations.is_empty() && moves.zip(&self.magnitudes).all(|(by, size)| by <= LARGEST_MOVE * size)
    }
}

impl Equation {
    /// The equation without the pivots of the `earlier` ones, unless they imply it. Elimination does not
    /// divide, so small whole coefficients stay exact.
    fn reduced(mut normal: Array1<f64>, mut offset: f64, earlier: &[Self]) -> Option<Self> {
        let mut size = largest(&normal);
        for other in earlier {
            let (own, theirs) = (normal[other.pivot], other.normal[other.pivot]);
            if own != 0.0 {
                let scale = power_of_two(theirs.abs());
                let (own, theirs) = (own / scale, theirs / scale);
                (normal, offset) =
                    (normal * theirs - &other.normal * own, offset * theirs - other.offset * own);
                normal[other.pivot] = 0.0;
                size = size.max(own.abs() * largest(&other.normal));
            }
        }
        let longest = Some(largest(&normal)).filter(|&longest| longest > DEPENDENT * size)?;
        // Dividing by a coefficient with few bits is exact most often.
        let pivots = (0..normal.len()).filter(|&i| normal[i].abs() >= LEAST_PIVOT * longest);
        let pivot =
            pivots.max_by_key(|&i| normal[i].to_bits().trailing_zeros().min(f64::MANTISSA_DIGITS - 1))?;
        Some(Self { normal, offset, pivot })
    }
}

/// The inner point of a flat set may be on its rim. So it is averaged, for each row that it touches, with the
/// point that is furthest from that row. A row that touches even this one is tight.
fn middle_and_tight_rows(set: &Polytope) -> (Array1<f64>, Vec<bool>) {
    let inner = set.inner_point();
    let rows = set.normals().into_outer_iter().zip(set.offsets()).enumerate();
    let touching: Vec<_> = rows.filter(|&(_, (normal, &offset))| touches(normal, offset, inner)).collect();
    let (mut sum, mut count, mut is_tight) = (inner.to_owned(), 1.0, vec![false; set.offsets().len()]);
    for &(row, (normal, &offset)) in &touching {
        let opposite = -&normal;
        // Two opposite rows that touch one point need no linear program.
        let is_paired = touching.iter().any(|(_, (other, _))| *other == opposite);
        let furthest = (!is_paired).then(|| set.extreme_point(opposite.view()).ok()).flatten();
        match furthest.filter(|point| !touches(normal, offset, point.view())) {
            Some(point) => (sum, count) = (sum + point, count + 1.0),
            None => is_tight[row] = true,
        }
    }
    (sum / count, is_tight)
}

/// Whether the neighbour of `point` that is furthest along `normal` is outside the half-space.
fn touches(normal: ArrayView1<f64>, offset: f64, point: ArrayView1<f64>) -> bool {
    let step = |(x, &n): (&f64, &f64)| if n > 0.0 { x.next_up() } else { x.next_down() };
    let neighbour: Array1<_> = point.iter().zip(normal).map(step).collect();
    let half_space = Polyhedron::new(normal.insert_axis(Axis(0)).to_owned(), array![offset]);
    half_space.and_then(|half_space| half_space.contains(neighbour.view())) != Ok(true)
}

/// The greatest power of two that is at most `x`, for a normal `x`.
fn power_of_two(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & f64::INFINITY.to_bits())
}
