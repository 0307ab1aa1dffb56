use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ndarray::{Array1, ArrayView1};
use reach_bnb::Status;
use reach_numeric::linear_program::{Outcome, UnitHalfSpace, maximize};

use super::metric::{Metric, dot, length};
use crate::monitor::Monitor;

/// A vertex this many times further out than the offsets counts as infinitely far.
const FAR: f64 = 1e6;
/// A depth below this, in round coordinates, is rounding.
const NOISE: f64 = 1e-11;
/// A facet is negligible only if it cuts off less than this share of the set's spread.
const SHALLOW: f64 = 1e-3;

/// An outer set in round coordinates, for the many small linear programs that choose its facets.
///
/// They run in plain floating point and prove nothing, which makes them far cheaper than a
/// [`Polytope`](reach_polytope::Polytope)'s.
pub(super) struct Outline<'a> {
    metric: &'a Metric,
    rows: Vec<Row>,
}

struct Row {
    normal: Vec<f64>,
    offset: f64,
    /// The Euclidean length of one round unit along this normal.
    scale: f64,
    kept: bool,
}

/// The facets that remain, and whether any was dropped only because they were too many.
pub(super) struct Selection {
    pub(super) kept: Vec<usize>,
    pub(super) is_crowded: bool,
}

impl<'a> Outline<'a> {
    pub(super) fn new<'b>(
        metric: &'a Metric,
        facets: impl Iterator<Item = (ArrayView1<'b, f64>, f64)>,
    ) -> Self {
        let mut outline = Self { metric, rows: Vec::new() };
        facets.for_each(|(normal, offset)| outline.push(normal, offset));
        outline
    }

    pub(super) fn push(&mut self, normal: ArrayView1<f64>, offset: f64) {
        let (round, center) = (self.metric.round_normal(normal), self.metric.center());
        let scale = length(round.view());
        // Without this room, moving to the centre could leave a flat set empty.
        let room = 4.0 * f64::EPSILON * normal.iter().zip(center).map(|(n, c)| (n * c).abs()).sum::<f64>();
        let offset = (offset - normal.dot(&center) + room) / scale;
        self.rows.push(Row { normal: (round / scale).to_vec(), offset, scale, kept: true });
    }

    /// About how many multiply-adds one linear program takes: two pivots for each axis, which visit each row.
    pub(super) fn work_of_a_program(&self) -> usize {
        2 * self.metric.center().len().pow(2) * self.rows.len()
    }

    /// A vertex that is furthest along `normal`.
    pub(super) fn vertex(&self, normal: ArrayView1<f64>) -> Option<Array1<f64>> {
        let point = self.maximize(&self.metric.round_normal(normal).to_vec())?;
        Some(self.metric.state(Array1::from(point).view()))
    }

    /// Drops the facets that cut off the least, one at a time: first those that are redundant or cut off
    /// less than `negligible`, and then others until `most` are left, if so few can enclose the set.
    pub(super) fn thin(
        mut self,
        negligible: f64,
        most: usize,
        monitor: &Monitor,
    ) -> Result<Selection, Status> {
        let (dim, mut count, mut is_crowded) = (self.metric.center().len(), self.rows.len(), false);
        monitor.check(count * count * dim, 0)?;
        // Depths only grow as facets go, so an old one is a lower bound. They are not negative, so their
        // bits are in order.
        let entry = |depth: f64, index: usize| (Reverse(depth.max(0.0).to_bits()), index);
        let mut queue: BinaryHeap<_> = (0..count).map(|i| entry(self.least_depth(i), i)).collect();
        while let Some((Reverse(known), index)) = queue.pop() {
            let known = f64::from_bits(known);
            if count <= most && known > SHALLOW {
                break;
            }
            monitor.check(self.work_of_a_program(), 0)?;
            let depth = self.depth(index);
            let is_negligible = depth <= NOISE.max(SHALLOW.min(negligible / self.rows[index].scale));
            let is_least = queue.peek().is_none_or(|next| depth <= f64::from_bits(next.0.0));
            // Among the last few, a facet can be all that keeps two nearly parallel ones from meeting far away.
            let is_vital = if count <= 2 * dim { depth > 4.0 * dim as f64 } else { depth == f64::INFINITY };
            if is_negligible || (count > most && is_least && !is_vital) {
                (self.rows[index].kept, count) = (false, count - 1);
                is_crowded |= !is_negligible;
            } else if count > most && !is_vital {
                queue.push(entry(depth, index));
            }
        }
        let kept = (0..self.rows.len()).filter(|&index| self.rows[index].kept).collect();
        Ok(Selection { kept, is_crowded: is_crowded || count > most })
    }

    /// How far beyond a facet the others let the set reach. Infinite if that is not known.
    fn depth(&mut self, index: usize) -> f64 {
        self.rows[index].kept = false;
        let point = self.maximize(&self.rows[index].normal);
        let row = &mut self.rows[index];
        row.kept = true;
        point
            .map(|point| dot(&row.normal, &point) - row.offset)
            .filter(|depth| !depth.is_nan())
            .unwrap_or(f64::INFINITY)
    }

    /// A lower bound on the depth that needs no program: how far the ray along the normal gets.
    fn least_depth(&self, index: usize) -> f64 {
        let own = &self.rows[index];
        let others = self.rows.iter().enumerate().filter(|&(other, _)| other != index);
        let reaches = others.filter_map(|(_, row)| {
            Some(dot(&row.normal, &own.normal)).filter(|&rate| rate > 0.0).map(|rate| row.offset / rate)
        });
        reaches.fold(f64::INFINITY, f64::min) - own.offset
    }

    /// A vertex of the kept rows at which `objective` is greatest. `None` if the set is unbounded or as good
    /// as that, or if rounding keeps the program from ending.
    fn maximize(&self, objective: &[f64]) -> Option<Vec<f64>> {
        let mut rows = Vec::with_capacity(self.rows.len());
        for row in self.rows.iter().filter(|row| row.kept) {
            rows.push(UnitHalfSpace { normal: &row.normal, offset: row.offset });
        }
        let Outcome::Optimal(solution) = maximize(&rows, objective) else { return None };
        let is_near = |x: &f64| x.abs() <= FAR || self.rows.iter().any(|row| x.abs() <= FAR * row.offset);
        (solution.is_vertex && solution.point.iter().all(is_near)).then_some(solution.point)
    }
}
