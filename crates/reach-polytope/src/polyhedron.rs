use ndarray::{ArcArray2, Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate};
use reach_numeric::Expansion;
use reach_numeric::linear_program::HalfSpace;
use reach_numeric::rounding::dot_above;

use crate::error::{
    require_dimensions, require_equal, require_finite, require_finite_rows, require_ordered, require_vector,
};
use crate::inscribed_ball::InscribedBall;
use crate::spanning::spans_without_margin;
use crate::{Hyperrectangle, SetError};

/// The set of all `x` with `normals x <= offsets`. It may be empty or unbounded.
#[derive(Debug, Clone, PartialEq)]
pub struct Polyhedron {
    /// Shared, since the sets of a thousand steps often have the same.
    normals: ArcArray2<f64>,
    offsets: Array1<f64>,
}

impl Polyhedron {
    /// The intersection of half-spaces, one in each row. The normals may have any length.
    ///
    /// # Errors
    /// If there is no column, not one offset for each row, or an entry that is not finite.
    pub fn new(normals: Array2<f64>, offsets: Array1<f64>) -> Result<Self, SetError> {
        require_dimensions("normals", normals.ncols())?;
        require_finite_rows("normals", normals.view())?;
        Self::joined(normals.into_shared(), offsets)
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

    /// Whether `point` is in the set. **Exact**.
    ///
    /// # Errors
    /// If `point` has the wrong length or is not finite, or overflow or underflow hides the answer.
    pub fn contains(&self, point: ArrayView1<f64>) -> Result<bool, SetError> {
        require_vector("the point", point, self.dim())?;
        let mut answer = Ok(true);
        for (normal, offset) in self.half_spaces() {
            if dot_above(normal, point) <= offset {
                continue;
            }
            let mut excess = Expansion::dot(normal, point);
            excess.add(-offset);
            match excess.sign() {
                Some(sign) if sign.is_gt() => return Ok(false),
                Some(_) => {}
                None => answer = Err(SetError::Precision("the side of a facet on which the point lies")),
            }
        }
        answer
    }

    /// The points that are in both sets. **Exact**: it has the rows of both.
    ///
    /// # Errors
    /// If the dimensions differ.
    pub fn intersection(&self, other: &Self) -> Result<Self, SetError> {
        self.require_dim(other.dim())?;
        Ok(Self {
            normals: concatenate![Axis(0), self.normals, other.normals].into_shared(),
            offsets: concatenate![Axis(0), self.offsets, other.offsets],
        })
    }

    /// Whether the half-spaces miss each other by more than the rounding of their coefficients.
    /// Numerical, in 31 digits; not a proof.
    pub fn is_empty(&self) -> bool {
        matches!(InscribedBall::largest(&self.rows(), self.dim()), Err(SetError::Empty))
    }

    /// Whether the set is empty or its normals leave no direction open. Numerical, in 31 digits;
    /// [`Polytope::bounding_box`](crate::Polytope::bounding_box) proves it.
    pub fn is_bounded(&self) -> bool {
        spans_without_margin(self.normals()) || self.is_empty()
    }

    pub(crate) fn half_spaces(&self) -> impl Iterator<Item = (ArrayView1<'_, f64>, f64)> {
        self.normals.outer_iter().zip(self.offsets.iter().copied())
    }

    pub(crate) fn rows(&self) -> Vec<HalfSpace> {
        self.half_spaces().map(|(normal, offset)| HalfSpace::new(normal, offset)).collect()
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        Self {
            normals: self.normals.select(Axis(0), rows).into_shared(),
            offsets: self.offsets.select(Axis(0), rows),
        }
    }

    pub(crate) fn with_offsets(&self, offsets: Array1<f64>) -> Result<Self, SetError> {
        Self::joined(self.normals.clone(), offsets)
    }

    fn joined(normals: ArcArray2<f64>, offsets: Array1<f64>) -> Result<Self, SetError> {
        require_equal(("normals", normals.nrows(), "row"), ("offsets", offsets.len(), "entry"))?;
        require_finite("offsets", offsets.view())?;
        Ok(Self { normals, offsets })
    }

    pub(crate) fn require_dim(&self, dim: usize) -> Result<(), SetError> {
        require_equal(("one set", self.dim(), "dimension"), ("the other", dim, "dimension"))
    }

    fn between(lower: ArrayView1<f64>, upper: ArrayView1<f64>) -> Self {
        let sides = (0..lower.len()).flat_map(|i| [(i, 1.0, upper[i]), (i, -1.0, -lower[i])]);
        let sides: Vec<_> = sides.filter(|(.., offset)| offset.is_finite()).collect();
        let mut normals = Array2::zeros((sides.len(), lower.len()));
        for (row, &(axis, sign, _)) in sides.iter().enumerate() {
            normals[[row, axis]] = sign;
        }
        Self { normals: normals.into_shared(), offsets: sides.iter().map(|&(.., offset)| offset).collect() }
    }
}

impl From<&Hyperrectangle> for Polyhedron {
    fn from(bounds: &Hyperrectangle) -> Self {
        Self::between(bounds.lower(), bounds.upper())
    }
}

impl From<Hyperrectangle> for Polyhedron {
    fn from(bounds: Hyperrectangle) -> Self {
        Self::from(&bounds)
    }
}

impl From<&Self> for Polyhedron {
    fn from(set: &Self) -> Self {
        set.clone()
    }
}
