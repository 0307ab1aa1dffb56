use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use reach_numeric::Expansion;
use reach_numeric::rounding::dot_above;
use reach_numeric::wide::{Wide, add_multiple, dot, mean, narrow, widen};

use crate::error::{require_coordinates, require_points};
use crate::geometry::normalisation::Normalisation;
use crate::geometry::skeleton::{Skeleton, require_low_dimension};
use crate::geometry::span::Span;
use crate::{Polygon, Polyhedron, SetError, nearest_weights};

/// A width below this, relative to the coordinates, is the rounding of the points.
const FLAT: f64 = 4.0 * f64::EPSILON;
/// Moves each point outwards by this times its squared length. Being convex, that sinks the points
/// within a face below its vertices. It is far above the skeleton's perturbations and below an
/// `f64`'s last bit.
const CURVATURE: f64 = 1e-18;
/// Facets whose normals differ by less than this, in normalised coordinates, are one.
const SAME_NORMAL: f64 = 1e-13;

/// The convex hull of finitely many points, which may be flat, repeated or a single one.
///
/// The facets are **proved** to enclose every point. All else is accurate to rounding.
#[derive(Debug, Clone, PartialEq)]
pub struct Hull {
    vertices: Array2<f64>,
    faces: Polyhedron,
    volume: f64,
    rank: usize,
}

impl Hull {
    /// The hull of `points`, one in each row.
    ///
    /// # Errors
    /// If there is no point or an entry is not finite, and [`SetError::TooLarge`] if the points span
    /// more than 16 dimensions or the hull has more than about a million facets.
    pub fn new(points: ArrayView2<f64>) -> Result<Self, SetError> {
        require_points(points)?;
        let wide: Vec<_> = points.outer_iter().map(widen).collect();
        let mut normalised = Normalisation::new(&wide.iter().map(Vec::as_slice).collect::<Vec<_>>(), FLAT);
        let rank = normalised.rank();
        let (mut corners, mut normals, mut volume) = (vec![0], Vec::new(), 0.0);
        if rank > 0 {
            let polar = polar(&mut normalised)?;
            corners = polar.vertices.iter().flat_map(|facet| facet.facets.iter().copied()).collect();
            corners.sort_unstable();
            corners.dedup();
            normals = polar
                .distinct_points(&vec![SAME_NORMAL; rank])
                .iter()
                .map(|normal| normalised.old_normal(normal))
                .collect();
            volume = polar.vertices.iter().map(|facet| cone_volume(&normalised, &facet.facets)).sum::<f64>()
                * normalised.unit_volume;
        }
        for normal in normalised.into_flat_normals() {
            normals.extend([normal.iter().map(|entry| 0.0 - entry).collect(), normal]);
        }
        let normals =
            Array2::from_shape_fn((normals.len(), points.ncols()), |(row, axis)| normals[row][axis]);
        let offsets = normals.outer_iter().map(|normal| support(points, normal)).collect();
        let faces = Polyhedron::new(normals, offsets).map_err(|_| SetError::Precision("the convex hull"))?;
        Ok(Self { vertices: points.select(Axis(0), &corners), faces, volume, rank })
    }

    /// The number of coordinates.
    pub fn dim(&self) -> usize {
        self.faces.dim()
    }

    /// The number of dimensions that the points span: 0 for one point, 1 for a segment.
    pub fn affine_dim(&self) -> usize {
        self.rank
    }

    /// The points that are vertices, one in each row, in the order in which they were given.
    pub fn vertices(&self) -> ArrayView2<'_, f64> {
        self.vertices.view()
    }

    /// The facets' outward unit normals, one in each row. A flat hull has an opposite pair more
    /// for each dimension that it lacks.
    pub fn normals(&self) -> ArrayView2<'_, f64> {
        self.faces.normals()
    }

    /// The greatest value of each normal over the points, rounded up.
    pub fn offsets(&self) -> ArrayView1<'_, f64> {
        self.faces.offsets()
    }

    /// The facets as a polyhedron.
    pub fn as_polyhedron(&self) -> &Polyhedron {
        &self.faces
    }

    /// The volume, which is zero for a flat hull.
    pub fn volume(&self) -> f64 {
        self.volume
    }

    /// The projection on the coordinates `first` and `second`.
    ///
    /// # Errors
    /// If there is no such coordinate.
    pub fn project(&self, first: usize, second: usize) -> Result<Polygon, SetError> {
        require_coordinates([first, second], self.dim())?;
        Polygon::new(self.vertices.select(Axis(1), &[first, second]).view())
    }

    /// The point of the hull that is nearest to `target`.
    ///
    /// # Errors
    /// If `target` has the wrong length or is not finite.
    pub fn nearest_point(&self, target: ArrayView1<f64>) -> Result<Array1<f64>, SetError> {
        let mix = nearest_weights(self.vertices(), target)?;
        let (base, mut step) = (self.vertices.row(mix[0].0), Array1::zeros(self.dim()));
        mix.iter().for_each(|&(index, weight)| step.scaled_add(weight, &(&self.vertices.row(index) - &base)));
        Ok(step + base)
    }

    /// The Euclidean distance from `target` to the hull.
    ///
    /// # Errors
    /// If `target` has the wrong length or is not finite.
    pub fn distance(&self, target: ArrayView1<f64>) -> Result<f64, SetError> {
        Ok((self.nearest_point(target)? - target).fold(0.0, |length: f64, &entry| length.hypot(entry)))
    }
}

/// Centres the normalised points and takes `{y : point . y <= 1}`, whose vertices are the hull's
/// facets and whose facets are the hull's vertices.
fn polar(normalised: &mut Normalisation) -> Result<Skeleton, SetError> {
    let rank = normalised.rank();
    require_low_dimension(rank)?;
    // The first point and those that set the axes form a fat simplex; its middle is well inside.
    let simplex: Vec<_> =
        normalised.pivots.iter().chain(&[0]).map(|&index| &normalised.points[index]).collect();
    let center = mean(simplex.into_iter(), rank);
    normalised.points.iter_mut().for_each(|point| add_multiple(point, -Wide::ONE, &center));
    let row = |point: &Vec<Wide>| (point.clone(), Wide::ONE - dot(point, point) * CURVATURE.into());
    // The simplex's sides form a unit triangular matrix with entries of at most 1, so the inverse
    // has rows of at most 2^(rank - 1) in sum; and `|side . y| <= rank + 1` on the polar.
    let extent = (rank + 1) as f64 * 2.0_f64.powi(rank as i32 - 1);
    Skeleton::new(&normalised.points.iter().map(row).collect::<Vec<_>>(), &vec![extent; rank])
}

/// The volume of the simplex between the centre and some points.
fn cone_volume(normalised: &Normalisation, corners: &[usize]) -> f64 {
    let mut span = Span::default();
    corners
        .iter()
        .zip(1..)
        .map(|(&corner, dim)| span.extend(narrow(&normalised.points[corner]), 0.0) / f64::from(dim))
        .product()
}

fn support(points: ArrayView2<f64>, normal: ArrayView1<f64>) -> f64 {
    points.outer_iter().fold(f64::NEG_INFINITY, |most, point| {
        if dot_above(normal, point) <= most { most } else { most.max(Expansion::dot(normal, point).upper()) }
    })
}
