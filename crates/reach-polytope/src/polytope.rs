use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

use crate::error::require_vector;
use crate::{Polyhedron, SetError};

/// The set of all `x` with `normals x <= offsets`.
#[derive(Debug, Clone, PartialEq)]
pub struct Polytope {
    faces: Polyhedron,
}

impl Polytope {
    /// The intersection of half-spaces, one in each row.
    ///
    /// # Errors
    /// As [`Polyhedron::new`].
    pub fn new(normals: Array2<f64>, offsets: Array1<f64>) -> Result<Self, SetError> {
        Ok(Self { faces: Polyhedron::new(normals, offsets)? })
    }

    /// The same, for a caller who knows a point of the set.
    ///
    /// # Errors
    /// As [`Polyhedron::new`], or if `member` has the wrong length.
    pub fn with_member(
        normals: Array2<f64>,
        offsets: Array1<f64>,
        member: ArrayView1<f64>,
    ) -> Result<Self, SetError> {
        require_vector("the member", member, normals.ncols())?;
        Self::new(normals, offsets)
    }

    /// The number of coordinates.
    pub fn dim(&self) -> usize {
        self.faces.dim()
    }

    /// The outward normals, one in each row.
    pub fn normals(&self) -> ArrayView2<'_, f64> {
        self.faces.normals()
    }

    /// The greatest value that each normal may take.
    pub fn offsets(&self) -> ArrayView1<'_, f64> {
        self.faces.offsets()
    }

    /// The same set as a polyhedron.
    pub fn as_polyhedron(&self) -> &Polyhedron {
        &self.faces
    }
}
