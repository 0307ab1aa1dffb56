//! Linear programs over the box from -1 to 1, with their proved bounds. Only `push` and `certify` are trusted.

use crate::rounding::{above, gamma, inflate};

/// A row is met if it is broken by no more than this. It affects only how tight a bound is.
const FEASIBLE: f64 = 2e-15;
/// Smaller pivots are taken for zero. It is below `FEASIBLE`, so that a row that is barely broken is
/// not mended at any cost while a cheap variable with a small pivot is passed over.
const PIVOT: f64 = 1e-15;
/// Rows are scaled only from norms between these, so that neither the scale nor a slope overflows.
const LEAST_NORM: f64 = 1e-200;
const GREATEST_NORM: f64 = 1e200;
/// Added to every cost in the ratio test, so that zero costs are ranked by their pivots too.
const LEAST_COST: f64 = 1e-200;

/// Maximises linear functions of variables between -1 and 1, subject to a few rows.
///
/// This is the dual simplex method with bounded variables and long steps, on a dense tableau. It
/// starts at the best corner of the box, so each iteration holds multipliers that give a bound, and
/// it can stop at any time. Its answer becomes a bound only through a check of the multipliers.
#[derive(Debug, Clone, Default)]
pub struct BoxProgram {
    dim: usize,
    slopes: Vec<f64>,
    offsets: Vec<f64>,
    multipliers: Vec<f64>,
    /// How each basic variable, and last the objective, changes with each other variable.
    tableau: Vec<f64>,
    /// Variables are numbered with the slack of row `j` as `dim + j`.
    basic: Vec<(usize, f64)>,
    nonbasic: Vec<(usize, f64)>,
    work: Vec<f64>,
}

impl BoxProgram {
    /// Drops all rows, and sets the number of variables, which must be positive.
    #[inline]
    pub fn begin(&mut self, dim: usize) {
        self.dim = dim;
        self.slopes.clear();
        self.offsets.clear();
    }

    /// Adds a row that every point with `slopes * point <= offset` meets, scaled so that its slopes'
    /// magnitudes sum to 1. Returns the scale. A row that overflows is kept as one that always holds.
    ///
    /// # Panics
    /// If there is not one slope for each variable.
    pub fn push(&mut self, slopes: impl Iterator<Item = f64>, offset: f64) -> f64 {
        let start = self.slopes.len();
        self.slopes.extend(slopes);
        let row = &mut self.slopes[start..];
        assert_eq!(row.len(), self.dim, "a row needs one slope for each variable");
        let norm: f64 = row.iter().map(|s| s.abs()).sum();
        let scale = 1.0 / norm.max(LEAST_NORM);
        if norm < GREATEST_NORM && !offset.is_nan() {
            row.iter_mut().for_each(|s| *s *= scale);
            // Scaling moves `row * point` by at most `u` and the offset by `u |offset|`. No point of the box
            // tells offsets beyond 2 apart.
            let offset = (offset * scale).clamp(-2.0, 2.0);
            self.offsets.push(above(offset, 1.0 + offset.abs(), 0));
        } else {
            row.fill(0.0);
            self.offsets.push(2.0);
        }
        scale
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.offsets.len()
    }

    /// The slopes and the offset of row `j`, as scaled.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    pub fn row(&self, j: usize) -> (&[f64], f64) {
        (&self.slopes[j * self.dim..][..self.dim], self.offsets[j])
    }

    /// The rows' multipliers, from the last solve.
    #[inline]
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// A proved upper bound on `objective * point`, or minus infinity if no point meets the rows.
    /// It is the maximum but for rounding, unless a bound of at most `enough` turns up first. `point` is set
    /// to where the method ended.
    ///
    /// # Panics
    /// If there is no variable, or the objective has too few entries.
    pub fn maximize(&mut self, objective: &[f64], enough: f64, point: &mut Vec<f64>) -> f64 {
        point.resize(self.dim, 0.0);
        self.work.resize(self.dim, 0.0);
        self.nonbasic.resize(self.dim, (0, 0.0));
        // Loops this short run much faster when the compiler knows their length.
        match self.dim {
            3 => self.solve(3, objective, enough, point),
            4 => self.solve(4, objective, enough, point),
            5 => self.solve(5, objective, enough, point),
            6 => self.solve(6, objective, enough, point),
            n => self.solve(n, objective, enough, point),
        }
    }

    /// Here and below, `n` is the number of variables.
    #[inline(always)]
    fn solve(&mut self, n: usize, objective: &[f64], enough: f64, point: &mut [f64]) -> f64 {
        let (m, objective, point) = (self.rows(), &objective[..n], &mut point[..n]);
        point.iter_mut().zip(objective).for_each(|(x, &c)| *x = if c < 0.0 { -1.0 } else { 1.0 });
        let mut value: f64 = objective.iter().map(|c| c.abs()).sum();
        let over_box = inflate(value, n);
        self.multipliers.clear();
        self.multipliers.resize(m, 0.0);
        self.basic.clear();
        for (j, (row, offset)) in self.slopes.chunks_exact(n).zip(&self.offsets).enumerate() {
            self.basic.push((n + j, offset - row.iter().zip(&*point).map(|(a, x)| a * x).sum::<f64>()));
        }
        if over_box <= enough || !over_box.is_finite() || self.most_broken().is_none() {
            return over_box;
        }

        self.nonbasic[..n]
            .iter_mut()
            .zip(point.iter().copied().enumerate())
            .for_each(|(to, from)| *to = from);
        self.tableau.clear();
        self.tableau.extend(self.slopes.iter().map(|a| -a));
        self.tableau.extend(objective);
        // No bound rests on this margin. It leaves room below `enough` for the certificate's allowance.
        let margin = 16.0 * gamma(n + m) * value;
        for _ in 0..4 * m + 2 * n {
            let Some((leaving, target)) = self.most_broken().filter(|_| value + margin > enough) else {
                break;
            };
            let Some(entering) = self.ratio_test(n, leaving, target, &mut value) else {
                // Nothing can mend this row, so it is a combination of rows that no point meets.
                self.read_multipliers(leaving, (target - self.basic[leaving].1).signum());
                if let Some(own) = self.basic[leaving].0.checked_sub(n) {
                    self.multipliers[own] = 1.0;
                }
                if self.certify(n, None) < 0.0 {
                    return f64::NEG_INFINITY;
                }
                break;
            };
            self.pivot(n, leaving, entering, target, &mut value);
        }
        for &(variable, at) in self.basic.iter().chain(&self.nonbasic).filter(|(variable, _)| *variable < n) {
            point[variable] = at.clamp(-1.0, 1.0);
        }
        self.read_multipliers(m, 1.0);
        over_box.min(self.certify(n, Some(objective)))
    }

    /// Weak duality: for any `y >= 0`, `c x <= y b + (c - y A) x <= y b + |c - y A|` summed over the axes.
    /// No `objective` stands for zero. Overflow gives NaN or infinity.
    #[inline(always)]
    fn certify(&mut self, n: usize, objective: Option<&[f64]>) -> f64 {
        let residuals = &mut self.work[..n];
        match objective {
            Some(objective) => residuals.copy_from_slice(objective),
            None => residuals.fill(0.0),
        }
        let (mut bound, mut size) = (0.0, residuals.iter().map(|c| c.abs()).sum::<f64>());
        let rows = self.slopes.chunks_exact(n).zip(&self.offsets).zip(&self.multipliers);
        let mut used = 0;
        for ((row, offset), &y) in rows.filter(|(_, y)| **y > 0.0) {
            residuals.iter_mut().zip(row).for_each(|(residual, a)| *residual -= y * a);
            bound += y * offset;
            size += y * (offset.abs() + 1.0);
            used += 1;
        }
        above(bound + residuals.iter().map(|r| r.abs()).sum::<f64>(), size, n + 2 * used)
    }

    /// The basic variable that is furthest outside its range, and the end that it must come to.
    #[inline]
    fn most_broken(&self) -> Option<(usize, f64)> {
        let mut worst = (FEASIBLE, None);
        for (i, &(variable, at)) in self.basic.iter().enumerate() {
            let (excess, target) =
                if variable < self.dim { (at.abs() - 1.0, at.signum()) } else { (-at, 0.0) };
            if excess > worst.0 {
                worst = (excess, Some((i, target)));
            }
        }
        worst.1
    }

    /// Picks the variable that mends row `leaving` at the least cost. Cheaper ones that cannot mend it
    /// alone go to their other end on the way.
    #[inline(always)]
    fn ratio_test(&mut self, n: usize, leaving: usize, target: f64, value: &mut f64) -> Option<usize> {
        let direction = (target - self.basic[leaving].1).signum();
        let (rates, costs) = (&self.tableau[leaving * n..][..n], &self.tableau[self.rows() * n..][..n]);
        for (((ratio, rate), cost), &(_, at)) in
            self.work[..n].iter_mut().zip(rates).zip(costs).zip(&self.nonbasic[..n])
        {
            let help = if at > 0.0 { -direction * rate } else { direction * rate };
            // Of equal costs, the largest pivot wins.
            let quotient = (cost.abs() + LEAST_COST) / help;
            *ratio = if help > PIVOT { quotient } else { f64::INFINITY };
        }
        loop {
            let (mut column, mut least) = (0, f64::INFINITY);
            for (k, &ratio) in self.work[..n].iter().enumerate() {
                (column, least) = if ratio < least { (k, ratio) } else { (column, least) };
            }
            if least == f64::INFINITY {
                return None;
            }
            let (variable, at) = self.nonbasic[column];
            let needed = direction * (target - self.basic[leaving].1);
            if variable >= n || 2.0 * self.tableau[leaving * n + column].abs() >= needed - FEASIBLE {
                return Some(column);
            }
            self.shift(column, -2.0 * at, value);
            self.work[column] = f64::INFINITY;
        }
    }

    #[inline]
    fn shift(&mut self, column: usize, change: f64, value: &mut f64) {
        self.nonbasic[column].1 += change;
        let mut place = column;
        for (_, at) in &mut self.basic {
            *at += change * self.tableau[place];
            place += self.dim;
        }
        *value += change * self.tableau[place];
    }

    #[inline(always)]
    fn pivot(&mut self, n: usize, leaving: usize, entering: usize, target: f64, value: &mut f64) {
        let inverse = 1.0 / self.tableau[leaving * n + entering];
        self.shift(entering, (target - self.basic[leaving].1) * inverse, value);
        self.basic[leaving].1 = target;
        std::mem::swap(&mut self.basic[leaving], &mut self.nonbasic[entering]);

        let changes = &mut self.work[..n];
        changes
            .iter_mut()
            .zip(&self.tableau[leaving * n..][..n])
            .for_each(|(change, rate)| *change = -rate * inverse);
        for row in self.tableau.chunks_exact_mut(n) {
            let factor = row[entering];
            row.iter_mut().zip(&*changes).for_each(|(rate, change)| *rate += factor * change);
            row[entering] = factor * inverse;
        }
        changes[entering] = inverse;
        self.tableau[leaving * n..][..n].copy_from_slice(changes);
    }

    /// Takes the multipliers from the rates at which `sign` times a row of the tableau falls with the slacks.
    fn read_multipliers(&mut self, row: usize, sign: f64) {
        self.multipliers.fill(0.0);
        for (&(variable, _), rate) in self.nonbasic.iter().zip(&self.tableau[row * self.dim..]) {
            if let Some(j) = variable.checked_sub(self.dim) {
                self.multipliers[j] = (-sign * rate).max(0.0);
            }
        }
    }
}

#[cfg(test)]
mod tests;
