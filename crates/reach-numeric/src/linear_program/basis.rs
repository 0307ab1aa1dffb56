//! The state of the dual simplex method, and its pivots.

use super::row::{Row, Scalar, Tolerances};
use crate::vector::largest;

/// The inverse is rebuilt once it has shrunk by this factor, since it keeps the errors of its peak.
const STALE: f64 = 1e3;

/// The maximum of a linear program, accurate to rounding.
#[derive(Debug)]
pub struct Solution<S> {
    /// Where the objective is greatest.
    pub point: Vec<S>,
    /// Rows with positive weights, whose normals add up to the objective.
    pub multipliers: Vec<(usize, S)>,
    /// Whether the point is where as many rows meet as there are variables.
    pub is_vertex: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Constraint {
    /// The side of the box at infinity that the objective faces on this axis.
    Far(usize),
    Row(usize),
}

/// The `active` constraints, which meet at `point + M ray` for an infinite `M`.
pub(super) struct Basis<'a, S, R> {
    rows: &'a [R],
    objective: &'a [S],
    tolerances: Tolerances,
    active: Vec<Constraint>,
    /// The columns of the inverse of the active normals: edge `j` moves constraint `j` alone, by 1.
    edges: Vec<Vec<S>>,
    /// The size of each edge, and the greatest that any had since the inverse was built.
    sizes: Vec<f64>,
    peak: f64,
    /// The objective as a combination of the active normals.
    weights: Vec<S>,
    point: Vec<S>,
    ray: Vec<S>,
    /// How fast the row that is entering rises along each edge.
    rates: Vec<S>,
}

impl<'a, S: Scalar, R: Row<Scalar = S>> Basis<'a, S, R> {
    pub(super) fn new(rows: &'a [R], objective: &'a [S], tolerances: Tolerances) -> Self {
        let zeros = || vec![S::from(0.0); objective.len()];
        let (active, edges, sizes) = (Vec::new(), Vec::new(), Vec::new());
        let (weights, point, ray, rates) = (zeros(), zeros(), zeros(), zeros());
        let mut basis =
            Self { rows, objective, tolerances, active, edges, sizes, peak: 1.0, weights, point, ray, rates };
        basis.reset();
        // An axis facet stands in for its side of the far box at no cost.
        for (index, row) in rows.iter().enumerate().filter(|(_, row)| row.entries().len() == 1) {
            if let Some((axis, value)) = row.entries().next()
                && value.signum() == basis.far_side(axis)
            {
                let step = S::from(1.0) / value.into();
                basis.active[axis] = Constraint::Row(index);
                (basis.edges[axis][axis], basis.sizes[axis]) = (step, step.rounded().abs());
                basis.point[axis] = step * row.offset().into();
            }
        }
        for (axis, &entry) in objective.iter().enumerate() {
            basis.weights[axis] = entry * basis.edges[axis][axis];
            if basis.active[axis] == Constraint::Far(axis) {
                basis.ray[axis] = basis.edges[axis][axis];
            }
        }
        basis
    }

    fn reset(&mut self) {
        let dim = self.objective.len();
        self.active = (0..dim).map(Constraint::Far).collect();
        self.edges = vec![vec![S::from(0.0); dim]; dim];
        self.sizes = vec![1.0; dim];
        (0..dim).for_each(|axis| self.edges[axis][axis] = self.far_side(axis).into());
    }

    /// The slots that hold a side of the box at infinity.
    fn far_slots(&self) -> impl Iterator<Item = usize> {
        (0..self.active.len()).filter(|&slot| matches!(self.active[slot], Constraint::Far(_)))
    }

    /// The other slots, each with its row.
    fn active_rows(&self) -> impl Iterator<Item = (usize, usize)> {
        self.active.iter().enumerate().filter_map(|(slot, constraint)| match *constraint {
            Constraint::Row(index) => Some((slot, index)),
            Constraint::Far(_) => None,
        })
    }

    fn ray_size(&self) -> f64 {
        self.far_slots().map(|slot| self.sizes[slot]).sum()
    }

    /// How fast the ray leaves `row`; zero if they count as parallel.
    #[inline]
    fn escape_rate(&self, row: &R, ray_size: f64) -> f64 {
        let rate = if ray_size > 0.0 { row.excess(&self.ray, ray_size, 0.0) } else { 0.0 };
        if rate.abs() > self.tolerances.angle * row.length() * ray_size { rate } else { 0.0 }
    }

    /// The first violated row, or the most violated. One that the ray leaves is violated infinitely.
    pub(super) fn violated(&self, by_index: bool) -> Option<usize> {
        let (ray_size, point_size) = (self.ray_size(), self.point_size());
        let escape = |row: &R| self.escape_rate(row, ray_size);
        let excess = |row: &R| {
            let excess = row.excess(&self.point, point_size, row.offset());
            if excess > self.tolerances.noise * row.length() * point_size { excess } else { 0.0 }
        };
        let excess_if_parallel = |row: &R| if escape(row) == 0.0 { excess(row) } else { 0.0 };
        if by_index {
            self.rows.iter().position(|row| escape(row) > 0.0 || excess_if_parallel(row) > 0.0)
        } else if ray_size > 0.0 {
            self.worst(escape).or_else(|| self.worst(excess_if_parallel))
        } else {
            self.worst(excess)
        }
    }

    /// The first row with the greatest positive `violation` for its length.
    #[inline]
    fn worst(&self, violation: impl Fn(&R) -> f64) -> Option<usize> {
        let (mut worst, mut greatest) = (None, 0.0);
        for (index, row) in self.rows.iter().enumerate() {
            let violation = violation(row) / row.length();
            if violation > greatest {
                (worst, greatest) = (Some(index), violation);
            }
        }
        worst
    }

    fn point_size(&self) -> f64 {
        S::size(&self.point).max(self.tolerances.least_size)
    }

    /// The ratio test: swaps a row in for the constraint whose weight reaches zero first, if any does.
    pub(super) fn admit(&mut self, index: usize, by_index: bool) -> bool {
        let row = &self.rows[index];
        self.measure_rates(row);
        let rates = &self.rates;
        let negligible = self.tolerances.noise * S::size(self.objective);
        let rank = |slot: usize| {
            let weight = self.weights[slot];
            let is_zero = weight.rounded() <= negligible * self.sizes[slot];
            let ratio = if is_zero { S::from(0.0) } else { weight / rates[slot] };
            // Of equal ratios, the largest pivot wins.
            let tie = if by_index { 0.0 } else { -rates[slot].rounded() / self.sizes[slot] };
            ((ratio, tie, self.active[slot]), slot)
        };
        let least_rate = self.tolerances.angle * row.length();
        let blocking = (0..rates.len()).filter(|&slot| rates[slot].rounded() > least_rate * self.sizes[slot]);
        let Some(((ratio, ..), slot)) = blocking.map(rank).reduce(|a, b| if b < a { b } else { a }) else {
            return false;
        };
        let (excess, escape) = (row.dot(&self.point) - row.offset().into(), row.dot(&self.ray));
        self.pivot(slot, index);
        S::add_multiple(&mut self.weights, -ratio, &self.rates);
        self.weights[slot] = ratio;
        S::add_multiple(&mut self.point, -excess, &self.edges[slot]);
        S::add_multiple(&mut self.ray, -escape, &self.edges[slot]);
        true
    }

    fn measure_rates(&mut self, row: &R) {
        self.rates.iter_mut().zip(&self.edges).for_each(|(rate, edge)| *rate = row.dot(edge));
    }

    fn pivot(&mut self, slot: usize, index: usize) {
        let (mut moved, rates) = (std::mem::take(&mut self.edges[slot]), &self.rates);
        let inverse = S::from(1.0) / rates[slot];
        moved.iter_mut().for_each(|entry| *entry = *entry * inverse);
        for other in (0..rates.len()).filter(|&other| other != slot && rates[other].rounded() != 0.0) {
            S::add_multiple(&mut self.edges[other], -rates[other], &moved);
            self.sizes[other] = S::size(&self.edges[other]);
        }
        self.sizes[slot] = S::size(&moved);
        (self.edges[slot], self.active[slot]) = (moved, Constraint::Row(index));
        self.peak = self.peak.max(largest(self.sizes.iter().copied()));
    }

    pub(super) fn is_finite(&self) -> bool {
        self.point.iter().chain(&self.weights).all(|entry| entry.rounded().is_finite())
    }

    pub(super) fn is_stale(&self) -> bool {
        self.peak > STALE * largest(self.sizes.iter().copied())
    }

    /// Clears the errors that the updates have gathered. Returns `false` only if the basis is a vertex, which
    /// has not moved by more than [`Tolerances::drift`].
    pub(super) fn refresh(&mut self) -> bool {
        if self.is_stale() {
            self.invert();
        }
        let zeros = vec![S::from(0.0); self.active.len()];
        let (mut point, mut ray) = (zeros.clone(), zeros);
        self.far_slots().for_each(|slot| S::add_multiple(&mut ray, S::from(1.0), &self.edges[slot]));
        // A product with an inverse has a large residual where rows are nearly parallel; the
        // second round removes it.
        for _ in 0..2 {
            let shortfall = |(slot, index): (usize, usize)| {
                (slot, S::from(self.rows[index].offset()) - self.rows[index].dot(&point))
            };
            for (slot, step) in self.active_rows().map(shortfall).collect::<Vec<_>>() {
                S::add_multiple(&mut point, step, &self.edges[slot]);
            }
        }
        let drift = self.tolerances.drift * self.point_size();
        let has_stayed =
            point.iter().zip(&self.point).all(|(&new, &old)| (new - old).rounded().abs() <= drift);
        (self.point, self.ray) = (point, ray);
        self.weights.fill(S::from(0.0));
        for _ in 0..2 {
            let residual = self.residual();
            for (weight, edge) in self.weights.iter_mut().zip(&self.edges) {
                *weight = *weight + S::dot(&residual, edge);
            }
        }
        !has_stayed || self.ray_size() > 0.0
    }

    /// The objective less the weighted active normals.
    fn residual(&self) -> Vec<S> {
        let mut rest = self.objective.to_vec();
        for (&constraint, &weight) in self.active.iter().zip(&self.weights) {
            let mut take = |(axis, entry): (usize, f64)| rest[axis] = rest[axis] - weight * entry.into();
            match constraint {
                Constraint::Far(axis) => take((axis, self.far_side(axis))),
                Constraint::Row(index) => self.rows[index].entries().for_each(take),
            }
        }
        rest
    }

    fn far_side(&self, axis: usize) -> f64 {
        if self.objective[axis].rounded() < 0.0 { -1.0 } else { 1.0 }
    }

    /// Gauss-Jordan elimination with partial pivoting.
    fn invert(&mut self) {
        let wanted: Vec<_> = self.active_rows().map(|(_, index)| index).collect();
        let mut free: Vec<_> =
            (0..self.active.len()).filter(|&axis| !self.active.contains(&Constraint::Far(axis))).collect();
        self.reset();
        for index in wanted {
            self.measure_rates(&self.rows[index]);
            let rates = &self.rates;
            free.sort_by(|&a, &b| rates[a].rounded().abs().total_cmp(&rates[b].rounded().abs()));
            if let Some(slot) = free.pop() {
                self.pivot(slot, index);
            }
        }
        self.peak = largest(self.sizes.iter().copied());
    }

    /// The maximum, once no row is violated. `None` if the objective rises along the ray.
    pub(super) fn into_solution(self) -> Option<Solution<S>> {
        let negligible = self.tolerances.noise * S::size(self.objective);
        if self.far_slots().any(|slot| self.weights[slot].rounded() > negligible * self.sizes[slot]) {
            return None;
        }
        // The objective is level along the ray: go just far enough to satisfy every row.
        let (mut point, ray_size) = (self.point.clone(), self.ray_size());
        for row in self.rows.iter().filter(|row| self.escape_rate(row, ray_size) < 0.0) {
            let excess = row.dot(&point) - row.offset().into();
            if excess.rounded() > 0.0 {
                S::add_multiple(&mut point, -excess / row.dot(&self.ray), &self.ray);
            }
        }
        let multipliers = self.active_rows().map(|(slot, index)| (index, self.weights[slot]));
        let multipliers = multipliers.filter(|(_, weight)| weight.rounded() > 0.0).collect();
        Some(Solution { point, multipliers, is_vertex: ray_size == 0.0 })
    }
}
