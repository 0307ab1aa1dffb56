use ndarray::{Array1, Array2, ArrayView1, Zip};
use reach_numeric::Expansion;

use crate::error::{
    finite, require_coordinates, require_equal, require_finite, require_ordered, require_vector,
};
use crate::geometry::skeleton::{MAX_VERTICES, too_many_vertices};
use crate::{Polygon, SetError};

/// The box of all `x` with `lower <= x <= upper`. It is finite, and any width may be zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Hyperrectangle {
    lower: Array1<f64>,
    upper: Array1<f64>,
}

impl Hyperrectangle {
    /// The box between two corners.
    ///
    /// # Errors
    /// If the lengths differ or are zero, an entry is not finite, or `lower` is above `upper` anywhere.
    pub fn new(lower: Array1<f64>, upper: Array1<f64>) -> Result<Self, SetError> {
        require_finite("lower", lower.view())?;
        require_finite("upper", upper.view())?;
        require_ordered(lower.view(), upper.view())?;
        Ok(Self { lower, upper })
    }

    /// The number of coordinates.
    pub fn dim(&self) -> usize {
        self.lower.len()
    }

    /// The least value of each coordinate.
    pub fn lower(&self) -> ArrayView1<'_, f64> {
        self.lower.view()
    }

    /// The greatest value of each coordinate.
    pub fn upper(&self) -> ArrayView1<'_, f64> {
        self.upper.view()
    }

    /// The middle, rounded to a point of the box.
    pub fn center(&self) -> Array1<f64> {
        Zip::from(&self.lower).and(&self.upper).map_collect(|low, &high| low.midpoint(high))
    }

    /// The greatest `direction . x` in the box, rounded up. **Proved** to be an upper bound.
    ///
    /// # Errors
    /// If `direction` has the wrong length or is not finite.
    pub fn support(&self, direction: ArrayView1<f64>) -> Result<f64, SetError> {
        Ok(Expansion::dot(direction, self.extreme_point(direction)?.view()).upper())
    }

    /// A corner at which `direction . x` is greatest. **Exact**.
    ///
    /// # Errors
    /// If `direction` has the wrong length or is not finite.
    pub fn extreme_point(&self, direction: ArrayView1<f64>) -> Result<Array1<f64>, SetError> {
        require_vector("the direction", direction, self.dim())?;
        let sides = Zip::from(direction).and(&self.lower).and(&self.upper);
        Ok(sides.map_collect(|&entry, &low, &high| if entry < 0.0 { low } else { high }))
    }

    /// Whether `point` is in the box. **Exact**.
    ///
    /// # Errors
    /// If `point` has the wrong length or is not finite.
    pub fn contains(&self, point: ArrayView1<f64>) -> Result<bool, SetError> {
        require_vector("the point", point, self.dim())?;
        Ok(Zip::from(point).and(&self.lower).and(&self.upper).all(|x, low, high| low <= x && x <= high))
    }

    /// The points that are in both boxes. **Exact**.
    ///
    /// # Errors
    /// If the dimensions differ, or [`SetError::Empty`].
    pub fn intersection(&self, other: &Self) -> Result<Self, SetError> {
        require_equal(("one box", self.dim(), "dimension"), ("the other", other.dim(), "dimension"))?;
        let lower = Zip::from(&self.lower).and(&other.lower).map_collect(|a, &b| a.max(b));
        let upper = Zip::from(&self.upper).and(&other.upper).map_collect(|a, &b| a.min(b));
        Self::new(lower, upper).map_err(|_| SetError::Empty)
    }

    /// The projection on the coordinates `first` and `second`. **Exact**.
    ///
    /// # Errors
    /// If there is no such coordinate.
    pub fn project(&self, first: usize, second: usize) -> Result<Polygon, SetError> {
        require_coordinates([first, second], self.dim())?;
        let sides = |axis: usize| [self.lower[axis], self.upper[axis]];
        let (xs, ys) = (sides(first), sides(second));
        let count = if first == second { 2 } else { 4 };
        let corners = [[xs[0], ys[0]], [xs[1], ys[1]], [xs[0], ys[1]], [xs[1], ys[0]]];
        Polygon::new(ndarray::aview2(&corners[..count]))
    }

    /// The distinct corners, one in each row. **Exact**.
    ///
    /// # Errors
    /// [`SetError::TooLarge`] above about a million.
    pub fn vertices(&self) -> Result<Array2<f64>, SetError> {
        let wide: Vec<_> = (0..self.dim()).filter(|&axis| self.lower[axis] < self.upper[axis]).collect();
        if wide.len() > MAX_VERTICES.ilog2() as usize {
            return Err(too_many_vertices());
        }
        Ok(Array2::from_shape_fn((1 << wide.len(), self.dim()), |(corner, axis)| {
            if wide.binary_search(&axis).is_ok_and(|bit| corner >> bit & 1 == 1) {
                self.upper[axis]
            } else {
                self.lower[axis]
            }
        }))
    }

    /// The volume, accurate to rounding.
    ///
    /// # Errors
    /// If it overflows.
    pub fn volume(&self) -> Result<f64, SetError> {
        if self.is_flat() { Ok(0.0) } else { finite("the volume", (&self.upper - &self.lower).product()) }
    }

    pub(crate) fn is_flat(&self) -> bool {
        self.lower.iter().zip(&self.upper).any(|(low, high)| low == high)
    }

    /// The greatest magnitude of each coordinate.
    pub(crate) fn magnitudes(&self) -> impl Iterator<Item = f64> {
        self.lower.iter().zip(&self.upper).map(|(low, high)| low.abs().max(high.abs()))
    }
}
