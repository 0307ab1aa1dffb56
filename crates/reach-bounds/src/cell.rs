use ndarray::{ArrayView1, aview1};
use reach_polytope::Hyperrectangle;

use crate::error::{require_finite, require_size};
use crate::rounding::{add_up, dot_above};
use crate::{BoundError, Frame};

/// With more axes than this, a cell is shrunk by one cut at a time instead of by linear programs.
const FEW_AXES: usize = 12;

/// A set of inputs: a closed box, cut by any number of closed half-spaces. It may be empty.
#[derive(Debug, Clone, PartialEq)]
pub struct Cell {
    dim: usize,
    /// The lower corner, the upper corner, and then each cut's offset and normal.
    numbers: Vec<f64>,
}

impl Cell {
    /// The whole of a box.
    pub fn new(bounds: &Hyperrectangle) -> Self {
        Self {
            dim: bounds.dim(),
            numbers: bounds.lower().into_iter().chain(bounds.upper()).copied().collect(),
        }
    }

    /// The part of the cell in which `normal * x <= offset`.
    ///
    /// # Errors
    /// If `normal` has the wrong size, or a number is not finite.
    pub fn cut(&self, normal: ArrayView1<f64>, offset: f64) -> Result<Self, BoundError> {
        require_size("a cut's normal", normal.len(), self.dim)?;
        require_finite("a cut", normal.iter().chain([&offset]))?;
        let mut numbers = Vec::with_capacity(self.numbers.len() + self.dim + 1);
        numbers.extend(self.numbers.iter().chain([&offset]).chain(normal));
        Ok(Self { dim: self.dim, numbers })
    }

    /// The parts of the cell below and above `at` along `axis`, or `None` unless `at` is strictly
    /// inside the box along an axis that it has.
    pub fn split(&self, axis: usize, at: f64) -> Option<[Self; 2]> {
        (axis < self.dim && self.lower()[axis] < at && at < self.upper()[axis]).then(|| {
            let mut halves = [self.clone(), self.clone()];
            (halves[0].numbers[self.dim + axis], halves[1].numbers[axis]) = (at, at);
            halves
        })
    }

    /// The number of axes.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// Checks that the cell has `dim` axes.
    ///
    /// # Errors
    /// If it has not.
    pub fn require_dim(&self, dim: usize) -> Result<(), BoundError> {
        require_size("the set of inputs", self.dim, dim)
    }

    /// The box's lower corner.
    pub fn lower(&self) -> ArrayView1<'_, f64> {
        aview1(&self.numbers[..self.dim])
    }

    /// The box's upper corner.
    pub fn upper(&self) -> ArrayView1<'_, f64> {
        aview1(&self.numbers[self.dim..2 * self.dim])
    }

    /// Each cut's normal and offset.
    pub fn cuts(&self) -> impl ExactSizeIterator<Item = (ArrayView1<'_, f64>, f64)> {
        self.numbers[2 * self.dim..].chunks_exact(self.dim + 1).map(|cut| (aview1(&cut[1..]), cut[0]))
    }

    /// The bytes that the cell holds on the heap.
    pub fn heap_size(&self) -> usize {
        size_of::<f64>() * self.numbers.capacity() + 16
    }

    /// Keeps at least the part of the cell in which each coordinate of `frame` is within its range,
    /// and shrinks the box to it. `frame` must be that of this cell, or of one that holds it.
    ///
    /// # Panics
    /// If the frame or the ranges do not have the cell's number of axes.
    pub fn restrict(&mut self, frame: &Frame, ranges: &[[f64; 2]]) {
        assert_eq!([frame.dim(), ranges.len()], [self.dim; 2], "a cell needs one range for each axis");
        let (lower, upper) = self.numbers[..2 * self.dim].split_at_mut(self.dim);
        let axes = lower.iter_mut().zip(upper).zip(frame.center().iter().zip(frame.radius()));
        for (((lower, upper), (&center, &radius)), &[least, most]) in axes.zip(ranges) {
            // The allowance of `add_up` also covers the rounding of the product.
            *lower = lower.max(-add_up(-center, -radius * least)).min(*upper);
            *upper = upper.min(add_up(center, radius * most)).max(*lower);
        }
    }

    /// Shrinks the box around the cuts and drops those that no longer touch the cell, with `frame` as
    /// working memory. The cell loses no point. Returns `false` if it is proved empty.
    pub fn tighten(&mut self, frame: &mut Frame) -> bool {
        self.fit_box(frame, |_, frame, cut| frame.touches(cut))
    }

    /// As [`Self::tighten`], but the cell gains no point either, not even by rounding: it drops only the cuts
    /// that hold all over the new box.
    pub fn tighten_exactly(&mut self, frame: &mut Frame) -> bool {
        self.fit_box(frame, |cell, _, cut| {
            let (corners, cuts) = cell.numbers.split_at(2 * cell.dim);
            let cut = &cuts[cut * (cell.dim + 1)..][..=cell.dim];
            let corner = (0..cell.dim).map(|i| &corners[if cut[1 + i] > 0.0 { cell.dim + i } else { i }]);
            let is_redundant = dot_above(&cut[1..], corner) <= cut[0];
            !is_redundant
        })
    }

    /// Whether `point` is proved to be in the cell. One within rounding of a cut is not.
    pub fn surely_contains(&self, point: &[f64]) -> bool {
        point.len() == self.dim
            && (0..self.dim).all(|i| self.numbers[i] <= point[i] && point[i] <= self.numbers[self.dim + i])
            && self.cuts().all(|(normal, offset)| dot_above(normal, point) <= offset)
    }

    /// Shrinks the box around the cuts, and keeps those that `is_needed` by their numbers.
    fn fit_box(&mut self, frame: &mut Frame, is_needed: impl Fn(&Self, &mut Frame, usize) -> bool) -> bool {
        if self.cuts().len() == 0 {
            return true;
        }
        frame.fit(self.lower(), self.upper(), self.cuts());
        let mut ranges = std::mem::take(&mut frame.ranges);
        let inhabited = frame.extents(self.dim <= FEW_AXES, &mut ranges);
        if inhabited {
            self.restrict(frame, &ranges);
            let (start, size) = (2 * self.dim, self.dim + 1);
            let mut end = start;
            let cuts = self.cuts().len();
            for cut in 0..cuts {
                if is_needed(self, frame, cut) {
                    self.numbers.copy_within(start + cut * size..start + (cut + 1) * size, end);
                    end += size;
                }
            }
            self.numbers.truncate(end);
        }
        frame.ranges = ranges;
        inhabited
    }
}
