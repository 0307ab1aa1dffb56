//! The region that is examined, as a cell of states, and shares of its volume.

use ndarray::{Array1, Array2, aview1};
use reach_bounds::Cell;
use reach_numeric::Interval;
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, Zonotope};

use super::geometry::Geometry;
use super::volume::{Volume, share_of_box};
use crate::AnalysisError;

/// The most simplices that are divided to measure a cell, and the region itself.
const EFFORT: usize = 20_000;
const EFFORT_FOR_THE_REGION: usize = 2_000_000;
/// A zonotope's volume is bounded by that of at most this many of its parallelotopes.
const MOST_PARALLELOTOPES: usize = 100_000;
/// A witness stays this share of the way from a zonotope's boundary to its centre, since membership of a
/// zonotope is decided only to rounding.
const ZONOTOPE_MARGIN: f64 = 1e-11;

/// Volumes count the states that are not fixed, in units of the box around the region.
#[derive(Debug)]
pub(super) struct Region {
    set: ConvexSet,
    pub(super) bounds: Hyperrectangle,
    /// It is the region, and for a zonotope is larger by rounding.
    pub(super) cell: Cell,
    volume: Interval,
    /// The volume of the cell that may be outside the region.
    excess: f64,
}

impl Region {
    pub(super) fn new(set: &ConvexSet) -> Result<Self, AnalysisError> {
        let bounds = set.bounding_box()?;
        let within = |faces: &Polytope| {
            let mut rows = faces.normals().into_outer_iter().zip(faces.offsets());
            rows.try_fold(Cell::new(&bounds), |cell, (normal, &offset)| cell.cut(normal, offset))
        };
        let cell = match set {
            ConvexSet::Box(_) => Cell::new(&bounds),
            ConvexSet::Polytope(polytope) => within(polytope)?,
            ConvexSet::Zonotope(zonotope) => within(&zonotope.to_polytope()?)?,
            _ => return Err(AnalysisError::Invalid("this kind of region cannot be examined".into())),
        };
        let measured = share_of_box(&cell, EFFORT_FOR_THE_REGION);
        let (mut volume, mut excess) = (measured.share, 0.0);
        if let ConvexSet::Zonotope(zonotope) = set {
            let own = zonotope_volume(zonotope, &bounds);
            excess = (Interval::point(volume.upper()) - own).upper();
            volume = Interval::new(own.lower(), own.upper().min(volume.upper()));
        }
        let is_flat = volume.lower() <= 0.0 && (measured.is_exact || matches!(set, ConvexSet::Zonotope(_)));
        match Geometry::default().within(&cell, &[]) {
            Some(cell) if !is_flat => Ok(Self { set: set.clone(), bounds, cell, volume, excess }),
            _ => Err(AnalysisError::Invalid(
                "the region is flat, so it has no volume to share out; to fix some states, give a box whose lower \
                 and upper ends are equal in them"
                    .into(),
            )),
        }
    }

    /// Bounds on the volume of `cell`.
    pub(super) fn measure(&self, cell: &Cell) -> Volume {
        let width = |lower: f64, upper: f64| Interval::point(upper) - Interval::point(lower);
        let (whole, mut volume) = (&self.bounds, share_of_box(cell, EFFORT));
        for axis in (0..cell.dim()).filter(|&axis| whole.lower()[axis] < whole.upper()[axis]) {
            volume.share *= width(cell.lower()[axis], cell.upper()[axis])
                / width(whole.lower()[axis], whole.upper()[axis]);
        }
        if !volume.share.is_finite() {
            return Volume { share: Interval::new(0.0, 1.0), is_exact: false };
        }
        volume
    }

    /// Bounds on the share of the region that a part of its cell with this `volume` takes.
    pub(super) fn share(&self, volume: Interval) -> [f64; 2] {
        let lower = (Interval::point(volume.lower()) - self.excess) / self.volume.upper();
        let upper = Interval::point(volume.upper()) / self.volume.lower();
        // An undefined quotient has NaN ends, which these pass over.
        [lower.lower().max(0.0), if volume.is_zero() { 0.0 } else { upper.upper().min(1.0) }]
    }

    /// Whether a witness may start at `state`, which is in the cell.
    pub(super) fn admits(&self, state: &[f64]) -> bool {
        let ConvexSet::Zonotope(set) = &self.set else { return true };
        let pushed: Array1<f64> = &aview1(state) + (&aview1(state) - &set.center()) * ZONOTOPE_MARGIN;
        set.contains(pushed.view()).unwrap_or(false)
    }
}

/// Bounds on the volume of `set` in units of `bounds`: the sum over its parallelotopes, one for each choice of as
/// many generators as there are states.
fn zonotope_volume(set: &Zonotope, bounds: &Hyperrectangle) -> Interval {
    let (count, dim) = set.generators().dim();
    let edges = Array2::from_shape_fn((count, dim), |(j, i)| {
        Interval::point(set.generators()[[j, i]]) * 2.0
            / (Interval::point(bounds.upper()[i]) - bounds.lower()[i])
    });
    if count < dim {
        return Interval::ZERO;
    }
    let (mut chosen, mut sum) = (Vec::from_iter(0..dim), Interval::ZERO);
    for _ in 0..MOST_PARALLELOTOPES {
        sum += determinant(Array2::from_shape_fn((dim, dim), |(row, i)| edges[[chosen[row], i]]));
        let Some(moved) = (0..dim).rfind(|&row| chosen[row] + dim - row < count) else {
            return Interval::new(sum.lower().max(0.0), sum.upper().min(1.0));
        };
        let first = chosen[moved] + 1;
        chosen[moved..].iter_mut().zip(first..).for_each(|(choice, next)| *choice = next);
    }
    Interval::new(sum.lower().max(0.0), 1.0)
}

/// Bounds on the magnitude of a determinant that is at most 1, by Gaussian elimination.
fn determinant(mut matrix: Array2<Interval>) -> Interval {
    let (dim, mut product) = (matrix.nrows(), Interval::ONE);
    for column in 0..dim {
        let size = |row: &usize| matrix[[*row, column]].abs().lower();
        let best = (column..dim).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(column);
        (0..dim).for_each(|i| matrix.swap([column, i], [best, i]));
        let pivot = matrix[[column, column]];
        if pivot.contains(0.0) {
            // What is left is at most the product of its columns' sums.
            let sums =
                (column..dim).map(|i| (column..dim).map(|row| matrix[[row, i]].abs()).sum::<Interval>());
            return Interval::new(0.0, sums.fold(product, |product, sum| product * sum).upper().min(1.0));
        }
        product *= pivot.abs();
        for row in column + 1..dim {
            let factor = matrix[[row, column]] / pivot;
            for i in column + 1..dim {
                let change = factor * matrix[[column, i]];
                matrix[[row, i]] -= change;
            }
        }
    }
    if product.is_finite() { product } else { Interval::new(0.0, 1.0) }
}
