//! The rows of a linear program.

use super::row::Row;
use crate::vector::{binade, dot, largest};
use crate::wide::Wide;

/// An excess above this share of its terms has the right sign in plain `f64`.
const CLEAR_EXCESS: f64 = 1e-12;

/// `normal . x <= offset`, with only the nonzero entries of the normal, so that axis facets cost
/// the same in any dimension.
#[derive(Debug, Clone)]
pub struct HalfSpace {
    /// The nonzero entries of the normal, each with its axis.
    pub entries: Vec<(usize, f64)>,
    /// The right-hand side.
    pub offset: f64,
    /// The Euclidean length of the normal.
    pub length: f64,
}

impl HalfSpace {
    /// Exactly the same set, scaled to a length near 1 where that loses no bit.
    pub fn new<'a>(normal: impl IntoIterator<Item = &'a f64> + Copy, offset: f64) -> Self {
        let unit = binade(largest(normal.into_iter().copied()));
        let exact = normal.into_iter().copied().chain([offset]).all(|value| value / unit * unit == value);
        let scale = if exact { unit } else { 1.0 };
        let nonzero = normal.into_iter().enumerate().filter(|&(_, &value)| value != 0.0);
        Self {
            entries: nonzero.map(|(axis, value)| (axis, value / scale)).collect(),
            offset: offset / scale,
            length: normal.into_iter().map(|value| (value / unit).powi(2)).sum::<f64>().sqrt()
                * (unit / scale),
        }
    }

    /// The sum of the magnitudes of the terms at `point`: rounding the data moves the excess by a
    /// few `EPSILON` times this.
    pub fn magnitude(&self, point: &[Wide]) -> f64 {
        self.entries.iter().map(|&(axis, value)| (value * point[axis].high).abs()).sum::<f64>()
            + self.offset.abs()
    }

    /// The normal with all its `dim` entries.
    pub fn dense(&self, dim: usize) -> Vec<Wide> {
        let mut normal = vec![Wide::ZERO; dim];
        self.entries.iter().for_each(|&(axis, value)| normal[axis] = value.into());
        normal
    }
}

impl Row for HalfSpace {
    type Scalar = Wide;

    #[inline]
    fn offset(&self) -> f64 {
        self.offset
    }

    #[inline]
    fn length(&self) -> f64 {
        self.length
    }

    #[inline]
    fn entries(&self) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.entries.iter().copied()
    }

    #[inline]
    fn dot(&self, point: &[Wide]) -> Wide {
        let terms = self.entries.iter().filter(|&&(axis, _)| point[axis].high != 0.0);
        terms.map(|&(axis, value)| point[axis] * value.into()).sum()
    }

    #[inline]
    fn excess(&self, point: &[Wide], size: f64, offset: f64) -> f64 {
        let rough = self.entries.iter().map(|&(axis, value)| value * point[axis].high).sum::<f64>() - offset;
        if rough.abs() > CLEAR_EXCESS * self.length * size {
            rough
        } else {
            (self.dot(point) - offset.into()).high
        }
    }
}

/// `normal . x <= offset` with a dense normal of length 1, for programs in plain `f64`.
#[derive(Debug, Clone, Copy)]
pub struct UnitHalfSpace<'a> {
    /// One entry for each variable.
    pub normal: &'a [f64],
    /// The right-hand side.
    pub offset: f64,
}

impl Row for UnitHalfSpace<'_> {
    type Scalar = f64;

    #[inline]
    fn offset(&self) -> f64 {
        self.offset
    }

    #[inline]
    fn length(&self) -> f64 {
        1.0
    }

    #[inline]
    fn entries(&self) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.normal.iter().copied().enumerate()
    }

    #[inline(always)]
    fn dot(&self, point: &[f64]) -> f64 {
        // On so few entries, setting up a loop costs more than the products.
        match (self.normal, point) {
            ([a, b], [x, y]) => a * x + b * y,
            ([a, b, c], [x, y, z]) => a * x + b * y + c * z,
            ([a, b, c, d], [x, y, z, w]) => (a * x + c * z) + (b * y + d * w),
            _ => dot(self.normal, point),
        }
    }

    #[inline(always)]
    fn excess(&self, point: &[f64], _: f64, offset: f64) -> f64 {
        self.dot(point) - offset
    }
}

#[cfg(test)]
mod tests {
    use reach_testkit::Exact;

    use super::HalfSpace;

    /// Scaling the first entry to 1 would round the second, or the offset, or make the offset overflow.
    #[test]
    fn a_scaled_half_space_is_exactly_the_same_set() {
        for [first, second, offset] in
            [[1e300, 1e-20, 1.0], [1e300, 1.0, 1e-20], [1e-300, 1e-300, 1e20], [6.0, 0.1, 0.7]]
        {
            let row = HalfSpace::new(&[first, second], offset);
            let [(0, scaled_first), (1, scaled_second)] = row.entries[..] else { panic!("{row:?}") };
            for (scaled, given) in [(scaled_second, second), (row.offset, offset)] {
                assert_eq!(Exact::from(scaled) * first.into(), Exact::from(given) * scaled_first.into());
            }
        }
    }
}
