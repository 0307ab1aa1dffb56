use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

use crate::SetError;
use crate::error::{require_dimensions, require_equal, require_finite, require_finite_rows, require_ordered};

/// The set of all `x` with `normals x <= offsets`. It may be empty or unbounded.
#[derive(Debug, Clone, PartialEq)]
pub struct Polyhedron {
    normals: Array2<f64>,
    offsets: Array1<f64>,
}

impl Polyhedron {
    /// The intersection of half-spaces, one in each row. The normals may have any length.
    ///
    /// # Errors
    /// If there is no column, not one offset for each row, or an entry that is not finite.
    pub fn new(normals: Array2<f64>, offsets: Array1<f64>) -> Result<Self, SetError> {
        require_dimensions("normals", normals.ncols())?;
        require_equal(("normals", normals.nrows(), "row"), ("offsets", offsets.len(), "entry"))?;
        require_finite_rows("normals", normals.view())?;
        require_finite("offsets", offsets.view())?;
        Ok(Self { normals, offsets })
    }

    /// The box `lower <= x <= upper`, in which an infinite bound leaves its side open.
    ///
    /// # Errors
    /// If the lengths differ or are zero, or a pair of bounds holds no finite number.
    pub fn from_bounds(lower: Array1<f64>, upper: Array1<f64>) -> Result<Self, SetError> {
        require_ordered(lower.view(), upper.view())?;
        Ok(Self::between(lower.view(), upper.view()))
    }

    /// The number of coordinates.
    pub fn dim(&self) -> usize {
        self.normals.ncols()
    }

    /// The outward normals, one in each row.
    pub fn normals(&self) -> ArrayView2<'_, f64> {
        self.normals.view()
    }

    /// The greatest value that each normal may take.
    pub fn offsets(&self) -> ArrayView1<'_, f64> {
        self.offsets.view()
    }

    pub(crate) fn between(lower: ArrayView1<f64>, upper: ArrayView1<f64>) -> Self {
        let sides = (0..lower.len()).flat_map(|i| [(i, 1.0, upper[i]), (i, -1.0, -lower[i])]);
        let sides: Vec<_> = sides.filter(|(.., offset)| offset.is_finite()).collect();
        let mut normals = Array2::zeros((sides.len(), lower.len()));
        for (row, &(axis, sign, _)) in sides.iter().enumerate() {
            normals[[row, axis]] = sign;
        }
        Self { normals, offsets: sides.iter().map(|&(.., offset)| offset).collect() }
    }
}
