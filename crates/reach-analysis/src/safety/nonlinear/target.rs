//! The ways to violate a property, as half-spaces of the observed vector.

use ndarray::{Array1, Array2};
use reach_dynamics::{Expr, NonlinearPlant};

use super::span::Extent;
use crate::safety::nonlinear_property::{NonlinearProperty, Region};
use crate::safety::property::{PropertyKind, check_dimension};

/// The half-space `normal * y <= offset`. Entries that are left off the end of the normal are zero.
#[derive(Debug, Clone)]
pub(super) struct Side {
    pub(super) normal: Vec<f64>,
    pub(super) offset: f64,
}

/// One way to violate a property. What that is depends on the property's kind:
///
/// - avoid: to be within all `sides` at some moment;
/// - require: to be strictly within the one side, which is opposite to one of the region's, at some moment;
/// - visit: to be within all `sides` at no moment.
#[derive(Debug, Clone)]
pub(super) struct Target {
    pub(super) property: usize,
    pub(super) kind: PropertyKind,
    pub(super) sides: Vec<Side>,
    pub(super) extent: Extent,
}

/// The entries of the observed vector after the state.
pub(super) struct Observed<'a> {
    pub(super) plant: &'a NonlinearPlant,
    pub(super) expressions: Vec<Expr>,
}

impl Side {
    pub(super) fn opposite(&self) -> Self {
        Self { normal: self.normal.iter().map(|entry| -entry).collect(), offset: -self.offset }
    }

    /// The side that every vector is well within.
    pub(super) fn everywhere() -> Self {
        Self { normal: Vec::new(), offset: 1.0 }
    }

    /// The normals and the offsets of `sides`, for an observed vector of this `width`.
    pub(super) fn stacked(sides: &[Self], width: usize) -> (Array2<f64>, Array1<f64>) {
        let entry = |(row, i): (usize, usize)| sides[row].normal.get(i).copied().unwrap_or(0.0);
        (Array2::from_shape_fn((sides.len(), width), entry), sides.iter().map(|side| side.offset).collect())
    }
}

impl Observed<'_> {
    /// The side on which `slack >= 0`. One that is not exactly affine in the states is observed.
    pub(super) fn side(&mut self, slack: Expr) -> Result<Side, String> {
        if let Some((normal, offset)) = self.plant.affine(&slack) {
            return Ok(Side { normal: normal.iter().map(|entry| -entry).collect(), offset });
        }
        self.plant.observe(std::slice::from_ref(&slack)).map_err(|error| error.to_string())?;
        let place = self.expressions.iter().position(|known| *known == slack).unwrap_or_else(|| {
            self.expressions.push(slack);
            self.expressions.len() - 1
        });
        let mut normal = vec![0.0; self.plant.states() + place];
        normal.push(-1.0);
        Ok(Side { normal, offset: 0.0 })
    }
}

impl Target {
    /// The targets of the property with this `number`, or what is wrong with it.
    pub(super) fn all_of(
        number: usize,
        property: &NonlinearProperty,
        observed: &mut Observed,
        steps: usize,
    ) -> Result<Vec<Self>, String> {
        let mut sides: Vec<_> = match property.region() {
            Region::Polyhedron(set) => {
                check_dimension(set, observed.plant.states())?;
                let rows = set.normals().into_outer_iter().zip(set.offsets());
                rows.map(|(normal, &offset)| Side { normal: normal.to_vec(), offset }).collect()
            }
            Region::Conditions(conditions) => {
                let sides = conditions.iter().map(|condition| observed.side(condition.slack()));
                sides.collect::<Result<_, _>>().map_err(|error| format!("has a faulty condition: {error}"))?
            }
        };
        // A side whose normal is zero holds everywhere or nowhere.
        sides.retain(|side| side.offset < 0.0 || side.normal.iter().any(|&entry| entry != 0.0));
        if sides.is_empty() {
            sides.push(Side::everywhere());
        }
        let (kind, extent) = (property.kind(), Extent::of(property, observed.plant, steps)?);
        let target = |sides| Self { property: number, kind, sides, extent };
        Ok(match kind {
            PropertyKind::Require => sides.iter().map(|side| target(vec![side.opposite()])).collect(),
            PropertyKind::Avoid | PropertyKind::Visit => vec![target(sides)],
        })
    }

    /// The size of its numbers, against which a distance counts as small.
    pub(super) fn scale(&self) -> f64 {
        self.sides.iter().map(|side| side.offset.abs()).fold(1.0, f64::max)
    }
}
