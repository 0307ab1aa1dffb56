//! Visits to a region that is thinner than the cell, by the intermediate value theorem.
//!
//! Two rows with opposite normals bound a slab, and their misses `g` and `h` have a constant mean `m`. If `g <= v` at
//! one time and `h <= v` at a later one, then at some time from the one to the other both are at most `max(v, m)`.
//! That time differs from trajectory to trajectory, so no single instant would show the visit.

use reach_bounds::Objective;
use reach_numeric::rounding::add_up;

use crate::models::Head;
use crate::windows::Target;

/// A slab of a visit's region.
#[derive(Debug)]
pub(crate) struct Slab {
    /// The visit's entry in the bounds, and its two rows.
    pub(crate) objective: usize,
    rows: [usize; 2],
    /// An upper bound on the mean of their misses.
    mean: f64,
    /// For each of the two, a bound on its miss at some earlier time, and on those of the region's other rows ever since.
    earlier: [f64; 2],
}

impl Slab {
    /// The slabs of `visit`, which is entry `objective`.
    pub(crate) fn all(objective: usize, visit: Objective) -> impl Iterator<Item = Self> {
        visit.rows().enumerate().flat_map(move |(i, (first, normal))| {
            let later = visit.rows().enumerate().skip(i + 1);
            let opposite =
                later.filter(move |(_, (_, other))| normal.iter().zip(*other).all(|(a, b)| *a == -b));
            opposite.map(move |(j, (second, _))| Self {
                objective,
                rows: [i, j],
                mean: add_up(-first, -second) / 2.0,
                earlier: [f64::INFINITY; 2],
            })
        })
    }

    /// Forgets the earlier times, as when the state jumps.
    pub(crate) fn interrupt(&mut self) {
        self.earlier = [f64::INFINITY; 2];
    }

    /// Follows the next stretch of the window, and gives a bound on the visit. `target` has the rows' misses.
    pub(crate) fn follow(&mut self, target: &mut Target, [from, to]: [f64; 2]) -> f64 {
        let over_step = target.observer.over_region(target.enclosure).enumerate();
        let others = over_step
            .filter(|(row, _)| !self.rows.contains(row))
            .map(|(_, miss)| miss.upper().min(f64::INFINITY));
        let others = others.fold(f64::NEG_INFINITY, f64::max);
        if others > target.enough.max(0.0) {
            self.interrupt();
            return f64::INFINITY;
        }
        let mut misses_at = |instant: f64| {
            target.observer.over(target.enclosure, [instant; 2], instant);
            self.rows.map(|row| {
                target.observer.heads(target.enclosure).nth(row).map_or(f64::INFINITY, Head::upper)
            })
        };
        let (first, last) = (misses_at(from), misses_at(to));
        let mut bound = f64::INFINITY;
        for (side, earlier) in self.earlier.iter_mut().enumerate() {
            let so_far = earlier.min(first[side]).max(others);
            bound = bound.min(so_far.max(last[1 - side]).max(self.mean));
            *earlier = so_far;
        }
        bound
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use reach_bounds::Objectives;
    use reach_testkit::{Exact, assert_at_most};

    use super::Slab;

    #[test]
    fn the_mean_of_two_misses_keeps_a_constant_that_their_sum_loses() {
        let mut objectives = Objectives::with_shape(1, 0);
        objectives
            .push_least(0, array![[1.0], [2.0], [-1.0]].view(), array![1.0, 0.0, -1e-20].view())
            .unwrap();
        let slabs: Vec<_> = Slab::all(0, objectives.get(0)).collect();
        assert_eq!(slabs.iter().map(|slab| slab.rows).collect::<Vec<_>>(), [[0, 2]]);
        assert_at_most((Exact::from(1e-20) - 1.0.into()) * 0.5.into(), slabs[0].mean);
    }
}
