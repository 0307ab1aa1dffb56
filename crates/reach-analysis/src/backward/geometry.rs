//! Cells of initial states, and the half-spaces that cut them.

use ndarray::{Array1, aview1};
use reach_bounds::{Bounds, Cell, Frame};
use reach_numeric::rounding::above;
use reach_polytope::Hyperrectangle;

/// The states with `normal * x <= offset`. Its numbers are finite.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Cut {
    pub(super) normal: Vec<f64>,
    pub(super) offset: f64,
}

impl Cut {
    /// A half-space of the first `states` axes of `frame`, outside of which and on whose boundary the plane
    /// `constant + slopes * point` may be zero or more. Within it, boundary included, the plane is negative for
    /// every value of the other axes.
    ///
    /// With `x = center + radius * point` and `normal = slopes / radius`, rounded, the plane exceeds `normal * x` by
    /// at most `constant - normal * center`, plus `u |slope|` for each state, plus `|slope|` for each other axis.
    pub(super) fn below(frame: &Frame, states: usize, (constant, slopes): (f64, &[f64])) -> Option<Self> {
        let (mut sum, mut size, mut normal) = (constant, constant.abs(), vec![0.0; states]);
        for (axis, &slope) in slopes.iter().enumerate() {
            let quotient = slope / frame.radius()[axis];
            size += slope.abs();
            if axis < states && quotient.is_normal() {
                normal[axis] = quotient;
                sum -= quotient * frame.center()[axis];
                size += (quotient * frame.center()[axis]).abs();
            } else {
                sum += slope.abs();
            }
        }
        let offset = -above(sum, size, slopes.len() + 2);
        offset.is_finite().then_some(Self { normal, offset })
    }

    /// Whether it is `other` but for rounding.
    pub(super) fn is_nearly(&self, other: &Self) -> bool {
        const ROUNDING: f64 = 1e-12;
        let size = self.normal.iter().map(|entry| entry.abs()).sum::<f64>();
        self.normal.iter().zip(&other.normal).all(|(a, b)| (a - b).abs() <= ROUNDING * size)
            && (self.offset - other.offset).abs() <= ROUNDING * self.offset.abs()
    }

    /// The other side, with the same boundary.
    pub(super) fn opposite(&self) -> Self {
        Self { normal: self.normal.iter().map(|entry| 0.0 - entry).collect(), offset: -self.offset }
    }
}

/// The part of a leaf's cell that is within some cuts.
#[derive(Debug, Clone)]
pub(super) struct Section {
    pub(super) cell: Cell,
    /// Those cuts. Without any, it is the whole cell.
    pub(super) cuts: Vec<Cut>,
}

impl Section {
    pub(super) fn heap_size(&self) -> usize {
        self.cell.heap_size() + self.cuts.len() * (size_of::<Cut>() + size_of::<f64>() * self.cell.dim() + 16)
    }
}

/// The working memory for linear programs over cells.
#[derive(Debug, Default)]
pub(super) struct Geometry {
    bounds: Bounds,
    slopes: Vec<f64>,
}

impl Geometry {
    /// Exactly the part of `cell` within `cuts`, in a box that fits it, unless it is proved empty.
    pub(super) fn within(&mut self, cell: &Cell, cuts: &[Cut]) -> Option<Cell> {
        let cut = |cell: &Cell, cut: &Cut| {
            cell.cut(aview1(&cut.normal), cut.offset).expect("a cut is finite and has the states' size")
        };
        let mut part = match cuts {
            [] => cell.clone(),
            [first, rest @ ..] => rest.iter().fold(cut(cell, first), |part, next| cut(&part, next)),
        };
        part.tighten_exactly(self.bounds.frame_mut()).then_some(part)
    }

    /// The same, with its cuts. The box of `cell` must fit it already.
    pub(super) fn section(&mut self, cell: &Cell, cuts: Vec<Cut>) -> Option<Section> {
        Some(Section { cell: if cuts.is_empty() { cell.clone() } else { self.within(cell, &cuts)? }, cuts })
    }

    /// A proved upper bound on `normal * x` over `cell`.
    pub(super) fn support(&mut self, cell: &Cell, normal: &[f64]) -> f64 {
        self.bounds.begin(cell, 0);
        let frame = self.bounds.frame_mut();
        let (mut sum, mut size) = (0.0, 0.0);
        self.slopes.clear();
        for ((entry, center), radius) in normal.iter().zip(frame.center()).zip(frame.radius()) {
            sum += entry * center;
            size += entry.abs() * (center.abs() + radius);
            self.slopes.push(entry * radius);
        }
        // The allowance for the radii covers the rounding of the slopes.
        frame.maximize(above(sum, size, normal.len() + 1), &self.slopes, f64::NEG_INFINITY)
    }

    /// About the state of `cell` that is furthest along `normal`.
    pub(super) fn vertex(&mut self, cell: &Cell, normal: &[f64]) -> Vec<f64> {
        self.support(cell, normal);
        located(self.bounds.frame(), cell, self.bounds.frame().point())
    }

    /// A state that is about as far from the boundary of `cell` as any is.
    pub(super) fn middle(&mut self, cell: &Cell) -> Vec<f64> {
        self.bounds.begin(cell, 0);
        let (frame, dim) = (self.bounds.frame_mut(), cell.dim());
        if !frame.has_cuts() {
            return frame.center().to_vec();
        }
        let mut planes = Vec::with_capacity((frame.cuts().len() + 2 * dim) * (dim + 1));
        for (slopes, offset) in frame.cuts() {
            planes.extend([offset].into_iter().chain(slopes.iter().map(|slope| -slope)));
        }
        for (axis, sign) in (0..dim).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
            planes.extend([1.0].into_iter().chain((0..dim).map(|i| if i == axis { sign } else { 0.0 })));
        }
        frame.balance(planes.chunks_exact(dim + 1).map(|plane| (plane[0], &plane[1..])), &mut self.slopes);
        located(frame, cell, frame.point())
    }
}

/// The input of the box of `cell` that a `point` of its frame stands for.
pub(super) fn located(frame: &Frame, cell: &Cell, point: &[f64]) -> Vec<f64> {
    let (lower, upper) = (cell.lower(), cell.upper());
    let entry = |axis: usize| {
        let x = frame.center()[axis] + frame.radius()[axis] * point.get(axis).copied().unwrap_or(0.0);
        x.max(lower[axis]).min(upper[axis])
    };
    (0..cell.dim()).map(entry).collect()
}

/// A proved upper bound on `normal * x` over the box of `cell`. It is exact along an axis.
pub(super) fn box_support(cell: &Cell, normal: &[f64]) -> f64 {
    let (lower, upper) = (cell.lower(), cell.upper());
    let (mut sum, mut size, mut weight, mut terms) = (0.0, 0.0, 0.0, 0);
    for (axis, &entry) in normal.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
        let term = entry * if entry > 0.0 { upper[axis] } else { lower[axis] };
        (sum, size, weight, terms) = (sum + term, size + term.abs(), entry.abs(), terms + 1);
    }
    if terms == 1 && weight == 1.0 { sum } else { above(sum, size, terms).min(f64::INFINITY) }
}

/// The box between two finite corners that are in order.
pub(super) fn boxed(lower: impl Into<Array1<f64>>, upper: impl Into<Array1<f64>>) -> Cell {
    Cell::new(&Hyperrectangle::new(lower.into(), upper.into()).expect("the corners come from cells"))
}

/// The inputs whose state is in `cell`, and whose other entries are between two `corners`.
pub(super) fn with_noise(cell: &Cell, corners: [&[f64]; 2]) -> Cell {
    if corners[0].is_empty() {
        return cell.clone();
    }
    let joined =
        |states: ndarray::ArrayView1<f64>, rest: &[f64]| Vec::from_iter(states.iter().chain(rest).copied());
    let whole = boxed(joined(cell.lower(), corners[0]), joined(cell.upper(), corners[1]));
    let zeros = vec![0.0; corners[0].len()];
    cell.cuts().fold(whole, |whole, (normal, offset)| {
        whole.cut(aview1(&joined(normal, &zeros)), offset).expect("the cuts come from a cell")
    })
}

/// The part of `cell` within the least box around `parts`, of which there is at least one.
pub(super) fn around<'a>(cell: &Cell, parts: impl Iterator<Item = &'a Cell> + Clone) -> Cell {
    let mut cell = cell.clone();
    for axis in 0..cell.dim() {
        let lower = parts.clone().map(|part| part.lower()[axis]).fold(f64::INFINITY, f64::min);
        let upper = parts.clone().map(|part| part.upper()[axis]).fold(f64::NEG_INFINITY, f64::max);
        if let Some([_, above]) = cell.split(axis, lower) {
            cell = above;
        }
        if let Some([below, _]) = cell.split(axis, upper) {
            cell = below;
        }
    }
    cell
}

/// The point that is this `share` of the way `from` one point `to` another, and within their box.
pub(super) fn toward(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(&a, &b)| (a + share * (b - a)).max(a.min(b)).min(a.max(b))).collect()
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use reach_testkit::Exact;

    use super::*;

    fn exact_dot(left: &[f64], right: &[f64]) -> Exact {
        left.iter().zip(right).fold(Exact::from(0.0), |sum, (&a, &b)| sum + Exact::from(a) * b.into())
    }

    #[test]
    fn a_plane_is_negative_all_over_the_half_space_below_it() {
        let (mut rng, mut bounds) = (Rng::with_seed(1), Bounds::default());
        for _ in 0..300 {
            let lower = [1e3 * rng.f64(), -rng.f64(), 0.0];
            bounds.begin(&boxed(lower.to_vec(), lower.map(|x| x + 0.01 + rng.f64()).to_vec()), 0);
            let (frame, constant, slopes) = (bounds.frame(), rng.f64(), [(); 3].map(|()| rng.f64() - 0.5));
            let cut = Cut::below(frame, 2, (constant, &slopes)).unwrap();
            // The plane is below `normal * x - offset` at each corner, and so in between.
            for corner in 0..8 {
                let point = [0, 1, 2].map(|axis| if corner >> axis & 1 == 1 { 1.0 } else { -1.0 });
                let steps = [0, 1].map(|axis| point[axis] * frame.radius()[axis]);
                let height = exact_dot(&cut.normal, frame.center()) + exact_dot(&cut.normal, &steps);
                assert!(exact_dot(&slopes, &point) + constant.into() + cut.offset.into() < height);
            }
        }
    }

    #[test]
    fn no_corner_is_beyond_a_support() {
        let (mut rng, mut geometry) = (Rng::with_seed(2), Geometry::default());
        for _ in 0..300 {
            let (lower, normal) = ([1e3 * rng.f64(), -1e3 * rng.f64()], [rng.f64(), rng.f64()]);
            let upper = lower.map(|x| x + 1e-6 * rng.f64());
            let cell = boxed(lower.to_vec(), upper.to_vec());
            assert!(exact_dot(&normal, &upper) <= box_support(&cell, &normal));
            assert!(exact_dot(&normal, &upper) <= geometry.support(&cell, &normal));
        }
    }
}
