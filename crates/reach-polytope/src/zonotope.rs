use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

use crate::SetError;
use crate::error::{require_dimensions, require_equal, require_finite, require_finite_rows};

/// The set of all `center + sum of t[i] * generators[i]` with each `t[i]` between -1 and 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Zonotope {
    center: Array1<f64>,
    generators: Array2<f64>,
}

impl Zonotope {
    /// The zonotope with one generator in each row of `generators`. With no rows it is a point.
    ///
    /// # Errors
    /// If `center` is empty, the generators have another length, or an entry is not finite.
    pub fn new(center: Array1<f64>, generators: Array2<f64>) -> Result<Self, SetError> {
        require_dimensions("center", center.len())?;
        let generators = if generators.nrows() == 0 { Array2::zeros((0, center.len())) } else { generators };
        require_equal(("each generator", generators.ncols(), "entry"), ("center", center.len(), "entry"))?;
        require_finite("center", center.view())?;
        require_finite_rows("generators", generators.view())?;
        Ok(Self { center, generators })
    }

    /// The number of coordinates.
    pub fn dim(&self) -> usize {
        self.center.len()
    }

    /// The centre of symmetry.
    pub fn center(&self) -> ArrayView1<'_, f64> {
        self.center.view()
    }

    /// The generators, one in each row.
    pub fn generators(&self) -> ArrayView2<'_, f64> {
        self.generators.view()
    }
}
