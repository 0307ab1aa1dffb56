use ndarray::{Array1, Array2, ArrayView1};

use crate::{Hyperrectangle, Polygon, Polyhedron, Polytope, SetError, Zonotope};

/// Any bounded convex set that is not empty.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum ConvexSet {
    /// A box.
    Box(Hyperrectangle),
    /// A zonotope.
    Zonotope(Zonotope),
    /// A polytope.
    Polytope(Polytope),
}

macro_rules! each {
    ($value:expr, $set:ident => $answer:expr) => {
        match $value {
            ConvexSet::Box($set) => $answer,
            ConvexSet::Zonotope($set) => $answer,
            ConvexSet::Polytope($set) => $answer,
        }
    };
}

impl ConvexSet {
    /// The number of coordinates.
    pub fn dim(&self) -> usize {
        each!(self, set => set.dim())
    }

    /// The centre of a box or a zonotope, and a polytope's [inner point](Polytope::inner_point).
    pub fn center(&self) -> Array1<f64> {
        match self {
            Self::Box(set) => set.center(),
            Self::Zonotope(set) => set.center().to_owned(),
            Self::Polytope(set) => set.inner_point().to_owned(),
        }
    }

    /// The smallest box around the set, rounded outwards. **Proved** to enclose it.
    ///
    /// # Errors
    /// If no finite box can be proved.
    pub fn bounding_box(&self) -> Result<Hyperrectangle, SetError> {
        match self {
            Self::Box(set) => Ok(set.clone()),
            Self::Zonotope(set) => set.bounding_box(),
            Self::Polytope(set) => set.bounding_box(),
        }
    }

    /// The greatest `direction . x` in the set, rounded up. **Proved** to be an upper bound.
    ///
    /// # Errors
    /// If `direction` has the wrong length or is not finite.
    pub fn support(&self, direction: ArrayView1<f64>) -> Result<f64, SetError> {
        each!(self, set => set.support(direction))
    }

    /// A point at which `direction . x` is greatest. Accurate to rounding.
    ///
    /// # Errors
    /// If `direction` has the wrong length or is not finite.
    pub fn extreme_point(&self, direction: ArrayView1<f64>) -> Result<Array1<f64>, SetError> {
        each!(self, set => set.extreme_point(direction))
    }

    /// Whether `point` is in the set. **Exact** for a box or a polytope; a zonotope allows for rounding.
    ///
    /// # Errors
    /// If `point` has the wrong length or is not finite.
    pub fn contains(&self, point: ArrayView1<f64>) -> Result<bool, SetError> {
        each!(self, set => set.contains(point))
    }

    /// Whether all of `other` is in this set. For a box or a polytope this is
    /// [`Polyhedron::contains_set`]; a zonotope tests the vertices of `other`, allowing for rounding.
    ///
    /// # Errors
    /// If the dimensions differ, or the support or the vertices of `other` cannot be computed.
    pub fn contains_set(&self, other: impl Into<Self>) -> Result<bool, SetError> {
        match self {
            Self::Box(set) => Polyhedron::from(set).contains_set(other),
            Self::Polytope(set) => set.as_polyhedron().contains_set(other),
            Self::Zonotope(set) => other
                .into()
                .vertices()?
                .outer_iter()
                .try_fold(true, |all, vertex| Ok(all && set.contains(vertex)?)),
        }
    }

    /// The points that are also in `other`. **Exact** for a box or a polytope; for a zonotope,
    /// **proved** to enclose them.
    ///
    /// # Errors
    /// If the dimensions differ, [`SetError::Empty`], or as [`Zonotope::to_polytope`].
    pub fn intersection(&self, other: &Polyhedron) -> Result<Polytope, SetError> {
        match self {
            Self::Box(set) => Polytope::from(set).intersection(other),
            Self::Zonotope(set) => set.intersection(other),
            Self::Polytope(set) => set.intersection(other),
        }
    }

    /// The projection on the coordinates `first` and `second`. Accurate to rounding.
    ///
    /// # Errors
    /// If there is no such coordinate.
    pub fn project(&self, first: usize, second: usize) -> Result<Polygon, SetError> {
        each!(self, set => set.project(first, second))
    }

    /// The vertices, one in each row. Accurate to rounding.
    ///
    /// # Errors
    /// [`SetError::TooLarge`] if there are too many to list.
    pub fn vertices(&self) -> Result<Array2<f64>, SetError> {
        each!(self, set => set.vertices())
    }

    /// The volume, which is zero for a flat set. Approximate.
    ///
    /// # Errors
    /// If it overflows, and [`SetError::TooLarge`] if it has too many terms.
    pub fn volume(&self) -> Result<f64, SetError> {
        each!(self, set => set.volume())
    }
}

impl Polyhedron {
    /// Whether all of `set` is in this one. `true` is **proved**; `false` may also mean that `set`
    /// comes within rounding of the boundary.
    ///
    /// # Errors
    /// If the dimensions differ, or the support of `set` cannot be computed.
    pub fn contains_set(&self, set: impl Into<ConvexSet>) -> Result<bool, SetError> {
        let set = set.into();
        self.require_dim(set.dim())?;
        for (normal, offset) in self.half_spaces() {
            if set.support(normal)? > offset {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

macro_rules! convert {
    ($($variant:ident($set:ty)),*) => {$(
        impl From<$set> for ConvexSet {
            fn from(set: $set) -> Self {
                Self::$variant(set)
            }
        }

        impl From<&$set> for ConvexSet {
            fn from(set: &$set) -> Self {
                Self::$variant(set.clone())
            }
        }
    )*};
}
convert!(Box(Hyperrectangle), Zonotope(Zonotope), Polytope(Polytope));

impl From<&Self> for ConvexSet {
    fn from(set: &Self) -> Self {
        set.clone()
    }
}
