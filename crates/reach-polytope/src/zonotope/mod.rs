mod generators;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate};
use reach_numeric::Expansion;
use reach_numeric::linear_program::{HalfSpace, Outcome, maximize};
use reach_numeric::wide::Wide;

use self::generators::{normals, rank, subsets, volume};
use crate::error::{
    finite, require_dimensions, require_equal, require_finite, require_finite_rows, require_vector,
};
use crate::geometry::skeleton::{MAX_VERTICES, too_many_vertices};
use crate::{Hyperrectangle, Polygon, Polyhedron, Polytope, SetError};

/// The most choices of generators that a volume is summed over.
const MAX_VOLUME_TERMS: f64 = 1e7;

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

    /// The smallest box around the set, rounded outwards. **Proved** to enclose it.
    ///
    /// # Errors
    /// If a side overflows.
    pub fn bounding_box(&self) -> Result<Hyperrectangle, SetError> {
        let side = |sign: f64| {
            Array1::from_shape_fn(self.dim(), |axis| {
                let mut sum = Expansion::default();
                sum.add(sign * self.center[axis]);
                self.generators.column(axis).for_each(|entry| sum.add(entry.abs()));
                sign * sum.upper()
            })
        };
        Hyperrectangle::new(side(-1.0), side(1.0))
            .map_err(|_| SetError::Precision("a box around the zonotope"))
    }

    /// The greatest `direction . x` in the set, rounded up. **Proved** to be an upper bound.
    ///
    /// # Errors
    /// If `direction` has the wrong length or is not finite.
    pub fn support(&self, direction: ArrayView1<f64>) -> Result<f64, SetError> {
        require_vector("the direction", direction, self.dim())?;
        let mut sum = Expansion::dot(direction, self.center());
        self.generators
            .outer_iter()
            .for_each(|generator| sum.add_magnitude(&Expansion::dot(direction, generator)));
        Ok(sum.upper())
    }

    /// A point at which `direction . x` is greatest. Accurate to rounding.
    ///
    /// # Errors
    /// If `direction` has the wrong length or is not finite.
    pub fn extreme_point(&self, direction: ArrayView1<f64>) -> Result<Array1<f64>, SetError> {
        require_vector("the direction", direction, self.dim())?;
        self.point(&self.generators.dot(&direction).mapv(f64::signum).to_vec())
    }

    /// Whether `point` is in the set, or misses it only by rounding.
    ///
    /// # Errors
    /// If `point` has the wrong length or is not finite.
    pub fn contains(&self, point: ArrayView1<f64>) -> Result<bool, SetError> {
        require_vector("the point", point, self.dim())?;
        let count = self.generators.nrows();
        if count == 0 {
            return Ok(point == self.center);
        }
        let rounding =
            self.bounding_box()?.magnitudes().map(|size| f64::EPSILON * size).collect::<Array1<_>>();
        let (shift, map) = (&point - &self.center, self.generators.t());
        let reaches = Polyhedron::new(
            concatenate![Axis(0), map, -&map],
            concatenate![Axis(0), &rounding + &shift, rounding - shift],
        )?;
        let cube = Polyhedron::from_bounds(-Array1::ones(count), Array1::ones(count))?;
        Ok(!reaches.intersection(&cube)?.is_empty())
    }

    /// The set by its facets, each unit normal followed by its opposite. **Proved** to enclose the
    /// zonotope, and larger only by rounding. A flat set has a pair for each dimension that it lacks.
    ///
    /// # Errors
    /// If an offset overflows, and [`SetError::TooLarge`] if the generators' number and rank allow
    /// more than about a million facets.
    pub fn to_polytope(&self) -> Result<Polytope, SetError> {
        let nonzero = self.nonzero_generators();
        if 2.0 * subsets(nonzero.len(), rank(&nonzero).saturating_sub(1)) > MAX_VERTICES as f64 {
            return Err(too_many_vertices());
        }
        let pairs = normals(&nonzero, self.dim());
        let normals = Array2::from_shape_fn((2 * pairs.len(), self.dim()), |(row, axis)| {
            [1.0, -1.0][row % 2] * pairs[row / 2][axis] + 0.0
        });
        let offsets = normals.outer_iter().map(|normal| self.support(normal)).collect::<Result<_, _>>()?;
        Polytope::with_member(normals, offsets, self.center())
            .map_err(|_| SetError::Precision("the facets of the zonotope"))
    }

    /// The points that are also in `other`. **Proved** to enclose them, and larger only by rounding.
    ///
    /// # Errors
    /// As [`Zonotope::to_polytope`] and [`Polytope::intersection`].
    pub fn intersection(&self, other: &Polyhedron) -> Result<Polytope, SetError> {
        self.to_polytope()?.intersection(other)
    }

    /// The projection on the coordinates `first` and `second`. Accurate to rounding.
    ///
    /// # Errors
    /// If there is no such coordinate, or a vertex overflows.
    pub fn project(&self, first: usize, second: usize) -> Result<Polygon, SetError> {
        Polygon::projection(self.dim(), [first, second], |direction| self.extreme_point(direction))
    }

    /// The vertices, one in each row. Accurate to rounding.
    ///
    /// # Errors
    /// [`SetError::TooLarge`] if the generators' number and rank allow more than about a million.
    pub fn vertices(&self) -> Result<Array2<f64>, SetError> {
        let nonzero = self.nonzero_generators();
        let (count, rank) = (nonzero.len(), rank(&nonzero));
        if 2.0 * (0..rank).map(|size| subsets(count - 1, size)).sum::<f64>() > MAX_VERTICES as f64 {
            return Err(too_many_vertices());
        }
        // Signs make a vertex just if some direction has a positive product with each signed generator.
        let mut vertices = Vec::new();
        let mut open = vec![(Vec::new(), Vec::new())];
        while let Some((signs, rows)) = open.pop() {
            let Some(generator) = self.generators.outer_iter().nth(signs.len()) else {
                vertices.push(self.point(&signs)?);
                continue;
            };
            for sign in [1.0, -1.0] {
                let row = HalfSpace::new((&generator * -sign).view(), 0.0);
                let is_zero = row.entries.is_empty();
                let rows = [&rows[..], &[HalfSpace { offset: -row.length, ..row }]].concat();
                match maximize(&rows, &vec![Wide::ZERO; self.dim()]) {
                    Outcome::Failed => return Err(SetError::Precision("the vertices of the zonotope")),
                    Outcome::Optimal(_) if !is_zero || sign > 0.0 => {
                        open.push(([&signs[..], &[sign]].concat(), rows))
                    }
                    _ => {}
                }
            }
        }
        Ok(Array2::from_shape_fn((vertices.len(), self.dim()), |(index, axis)| vertices[index][axis]))
    }

    /// The volume, which is zero for a flat set. Approximate.
    ///
    /// # Errors
    /// If it overflows, and [`SetError::TooLarge`] if there are more than ten million ways to
    /// choose one generator for each dimension.
    pub fn volume(&self) -> Result<f64, SetError> {
        let nonzero = self.nonzero_generators();
        let (count, dim) = (nonzero.len(), self.dim());
        if subsets(count, dim) > MAX_VOLUME_TERMS {
            return Err(SetError::TooLarge(format!(
                "the volume of {count} generators in {dim} dimensions has over ten million terms; use fewer generators"
            )));
        }
        finite("the volume", volume(&nonzero, dim))
    }

    fn point(&self, weights: &[f64]) -> Result<Array1<f64>, SetError> {
        let coordinate = |axis| {
            let terms = self
                .generators
                .column(axis)
                .into_iter()
                .zip(weights)
                .map(|(entry, weight)| Wide::from(entry * weight));
            finite("a point of the zonotope", (terms.sum::<Wide>() + self.center[axis].into()).high)
        };
        (0..self.dim()).map(coordinate).collect()
    }

    fn nonzero_generators(&self) -> Vec<Vec<f64>> {
        let nonzero = self.generators.outer_iter().filter(|row| row.iter().any(|&entry| entry != 0.0));
        nonzero.map(|row| row.to_vec()).collect()
    }
}
