//! The dual simplex method in double-double arithmetic, for few variables and many half-spaces.
//!
//! It keeps a corner at which the objective is a nonnegative mix of the normals, and swaps in the
//! half-space that the corner violates most. It starts at a corner of a box at infinity, so it
//! needs neither a feasible point nor a guess at the size of the set.

use super::half_space::HalfSpace;
use super::largest;
use super::wide::{Wide, add_multiple, dot, size};

/// Relative sizes below this are taken for the noise of double-double arithmetic.
pub(crate) const NOISE: f64 = 1e-26;
/// The inverse is rebuilt once it has shrunk by this factor, since it keeps the errors of its peak.
const STALE: f64 = 1e3;

#[derive(Debug)]
pub(crate) enum Outcome {
    Optimal(Solution),
    Unbounded,
    Infeasible,
    /// Overflow, or no end within the allowed number of pivots.
    Failed,
}

#[derive(Debug)]
pub(crate) struct Solution {
    pub(crate) point: Vec<Wide>,
    /// Rows with positive weights, whose normals add up to the objective.
    pub(crate) multipliers: Vec<(usize, Wide)>,
    /// Whether the point is where as many rows meet as there are variables.
    pub(crate) is_vertex: bool,
}

pub(crate) fn maximise(rows: &[HalfSpace], objective: &[Wide]) -> Outcome {
    maximise_ignoring(rows, objective, NOISE)
}

/// Takes a row for parallel to an edge if the angle between them is below `angle`.
pub(crate) fn maximise_ignoring(rows: &[HalfSpace], objective: &[Wide], angle: f64) -> Outcome {
    let mut corner = Corner::new(rows, objective, angle);
    let patience = 20 * (objective.len() + 5);
    let mut fresh = true;
    for pivots in 0..patience + 200 * (rows.len() + objective.len()) {
        if !corner.point.iter().chain(&corner.weights).all(|entry| entry.high.is_finite()) {
            break;
        }
        // Bland's rule is slow, but cannot cycle.
        let by_index = pivots > patience;
        let violated = corner.violated(by_index);
        let swapped = violated.is_some_and(|row| corner.admit(row, by_index));
        if !swapped && fresh {
            return if violated.is_some() { Outcome::Infeasible } else { corner.finish() };
        }
        fresh = !swapped || by_index || corner.is_stale();
        if fresh {
            corner.refresh();
        }
    }
    Outcome::Failed
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Wall {
    /// The side of the box at infinity that the objective faces on this axis.
    Far(usize),
    Row(usize),
}

/// The place where `walls` meet: `point + M ray` for an infinite `M`.
struct Corner<'a> {
    rows: &'a [HalfSpace],
    objective: &'a [Wide],
    angle: f64,
    walls: Vec<Wall>,
    /// The columns of the inverse of the walls' normals: edge `j` moves wall `j` alone, by 1.
    edges: Vec<Vec<Wide>>,
    sizes: Vec<f64>,
    peak: f64,
    weights: Vec<Wide>,
    point: Vec<Wide>,
    ray: Vec<Wide>,
}

impl<'a> Corner<'a> {
    fn new(rows: &'a [HalfSpace], objective: &'a [Wide], angle: f64) -> Self {
        let dim = objective.len();
        let zeros = || vec![Wide::ZERO; dim];
        let (walls, edges, sizes) = (Vec::new(), Vec::new(), Vec::new());
        let (weights, point, ray) = (zeros(), zeros(), zeros());
        let mut corner = Self { rows, objective, angle, walls, edges, sizes, peak: 1.0, weights, point, ray };
        corner.reset();
        // An axis facet stands in for its side of the far box at no cost.
        for (index, row) in rows.iter().enumerate() {
            if let [(axis, value)] = row.entries[..]
                && value.signum() == corner.far_side(axis)
            {
                let step = Wide::ONE / value.into();
                corner.walls[axis] = Wall::Row(index);
                (corner.edges[axis][axis], corner.sizes[axis]) = (step, step.high.abs());
                corner.point[axis] = step * row.offset.into();
            }
        }
        for (axis, &entry) in objective.iter().enumerate() {
            corner.weights[axis] = entry * corner.edges[axis][axis];
            if corner.walls[axis] == Wall::Far(axis) {
                corner.ray[axis] = corner.edges[axis][axis];
            }
        }
        corner
    }

    fn reset(&mut self) {
        let dim = self.objective.len();
        self.walls = (0..dim).map(Wall::Far).collect();
        self.edges = vec![vec![Wide::ZERO; dim]; dim];
        self.sizes = vec![1.0; dim];
        (0..dim).for_each(|axis| self.edges[axis][axis] = self.far_side(axis).into());
    }

    fn far(&self) -> impl Iterator<Item = usize> {
        (0..self.walls.len()).filter(|&slot| matches!(self.walls[slot], Wall::Far(_)))
    }

    fn near(&self) -> impl Iterator<Item = (usize, usize)> {
        self.walls.iter().enumerate().filter_map(|(slot, wall)| match *wall {
            Wall::Row(index) => Some((slot, index)),
            Wall::Far(_) => None,
        })
    }

    fn ray_size(&self) -> f64 {
        self.far().map(|slot| self.sizes[slot]).sum()
    }

    /// How fast the ray leaves `row`; zero if they count as parallel.
    fn escape(&self, row: &HalfSpace, ray_size: f64) -> f64 {
        let rate = if ray_size > 0.0 { row.excess(&self.ray, ray_size, 0.0) } else { 0.0 };
        if rate.abs() > self.angle * row.length * ray_size { rate } else { 0.0 }
    }

    fn violated(&self, by_index: bool) -> Option<usize> {
        let (ray_size, point_size) = (self.ray_size(), size(&self.point));
        let mut violations = self.rows.iter().enumerate().filter_map(|(index, row)| {
            let rate = self.escape(row, ray_size);
            if rate != 0.0 {
                return (rate > 0.0).then_some((index, (true, rate / row.length)));
            }
            let excess = row.excess(&self.point, point_size, row.offset);
            (excess > NOISE * row.length * point_size).then_some((index, (false, excess / row.length)))
        });
        let chosen = if by_index {
            violations.next()
        } else {
            violations.reduce(|worst, next| if next.1 > worst.1 { next } else { worst })
        };
        chosen.map(|(index, _)| index)
    }

    /// Swaps a row in for the wall whose weight runs out first, if any does.
    fn admit(&mut self, index: usize, by_index: bool) -> bool {
        let row = &self.rows[index];
        let rates = self.rates(row);
        let negligible = NOISE * size(self.objective);
        let rank = |slot: usize| {
            let weight = self.weights[slot];
            let ratio =
                if weight.high > negligible * self.sizes[slot] { weight / rates[slot] } else { Wide::ZERO };
            let steadiness = if by_index { 0.0 } else { -rates[slot].high / self.sizes[slot] };
            ((ratio, steadiness, self.walls[slot]), slot)
        };
        let blocking =
            (0..rates.len()).filter(|&slot| rates[slot].high > self.angle * row.length * self.sizes[slot]);
        let Some(((ratio, ..), slot)) = blocking.map(rank).reduce(|a, b| if b < a { b } else { a }) else {
            return false;
        };
        let (excess, escape) = (row.dot(&self.point) - row.offset.into(), row.dot(&self.ray));
        self.pivot(slot, index, &rates);
        add_multiple(&mut self.weights, -ratio, &rates);
        self.weights[slot] = ratio;
        add_multiple(&mut self.point, -excess, &self.edges[slot]);
        add_multiple(&mut self.ray, -escape, &self.edges[slot]);
        true
    }

    fn rates(&self, row: &HalfSpace) -> Vec<Wide> {
        self.edges.iter().map(|edge| row.dot(edge)).collect()
    }

    fn pivot(&mut self, slot: usize, index: usize, rates: &[Wide]) {
        let mut moved = std::mem::take(&mut self.edges[slot]);
        let inverse = Wide::ONE / rates[slot];
        moved.iter_mut().for_each(|entry| *entry = *entry * inverse);
        for other in (0..rates.len()).filter(|&other| other != slot && rates[other].high != 0.0) {
            add_multiple(&mut self.edges[other], -rates[other], &moved);
            self.sizes[other] = size(&self.edges[other]);
        }
        self.sizes[slot] = size(&moved);
        (self.edges[slot], self.walls[slot]) = (moved, Wall::Row(index));
        self.peak = self.peak.max(largest(self.sizes.iter().copied()));
    }

    fn is_stale(&self) -> bool {
        self.peak > STALE * largest(self.sizes.iter().copied())
    }

    /// Clears the errors that the updates have gathered.
    fn refresh(&mut self) {
        if self.is_stale() {
            self.invert();
        }
        let zeros = vec![Wide::ZERO; self.walls.len()];
        let (mut point, mut ray) = (zeros.clone(), zeros);
        self.far().for_each(|slot| add_multiple(&mut ray, Wide::ONE, &self.edges[slot]));
        // A product with an inverse has a large residual where walls are nearly parallel; the
        // second round removes it.
        for _ in 0..2 {
            let shortfall = |(slot, index): (usize, usize)| {
                (slot, Wide::from(self.rows[index].offset) - self.rows[index].dot(&point))
            };
            for (slot, step) in self.near().map(shortfall).collect::<Vec<_>>() {
                add_multiple(&mut point, step, &self.edges[slot]);
            }
        }
        (self.point, self.ray) = (point, ray);
        self.weights.fill(Wide::ZERO);
        for _ in 0..2 {
            let rest = self.unweighted();
            self.weights
                .iter_mut()
                .zip(&self.edges)
                .for_each(|(weight, edge)| *weight = *weight + dot(&rest, edge));
        }
    }

    /// The objective less the weighted normals of the walls.
    fn unweighted(&self) -> Vec<Wide> {
        let mut rest = self.objective.to_vec();
        for (&wall, &weight) in self.walls.iter().zip(&self.weights) {
            let mut take = |axis: usize, entry: f64| rest[axis] = rest[axis] - weight * entry.into();
            match wall {
                Wall::Far(axis) => take(axis, self.far_side(axis)),
                Wall::Row(index) => {
                    self.rows[index].entries.iter().for_each(|&(axis, entry)| take(axis, entry))
                }
            }
        }
        rest
    }

    fn far_side(&self, axis: usize) -> f64 {
        if self.objective[axis].high < 0.0 { -1.0 } else { 1.0 }
    }

    /// Gauss-Jordan elimination with partial pivoting.
    fn invert(&mut self) {
        let wanted: Vec<_> = self.near().map(|(_, index)| index).collect();
        let mut free: Vec<_> =
            (0..self.walls.len()).filter(|&axis| !self.walls.contains(&Wall::Far(axis))).collect();
        self.reset();
        for index in wanted {
            let rates = self.rates(&self.rows[index]);
            free.sort_by(|&a, &b| rates[a].high.abs().total_cmp(&rates[b].high.abs()));
            if let Some(slot) = free.pop() {
                self.pivot(slot, index, &rates);
            }
        }
        self.peak = largest(self.sizes.iter().copied());
    }

    fn finish(self) -> Outcome {
        let negligible = NOISE * size(self.objective);
        if self.far().any(|slot| self.weights[slot].high > negligible * self.sizes[slot]) {
            return Outcome::Unbounded;
        }
        // The objective is level along the ray: go just far enough to satisfy every row.
        let (mut point, ray_size) = (self.point.clone(), self.ray_size());
        for row in self.rows.iter().filter(|row| self.escape(row, ray_size) < 0.0) {
            let excess = row.dot(&point) - row.offset.into();
            if excess.high > 0.0 {
                add_multiple(&mut point, -excess / row.dot(&self.ray), &self.ray);
            }
        }
        let multipliers = self.near().map(|(slot, index)| (index, self.weights[slot]));
        let multipliers = multipliers.filter(|(_, weight)| weight.high > 0.0).collect();
        Outcome::Optimal(Solution { point, multipliers, is_vertex: ray_size == 0.0 })
    }
}
