use std::fmt;
use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use reach_numeric::linear_program::{Certificate, Outcome, Row, maximize};
use reach_numeric::vector::{binade, largest};
use reach_numeric::wide::{Wide, narrow, size};

use crate::error::{finite, require_coordinates, require_vector};
use crate::geometry::skeleton::Skeleton;
use crate::geometry::volume::volume;
use crate::inscribed_ball::InscribedBall;
use crate::summary::{Summary, as_box, optimum};
use crate::{Hyperrectangle, Polygon, Polyhedron, SetError, quick};

/// The skeleton's perturbations move a vertex by less than this share of the largest coordinate.
const VERTEX_PERTURBATION: f64 = 1e-19;
/// No coordinate's scale is below this share of the largest one's.
const LEAST_SCALE: f64 = 1e-12;

/// The set of all `x` with `normals x <= offsets`. It is bounded and not empty, and may be flat.
///
/// Half-spaces that miss each other only by the rounding of their coefficients, as `x >= 0.1`,
/// `y >= 0.2` and `x + y <= 0.3` do, are taken to touch.
///
/// Beside the errors that it names, each method can give [`SetError::Precision`].
#[derive(Clone)]
pub struct Polytope {
    faces: Polyhedron,
    member: Array1<f64>,
    summary: Arc<OnceLock<Result<Summary, SetError>>>,
}

impl Polytope {
    /// The intersection of half-spaces, one in each row. The normals may have any length.
    ///
    /// # Errors
    /// As [`Polyhedron::new`], [`SetError::Empty`] and [`SetError::Unbounded`].
    pub fn new(normals: Array2<f64>, offsets: Array1<f64>) -> Result<Self, SetError> {
        Polyhedron::new(normals, offsets)?.try_into()
    }

    /// The same, but quicker, for a caller who knows a point of the set. If `member` turns out to
    /// lie outside, a point is sought as in [`Polytope::new`].
    ///
    /// # Errors
    /// As [`Polytope::new`], or if `member` has the wrong length.
    pub fn with_member(
        normals: Array2<f64>,
        offsets: Array1<f64>,
        member: ArrayView1<f64>,
    ) -> Result<Self, SetError> {
        Self::around(Polyhedron::new(normals, offsets)?, member, Self::bounded)
    }

    /// The polytope with these normals and other offsets, as [`Polytope::with_member`] would give it.
    /// The two share the normals, which are not checked again.
    ///
    /// # Errors
    /// As [`Polytope::with_member`].
    pub fn with_offsets(&self, offsets: Array1<f64>, member: ArrayView1<f64>) -> Result<Self, SetError> {
        // Whether a set that is not empty is bounded depends on its normals alone.
        let known = |faces, member| Ok(Self { faces, member, summary: Arc::default() });
        Self::around(self.faces.with_offsets(offsets)?, member, known)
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

    /// A central point, about half as deep as the deepest or more. If the set is flat or thinner
    /// than the spacing of `f64`s, the point may miss it by rounding; [`Polytope::contains`] tells.
    pub fn inner_point(&self) -> ArrayView1<'_, f64> {
        self.summary().map_or(&self.member, |summary| &summary.inner).view()
    }

    /// The smallest box around the set, rounded outwards. **Proved** to enclose it.
    ///
    /// # Errors
    /// If no finite box can be proved.
    pub fn bounding_box(&self) -> Result<Hyperrectangle, SetError> {
        Ok(self.summary()?.bounds.clone())
    }

    /// The least and the greatest value of each of the coordinates `axes`. **Proved** to enclose the set.
    ///
    /// It works in plain `f64` where it can, and solves programs only for these axes. With tens of
    /// coordinates that is hundreds of times as fast as [`Polytope::bounding_box`]. The ranges are wider by
    /// the rounding, which nearly parallel facets magnify.
    ///
    /// # Errors
    /// If there is no such coordinate, or as [`Polytope::bounding_box`].
    pub fn quick_ranges(&self, axes: &[usize]) -> Result<Vec<[f64; 2]>, SetError> {
        axes.iter().try_for_each(|&axis| require_coordinates([axis; 2], self.dim()))?;
        let bounds = match self.as_box() {
            Some(bounds) => bounds,
            None => match quick::ranges(&self.faces, self.member.view(), axes) {
                Some(ranges) => return Ok(ranges),
                None => self.bounding_box()?,
            },
        };
        Ok(axes.iter().map(|&axis| [bounds.lower()[axis], bounds.upper()[axis]]).collect())
    }

    /// The greatest `direction . x` in the set, rounded up. **Proved** to be an upper bound.
    ///
    /// # Errors
    /// If `direction` has the wrong length or is not finite.
    pub fn support(&self, direction: ArrayView1<f64>) -> Result<f64, SetError> {
        require_vector("the direction", direction, self.dim())?;
        let summary = self.summary()?;
        let mut bound = summary.bounds.support(direction)?;
        if !summary.is_box {
            let objective = direction.to_vec();
            let multipliers = optimum(&summary.rows, &objective)?.multipliers;
            let radius = largest(summary.bounds.magnitudes());
            bound = bound.min(Certificate::exact(&summary.rows, &objective, &multipliers).bound(radius));
        }
        // A facet's own offset needs no rounding, so a polytope is proved to lie in itself.
        let own = self.faces.half_spaces().filter(|(normal, _)| *normal == direction);
        Ok(own.fold(bound, |bound, (_, offset)| bound.min(offset)))
    }

    /// A point at which `direction . x` is greatest, rounded to the nearest `f64`s.
    ///
    /// # Errors
    /// If `direction` has the wrong length or is not finite.
    pub fn extreme_point(&self, direction: ArrayView1<f64>) -> Result<Array1<f64>, SetError> {
        require_vector("the direction", direction, self.dim())?;
        Ok(narrow(&optimum(&self.summary()?.rows, &direction.to_vec())?.point).into())
    }

    /// Whether `point` is in the set. **Exact**.
    ///
    /// # Errors
    /// As [`Polyhedron::contains`].
    pub fn contains(&self, point: ArrayView1<f64>) -> Result<bool, SetError> {
        self.faces.contains(point)
    }

    /// The points that are also in `other`. **Exact**: it has the rows of both.
    ///
    /// # Errors
    /// If the dimensions differ, or [`SetError::Empty`].
    pub fn intersection(&self, other: &Polyhedron) -> Result<Self, SetError> {
        self.faces.intersection(other)?.try_into()
    }

    /// The rows that remain when all that the others imply are dropped, in order. Of equal
    /// half-spaces the first remains. Numerical, but a mistake can only enlarge the set.
    ///
    /// # Errors
    /// Only [`SetError::Precision`].
    pub fn essential_facets(&self) -> Result<Vec<usize>, SetError> {
        let mut rows = self.summary()?.rows.clone();
        let mut essential = Vec::new();
        for index in (0..rows.len()).rev() {
            let row = rows.swap_remove(index);
            let is_implied = matches!(maximize(&rows, &row.dense(self.dim())), Outcome::Optimal(solution)
                if (row.dot(&solution.point) - row.offset.into()).high <= Wide::NOISE * row.length * size(&solution.point));
            if !is_implied {
                rows.push(row);
                essential.push(index);
            }
        }
        essential.reverse();
        Ok(essential)
    }

    /// The polytope of the [essential facets](Polytope::essential_facets). **Proved** to enclose this one.
    ///
    /// # Errors
    /// Only [`SetError::Precision`].
    pub fn without_redundancy(&self) -> Result<Self, SetError> {
        let faces = self.faces.select(&self.essential_facets()?);
        Ok(Self { faces, member: self.member.clone(), summary: Arc::default() })
    }

    /// The projection on the coordinates `first` and `second`, in any dimension. Accurate to rounding.
    ///
    /// # Errors
    /// If there is no such coordinate.
    pub fn project(&self, first: usize, second: usize) -> Result<Polygon, SetError> {
        Polygon::projection(self.dim(), [first, second], |direction| self.extreme_point(direction))
    }

    /// The same projection for a picture: far quicker, and accurate to about a ten-millionth of its size
    /// unless facets are nearly parallel.
    ///
    /// # Errors
    /// If there is no such coordinate.
    pub fn quick_projection(&self, first: usize, second: usize) -> Result<Polygon, SetError> {
        require_coordinates([first, second], self.dim())?;
        if let Some(bounds) = self.as_box() {
            return bounds.project(first, second);
        }
        let projection = quick::projection(&self.faces, self.member.view(), [first, second]);
        projection.map_or_else(|| self.project(first, second), Ok)
    }

    /// The vertices, one in each row. Accurate to rounding; those that differ by no more are merged.
    ///
    /// # Errors
    /// [`SetError::TooLarge`] above 16 dimensions or about a million vertices.
    pub fn vertices(&self) -> Result<Array2<f64>, SetError> {
        let (skeleton, scales) = self.skeleton()?;
        // The perturbations on a long coordinate's facets move a short coordinate too.
        let perturbation = VERTEX_PERTURBATION * largest(scales.iter().copied());
        let tolerances: Vec<_> =
            scales.iter().map(|scale| 2.0 * f64::EPSILON * scale + perturbation).collect();
        let points = skeleton.distinct_points(&tolerances);
        let bounds = &self.summary()?.bounds;
        Ok(Array2::from_shape_fn((points.len(), self.dim()), |(index, axis)| {
            // The skeleton's perturbations show only where a coordinate should be zero.
            let x = points[index][axis].high;
            let x = if x.abs() < perturbation { 0.0 } else { x };
            x.clamp(bounds.lower()[axis], bounds.upper()[axis])
        }))
    }

    /// The volume, which is zero for a flat set. Approximate, and as good for thin sets as for round.
    ///
    /// # Errors
    /// As [`Polytope::vertices`], unless the polytope is a box.
    pub fn volume(&self) -> Result<f64, SetError> {
        let summary = self.summary()?;
        if summary.is_flat {
            return Ok(0.0);
        }
        if summary.is_box {
            return summary.bounds.volume();
        }
        finite("the volume", volume(&self.skeleton()?.0))
    }

    /// What `build` makes of `faces` and `member`, or else the polytope around another point.
    fn around(
        faces: Polyhedron,
        member: ArrayView1<f64>,
        build: impl FnOnce(Polyhedron, Array1<f64>) -> Result<Self, SetError>,
    ) -> Result<Self, SetError> {
        match faces.contains(member) {
            Ok(true) => build(faces, member.to_owned()),
            Err(error @ SetError::Shape(_)) => Err(error),
            _ => faces.try_into(),
        }
    }

    fn bounded(faces: Polyhedron, member: Array1<f64>) -> Result<Self, SetError> {
        if !faces.is_bounded() {
            return Err(SetError::Unbounded);
        }
        Ok(Self { faces, member, summary: Arc::default() })
    }

    /// The set as a box, rounded outwards, if all its facets are along the axes.
    fn as_box(&self) -> Option<Hyperrectangle> {
        let is_axis = |normal: ArrayView1<f64>| normal.iter().filter(|&&entry| entry != 0.0).count() == 1;
        self.normals().outer_iter().all(is_axis).then(|| as_box(&self.faces.rows(), self.dim())).flatten()
    }

    fn summary(&self) -> Result<&Summary, SetError> {
        self.summary.get_or_init(|| Summary::new(&self.faces)).as_ref().map_err(Clone::clone)
    }

    /// The skeleton, and a bound on the magnitude of each coordinate.
    fn skeleton(&self) -> Result<(Skeleton, Vec<f64>), SetError> {
        let summary = self.summary()?;
        // A coordinate that is always zero needs a scale too.
        let least = LEAST_SCALE * binade(largest(summary.bounds.magnitudes()));
        let scales: Vec<_> = summary.bounds.magnitudes().map(|magnitude| magnitude.max(least)).collect();
        let rows: Vec<_> =
            summary.rows.iter().map(|row| (row.dense(self.dim()), row.offset.into())).collect();
        Ok((Skeleton::new(&rows, &scales)?, scales))
    }
}

impl TryFrom<Polyhedron> for Polytope {
    type Error = SetError;

    fn try_from(faces: Polyhedron) -> Result<Self, SetError> {
        let rows = faces.rows();
        let member = match as_box(&rows, faces.dim()) {
            Some(bounds) => bounds.center(),
            None => {
                narrow(&InscribedBall::largest(&rows, faces.dim())?.ok_or(SetError::Unbounded)?.center).into()
            }
        };
        Self::bounded(faces, member)
    }
}

impl From<Polytope> for Polyhedron {
    fn from(set: Polytope) -> Self {
        set.faces
    }
}

impl From<&Polytope> for Polyhedron {
    fn from(set: &Polytope) -> Self {
        set.faces.clone()
    }
}

impl From<&Hyperrectangle> for Polytope {
    fn from(bounds: &Hyperrectangle) -> Self {
        Self { faces: bounds.into(), member: bounds.center(), summary: Arc::default() }
    }
}

/// Compares the rows, in order.
impl PartialEq for Polytope {
    fn eq(&self, other: &Self) -> bool {
        self.faces == other.faces
    }
}

impl fmt::Debug for Polytope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Polytope").field(&self.faces).finish()
    }
}
