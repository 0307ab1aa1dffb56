//! The rows of a linear program.

use ndarray::{ArrayView1, ArrayView2};

use super::wide::Wide;
use super::{binade, largest};

/// `normal . x <= offset`, with only the nonzero entries of the normal, so that axis facets cost
/// the same in any dimension.
#[derive(Debug, Clone)]
pub(crate) struct HalfSpace {
    pub(crate) entries: Vec<(usize, f64)>,
    pub(crate) offset: f64,
    pub(crate) length: f64,
}

impl HalfSpace {
    /// Exactly the same set, scaled to a length near 1 where that loses no bit.
    pub(crate) fn new(normal: ArrayView1<f64>, offset: f64) -> Self {
        let unit = binade(largest(normal.iter().copied()));
        let exact = normal.iter().chain([&offset]).all(|&value| value / unit * unit == value);
        let scale = if exact { unit } else { 1.0 };
        let nonzero = normal.iter().enumerate().filter(|&(_, &value)| value != 0.0);
        Self {
            entries: nonzero.map(|(axis, value)| (axis, value / scale)).collect(),
            offset: offset / scale,
            length: normal.iter().map(|value| (value / unit).powi(2)).sum::<f64>().sqrt() * (unit / scale),
        }
    }

    pub(crate) fn all(normals: ArrayView2<f64>, offsets: ArrayView1<f64>) -> Vec<Self> {
        normals.outer_iter().zip(offsets).map(|(normal, &offset)| Self::new(normal, offset)).collect()
    }

    pub(crate) fn dot(&self, point: &[Wide]) -> Wide {
        let terms = self.entries.iter().filter(|&&(axis, _)| point[axis].high != 0.0);
        terms.map(|&(axis, value)| point[axis] * value.into()).sum()
    }

    /// `normal . point - offset`, with the right sign down to about 1e-30 of the terms. `size` is
    /// the largest magnitude in `point`.
    pub(crate) fn excess(&self, point: &[Wide], size: f64, offset: f64) -> f64 {
        let rough = self.entries.iter().map(|&(axis, value)| value * point[axis].high).sum::<f64>() - offset;
        if rough.abs() > 1e-12 * self.length * size { rough } else { (self.dot(point) - offset.into()).high }
    }

    /// The sum of the magnitudes of the terms at `point`: rounding the data moves `excess` by a
    /// few `EPSILON` times this.
    pub(crate) fn magnitude(&self, point: &[Wide]) -> f64 {
        self.entries.iter().map(|&(axis, value)| (value * point[axis].high).abs()).sum::<f64>()
            + self.offset.abs()
    }

    pub(crate) fn dense(&self, dim: usize) -> Vec<Wide> {
        let mut normal = vec![Wide::ZERO; dim];
        self.entries.iter().for_each(|&(axis, value)| normal[axis] = value.into());
        normal
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use reach_testkit::Exact;

    use super::HalfSpace;

    /// Scaling the first entry to 1 would round the second, or the offset, or make the offset overflow.
    #[test]
    fn a_scaled_half_space_is_exactly_the_same_set() {
        for [first, second, offset] in
            [[1e300, 1e-20, 1.0], [1e300, 1.0, 1e-20], [1e-300, 1e-300, 1e20], [6.0, 0.1, 0.7]]
        {
            let row = HalfSpace::new(array![first, second].view(), offset);
            let [(0, scaled_first), (1, scaled_second)] = row.entries[..] else { panic!("{row:?}") };
            for (scaled, given) in [(scaled_second, second), (row.offset, offset)] {
                assert_eq!(Exact::from(scaled) * first.into(), Exact::from(given) * scaled_first.into());
            }
        }
    }
}
