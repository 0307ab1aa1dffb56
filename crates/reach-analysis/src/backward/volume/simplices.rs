//! The volume of a cut cube, by dividing simplices along their edges.
//!
//! A point at the share `t` of an edge divides a simplex into two, with exactly the shares `t` and `1 - t` of its
//! volume. So no coordinates or determinants are needed: a vertex is known by the excesses of the cuts at it, and
//! only those are rounded. The cuts are moved by more than that rounding, inwards for the lower bound and outwards
//! for the upper.

use reach_numeric::Interval;
use reach_numeric::rounding::{TINY, gamma, inflate};

use super::types::{Excess, Volume};

/// Bounds on the share of the unit cube within all `cuts`, of which there is at least one.
pub(super) fn share(cuts: &[Excess], effort: usize) -> Volume {
    let [inner, outer] = [1.0, -1.0].map(|direction| Division::of(cuts, direction, effort));
    // A weight is a product of two factors for each division above it, of which a cut makes at most `axes`.
    let roundings = |division: &Division| 2 * (cuts.len() + 1) * division.vertices + division.terms;
    let lower = inner.inside - (gamma(roundings(&inner)) * inner.inside + TINY);
    let upper = inflate(outer.inside + outer.unknown, roundings(&outer));
    Volume { share: Interval::new(lower.max(0.0), upper), is_exact: inner.effort > 0 && outer.effort > 0 }
}

struct Division {
    cuts: usize,
    vertices: usize,
    /// The simplices on the way to the present one. Each has the excess of every cut at every vertex.
    stack: Vec<f64>,
    effort: usize,
    /// The weights of the simplices that are within all cuts and of those that were left undivided, and their number.
    inside: f64,
    unknown: f64,
    terms: usize,
}

impl Division {
    /// Divides the cube, with the cuts moved inwards if `direction` is 1 and outwards if it is -1.
    fn of(cuts: &[Excess], direction: f64, effort: usize) -> Self {
        let axes = cuts[0].slopes.len();
        // A corner's excess takes `axes + 1` sums. Each cut then interpolates it once, which adds at most `5 u size`.
        let moved =
            |cut: &Excess| cut.constant + direction * (cut.error + gamma(axes + 3 * cuts.len()) * cut.size);
        let stack = cuts.iter().map(moved).collect();
        let mut division =
            Self { cuts: cuts.len(), vertices: axes + 1, stack, effort, inside: 0.0, unknown: 0.0, terms: 0 };
        division.visit_paths(cuts, 0, 1.0);
        division
    }

    /// Each path along the cube's edges from its lowest corner to its highest spans a simplex, and all have the
    /// same volume (Kuhn). The stack holds a path's first vertices, reached along the axes in `used`.
    fn visit_paths(&mut self, cuts: &[Excess], used: u32, weight: f64) {
        let (axes, end) = (self.vertices - 1, self.stack.len());
        let left = axes - used.count_ones() as usize;
        if left == 0 {
            return self.visit(0, weight);
        }
        for axis in (0..axes).filter(|axis| used >> axis & 1 == 0) {
            for (j, cut) in cuts.iter().enumerate() {
                self.stack.push(self.stack[end - self.cuts + j] + cut.slopes[axis]);
            }
            self.visit_paths(cuts, used | 1 << axis, weight / left as f64);
            self.stack.truncate(end);
        }
    }

    /// Counts the simplex on top of the stack, which is within the cuts before `first`.
    fn visit(&mut self, first: usize, weight: f64) {
        let (cuts, end) = (self.cuts, self.stack.len());
        let start = end - cuts * self.vertices;
        let mut crossing = None;
        for cut in first..cuts {
            let (mut lowest, mut highest) = ((0.0, None), (0.0, None));
            for vertex in (start..end).step_by(cuts) {
                let excess = self.stack[vertex + cut];
                if excess < lowest.0 {
                    lowest = (excess, Some(vertex));
                } else if excess > highest.0 {
                    highest = (excess, Some(vertex));
                }
            }
            match (lowest.1, highest.1) {
                (None, Some(_)) => return,
                (Some(below), Some(above)) => crossing = crossing.or(Some((cut, below, above))),
                _ => {}
            }
        }
        let Some((cut, below, above)) = crossing.filter(|_| self.effort > 0) else {
            *(if crossing.is_some() { &mut self.unknown } else { &mut self.inside }) += weight;
            self.terms += 1;
            return;
        };
        self.effort -= 1;
        let share = self.stack[below + cut] / (self.stack[below + cut] - self.stack[above + cut]);
        for (replaced, part) in [(above, share), (below, 1.0 - share)] {
            self.stack.extend_from_within(start..end);
            let new = replaced + (end - start);
            for j in cut + 1..cuts {
                let (from, to) = (self.stack[below + j], self.stack[above + j]);
                self.stack[new + j] = from + share * (to - from);
            }
            self.stack[new + cut] = 0.0;
            self.visit(cut, weight * part);
            self.stack.truncate(end);
        }
    }
}
