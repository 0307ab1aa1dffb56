//! Polytopes along the principal axes of some states, and the zonotopes over which they are searched.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate};
use reach_numeric::Interval;
use reach_polytope::Zonotope;
use reach_templates::linalg::principal_axes;

use super::tuning::{LEAST_SPREAD, THICKNESS};

/// A cover's generators are longer than they would be without rounding by this share.
const SLACK: f64 = 1e-6;
/// None is shorter than this share of the longest, so that the slack covers the others' rounding.
const THINNEST: f64 = 1e-6;

/// Normals that suit a cloud of states. They are of unit length once each state is divided by its spread.
#[derive(Debug, Clone)]
pub(crate) struct Shape {
    /// The principal axes, then their opposites, and then any others.
    normals: Array2<f64>,
    /// In its rows, about the columns of the inverse of the axes.
    duals: Array2<f64>,
    spreads: Array1<f64>,
}

/// The states `center + z generators` with `|z| <= 1` and `normals z <= offsets`.
#[derive(Debug)]
pub(crate) struct Cover {
    pub(super) center: Array1<f64>,
    pub(super) generators: Array2<f64>,
    pub(super) normals: Array2<f64>,
    pub(super) offsets: Array1<f64>,
}

impl Shape {
    /// For the states in the rows of `cloud`, if they are finite. `sizes` are typical magnitudes of the states.
    pub(crate) fn around(cloud: ArrayView2<f64>, sizes: ArrayView1<f64>) -> Option<Self> {
        let mean = cloud.mean_axis(Axis(0)).filter(|mean| mean.iter().all(|x| x.is_finite()))?;
        let spreads = Array1::from_shape_fn(mean.len(), |i| {
            let [least, greatest] = range(cloud.column(i));
            (greatest - least).max(LEAST_SPREAD.0 * (sizes[i] + mean[i].abs())).max(LEAST_SPREAD.1)
        });
        spreads.iter().all(|spread| spread.is_finite()).then_some(())?;
        // The extra rows favour no direction, and give any cloud full rank.
        let rows = concatenate![Axis(0), (&cloud - &mean) / &spreads, Array2::eye(mean.len()) * THICKNESS];
        let axes = principal_axes(rows.as_standard_layout().into_owned()).ok()?;
        let normals = &axes / &spreads;
        Some(Self { normals: concatenate![Axis(0), normals, -&normals], duals: axes * &spreads, spreads })
    }

    /// Adds the states' own axes.
    pub(crate) fn with_box(self) -> Self {
        let axes = Array2::from_diag(&self.spreads.recip());
        Self { normals: concatenate![Axis(0), self.normals, axes, -&axes], ..self }
    }

    /// Adds normals between each two principal axes, which cut the corners off a round `cloud`.
    pub(crate) fn with_diagonals(mut self, cloud: ArrayView2<f64>) -> Self {
        let (widths, states) = (self.extent(cloud).widths + THICKNESS, self.spreads.len());
        // The plane has room for more.
        let slopes: &[f64] = if states == 2 { &[0.4, 1.0, 2.5] } else { &[1.0] };
        for (i, j) in (0..2 * states).flat_map(|i| (0..i).map(move |j| (i, j))) {
            for slope in slopes.iter().filter(|_| i != j + states) {
                let (a, b) = (slope / widths[i], 1.0 / widths[j]);
                let normal = (&self.normals.row(i) * a + &self.normals.row(j) * b) / a.hypot(b);
                self.normals = concatenate![Axis(0), self.normals, normal.insert_axis(Axis(0))];
            }
        }
        self
    }

    pub(crate) fn normals(&self) -> ArrayView2<'_, f64> {
        self.normals.view()
    }

    /// How far `cloud` reaches along each normal.
    pub(crate) fn extent(&self, cloud: ArrayView2<f64>) -> Extent {
        let heights = self.normals.dot(&cloud.t());
        let ranges: Vec<_> = heights.rows().into_iter().map(range).collect();
        Extent {
            greatest: ranges.iter().map(|range| range[1]).collect(),
            widths: ranges.iter().map(|range| range[1] - range[0]).collect(),
        }
    }

    /// A set that is proved to hold every state with `normals x <= offsets`.
    ///
    /// Let `N` be the axes, `G` have the generators in its columns, and `|N_i (x - center)| <= r_i` in the polytope. If
    /// `(N G)_ii - sum over j != i of |(N G)_ij| >= r_i > 0` for each `i`, then `N G` is invertible, so
    /// `x = center + G z` for some `z`. At its largest entry, `r_i |z_i| <= |(N G z)_i| <= r_i`.
    pub(crate) fn cover(&self, offsets: ArrayView1<f64>) -> Option<Cover> {
        let states = self.spreads.len();
        let middles = Array1::from_shape_fn(states, |i| offsets[i].midpoint(-offsets[states + i]));
        let center = middles.dot(&self.duals);
        let room =
            |row: usize| (Interval::point(offsets[row]) - dot(self.normals.row(row), center.view())).upper();
        let rooms: Vec<_> = (0..offsets.len()).map(room).collect();
        rooms.iter().all(|room| room.is_finite()).then_some(())?;
        let radii = Array1::from_shape_fn(states, |i| rooms[i].max(rooms[states + i]));
        let least = THINNEST * radii.fold(THINNEST, |longest, &radius| longest.max(radius));
        let radii = radii.mapv(|radius| radius.max(least));
        let generators = &self.duals * &(&radii * (1.0 + SLACK)).insert_axis(Axis(1));
        let on_generators = |row: usize| generators.outer_iter().map(move |g| dot(self.normals.row(row), g));

        for i in 0..states {
            let signed = |(j, entry): (usize, Interval)| if i == j { entry } else { -entry.abs() };
            let dominance: Interval = on_generators(i).enumerate().map(signed).sum();
            (dominance.lower() >= radii[i]).then_some(())?;
        }
        // With `a = normal G` rounded to `m`: `m z <= a z + sum of |m - a| <= room + sum of |m - a|`.
        let (mut normals, mut cut_offsets) = (Vec::new(), Vec::new());
        for (row, &room) in rooms.iter().enumerate().skip(2 * states) {
            let (entries, errors): (Vec<_>, Vec<_>) =
                on_generators(row).map(|a| a.center_and_radius()).unzip();
            let offset = errors.into_iter().chain([room]).map(Interval::point).sum::<Interval>().upper();
            if offset < entries.iter().map(|entry| entry.abs()).sum() {
                normals.extend(entries);
                cut_offsets.push(offset);
            }
        }
        let normals = Array2::from_shape_vec((cut_offsets.len(), states), normals).ok()?;
        Some(Cover { center, generators, normals, offsets: cut_offsets.into() })
    }
}

impl Cover {
    /// The same without its cuts, which can only be larger.
    pub(crate) fn zonotope(self) -> Option<Zonotope> {
        Zonotope::new(self.center, self.generators).ok()
    }

    /// The width of its zonotope along each state.
    pub(super) fn widths(&self) -> Array1<f64> {
        2.0 * self.generators.abs().sum_axis(Axis(0))
    }
}

/// For each normal of a shape, the greatest height of some states, and by how much that exceeds the least.
#[derive(Debug)]
pub(crate) struct Extent {
    pub(crate) greatest: Array1<f64>,
    pub(crate) widths: Array1<f64>,
}

fn range(values: ArrayView1<f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, greatest], &x| [least.min(x), greatest.max(x)])
}

fn dot(left: ArrayView1<f64>, right: ArrayView1<f64>) -> Interval {
    left.iter().zip(right).map(|(&a, &b)| Interval::point(a) * Interval::point(b)).sum()
}

#[cfg(test)]
mod tests;
