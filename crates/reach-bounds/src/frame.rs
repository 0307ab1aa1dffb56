use ndarray::ArrayView1;
use reach_numeric::linear_program::BoxProgram;

use crate::clipped_square::ClippedSquare;
use crate::rounding::{above, add_up, cover, gamma, inflate};

/// Weights of planes are whole multiples of `1 / GRAIN`, so that their sum is exact.
const GRAIN: f64 = (1u64 << 40) as f64;
/// The range of the least plane's height is widened by this share of its top, in case the planes are level.
const HEIGHT_MARGIN: f64 = 1e-9;
/// A cut is dropped only if the cell stays this many rounding allowances away from it.
const CUT_MARGIN: f64 = 1e3;

/// A cell in the coordinates in which its box runs from -1 to 1, with the means to maximise linear
/// functions over it. A point of the frame stands for the input `center + radius * point`.
///
/// A cell with two axes is cut as a polygon. Any other goes to a dual simplex method, whose answer
/// becomes a bound only through a check of its multipliers.
#[derive(Debug, Clone, Default)]
pub struct Frame {
    center: Vec<f64>,
    radius: Vec<f64>,
    program: BoxProgram,
    polygon: Option<ClippedSquare>,
    /// The cuts with one more variable, for the least of several planes.
    lifted: BoxProgram,
    point: Vec<f64>,
    row: Vec<f64>,
    /// The points of the cell that [`Self::extents`] came upon, end to end. A boundary that one lies on
    /// needs no program of its own.
    visited: Vec<f64>,
    pub(crate) ranges: Vec<[f64; 2]>,
}

impl Frame {
    /// The number of axes.
    #[inline]
    pub fn dim(&self) -> usize {
        self.center.len()
    }

    /// The centre of the cell's box.
    pub fn center(&self) -> &[f64] {
        &self.center
    }

    /// Half the width of the cell's box along each axis, rounded up.
    pub fn radius(&self) -> &[f64] {
        &self.radius
    }

    /// Whether the cell is more than a box.
    #[inline]
    pub fn has_cuts(&self) -> bool {
        self.program.rows() > 0
    }

    /// The cell's cuts, each as slopes and an offset with `slopes * point <= offset`. The magnitudes of
    /// a cut's slopes sum to at most 1, but for rounding.
    #[inline]
    pub fn cuts(&self) -> impl ExactSizeIterator<Item = (&[f64], f64)> {
        (0..self.program.rows()).map(|cut| self.program.row(cut))
    }

    /// A proved upper bound on `constant + slopes * point` over the cell. It is the maximum but for
    /// rounding, unless a bound of at most `enough` turns up first. Minus infinity proves the cell
    /// empty. It is never NaN.
    ///
    /// # Panics
    /// If there is not one slope for each axis.
    pub fn maximize(&mut self, constant: f64, slopes: &[f64], enough: f64) -> f64 {
        assert_eq!(slopes.len(), self.dim(), "a plane needs one slope for each axis of its frame");
        let largest = match &self.polygon {
            Some(polygon) => polygon.maximize([slopes[0], slopes[1]], &mut self.point),
            None => self.program.maximize(slopes, enough - constant, &mut self.point),
        };
        if largest == f64::NEG_INFINITY { largest } else { add_up(constant, largest).min(f64::INFINITY) }
    }

    /// Finds weights for `planes`, each a constant and its slopes, under which their mean has the least
    /// maximum over the cell. The weights are not negative and sum to exactly 1, so the mean is never
    /// below the least plane. That they are the best is not proved.
    ///
    /// # Panics
    /// If a plane does not have one slope for each axis.
    pub fn balance<'a>(
        &mut self,
        planes: impl Iterator<Item = (f64, &'a [f64])> + Clone,
        weights: &mut Vec<f64>,
    ) {
        let dim = self.dim();
        let swing = |slopes: &[f64]| slopes.iter().map(|s| s.abs()).sum::<f64>();
        let lowest = planes.clone().map(|(c, slopes)| c - swing(slopes)).fold(f64::INFINITY, f64::min);
        let highest = planes.clone().map(|(c, slopes)| c + swing(slopes)).fold(f64::INFINITY, f64::min);
        // The extra variable is the least plane's height, with room so that its own limits never bind.
        let (middle, span) = (lowest.midpoint(highest), highest - lowest + HEIGHT_MARGIN * highest.abs());

        self.lifted.begin(dim + 1);
        weights.clear();
        for (constant, slopes) in planes {
            assert_eq!(slopes.len(), dim, "a plane needs one slope for each axis of its frame");
            weights.push(self.lifted.push(slopes.iter().map(|s| -s).chain([span]), constant - middle));
        }
        for cut in 0..self.program.rows() {
            let (slopes, offset) = self.program.row(cut);
            self.lifted.push(slopes.iter().copied().chain([0.0]), offset);
        }
        self.row.clear();
        self.row.extend(std::iter::repeat_n(0.0, dim).chain([1.0]));
        self.lifted.maximize(&self.row, f64::NEG_INFINITY, &mut self.point);
        self.point.truncate(dim);

        weights.iter_mut().zip(self.lifted.multipliers()).for_each(|(scale, y)| *scale *= y);
        let total: f64 = weights.iter().sum();
        let mut left = GRAIN;
        for weight in weights.iter_mut() {
            let grains = (*weight / total * GRAIN).floor().max(0.0).min(left);
            (*weight, left) = (grains / GRAIN, left - grains);
        }
        if let Some(heaviest) = weights.iter_mut().max_by(|a, b| a.total_cmp(b)) {
            *heaviest += left / GRAIN;
        }
    }

    /// Where the last [`Self::maximize`] or [`Self::balance`] ended: the maximiser, if it ran to the
    /// end. It may be outside the cell by a rounding error.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// Narrows `ranges`, one for each axis, around the points within them at which
    /// `constant + slopes * point >= level`. Returns `false` if there is provably none.
    ///
    /// # Panics
    /// If there is not one slope for each range.
    pub fn narrow(ranges: &mut [[f64; 2]], constant: f64, slopes: &[f64], level: f64) -> bool {
        assert_eq!(slopes.len(), ranges.len(), "a plane needs one slope for each range");
        let best = |slope: f64, range: &[f64; 2]| slope * range[usize::from(slope > 0.0)];
        let terms = slopes.iter().zip(&*ranges).map(|(&slope, range)| best(slope, range));
        let (sum, size) = terms
            .fold((constant - level, constant.abs() + level.abs()), |(sum, size), term| {
                (sum + term, size + term.abs())
            });
        // No axis can give up more than the plane has to spare at its best corner.
        let spare = above(sum, size, slopes.len() + 2);
        if spare < 0.0 {
            return false;
        }
        for (&slope, range) in slopes.iter().zip(ranges) {
            if spare < slope.abs() * (range[1] - range[0]) {
                // Covered twice: the quotient and the sum are off by `u |end| + 2 u reach`, where `end` is
                // the range's best end. `add_up` allows `4 u (|end| + reach)`. Without it, `inflate` allows
                // `6 u reach`, and `spare` is over `4 u |slope end|` too large. Either covers an underflow.
                let reach = inflate(spare / slope.abs(), 1);
                match slope > 0.0 {
                    true => range[0] = range[0].max(-add_up(-range[1], reach)),
                    false => range[1] = range[1].min(add_up(range[0], reach)),
                }
            }
        }
        true
    }

    /// Becomes the frame of the box from `lower` to `upper`, with `cuts`, each a normal and an offset.
    pub(crate) fn fit<'a>(
        &mut self,
        lower: ArrayView1<f64>,
        upper: ArrayView1<f64>,
        cuts: impl Iterator<Item = (ArrayView1<'a, f64>, f64)>,
    ) {
        self.center.clear();
        self.radius.clear();
        for (&lower, &upper) in lower.iter().zip(upper) {
            let (center, radius) = cover(lower, upper);
            self.center.push(center);
            self.radius.push(radius);
        }
        self.program.begin(self.dim());
        for (normal, offset) in cuts {
            let (mut room, mut size) = (offset, offset.abs());
            for ((n, center), radius) in normal.iter().zip(&self.center).zip(&self.radius) {
                room -= n * center;
                size += n.abs() * (center.abs() + radius);
            }
            let slopes = normal.iter().zip(&self.radius).map(|(n, radius)| n * radius);
            self.program.push(slopes, above(room, size, self.dim() + 1));
        }
        self.polygon =
            (self.dim() == 2 && self.has_cuts()).then(|| ClippedSquare::new(self.cuts())).flatten();
    }

    /// Fills `ranges` with bounds on each coordinate over the cell. Returns `false` if it is empty.
    pub(crate) fn extents(&mut self, exactly: bool, ranges: &mut Vec<[f64; 2]>) -> bool {
        ranges.clear();
        ranges.resize(self.dim(), [-1.0, 1.0]);
        self.visited.clear();
        let mut row = std::mem::take(&mut self.row);
        let inhabited = if exactly {
            row.clear();
            row.resize(self.dim(), 0.0);
            for (axis, range) in ranges.iter_mut().enumerate() {
                for (end, sign) in range.iter_mut().zip([-1.0, 1.0]) {
                    if !self.visited.chunks_exact(row.len()).any(|point| point[axis] == sign) {
                        row[axis] = sign;
                        *end = sign * self.maximize(0.0, &row, -2.0).min(1.0);
                        self.visited.extend(&self.point);
                    }
                }
                row[axis] = 0.0;
            }
            ranges.iter().all(|range| range[0] <= range[1])
        } else {
            self.cuts().all(|(slopes, offset)| {
                row.clear();
                row.extend(slopes.iter().map(|s| -s));
                Self::narrow(ranges, offset, &row, 0.0)
            })
        };
        self.row = row;
        inhabited
    }

    /// Whether the cell may reach the boundary of a cut. If not, it is the same set without that cut.
    pub(crate) fn touches(&mut self, cut: usize) -> bool {
        let (slopes, offset) = self.program.row(cut);
        // No bound rests on this margin, since dropping a cut only enlarges the cell. It keeps a cut that the
        // frame's rounding has put just outside another.
        let clear = offset - CUT_MARGIN * gamma(self.dim());
        let height = |point: &[f64]| slopes.iter().zip(point).map(|(a, x)| a * x).sum::<f64>();
        if self.visited.chunks_exact(self.dim()).any(|point| height(point) > clear) {
            return true;
        }
        let mut row = std::mem::take(&mut self.row);
        row.clear();
        row.extend(slopes);
        let touches = self.maximize(0.0, &row, clear) > clear;
        self.row = row;
        touches
    }
}
