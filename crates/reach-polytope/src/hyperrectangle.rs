use ndarray::{Array1, ArrayView1, Zip};

use crate::SetError;
use crate::error::{require_finite, require_ordered};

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
}
