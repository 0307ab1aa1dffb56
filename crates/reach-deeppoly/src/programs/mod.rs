//! Linear programs over a small cut cell, one in each lane of a vector.
//!
//! This is the dual simplex method of [`Frame::maximize`] with each choice made by a mask, so that all
//! lanes pivot together and nothing is mispredicted. Only [`certify`] has to be right. A lane that runs
//! into trouble is left to the frame.

mod tableau;
#[cfg(test)]
mod tests;

use pulp::{Simd, WithSimd};
use reach_bounds::Frame;
use reach_bounds::rounding::{TINY, gamma};

use self::tableau::{Tableau, norm, padded};
use crate::kernel::Vector;
use crate::matrix::Matrix;

/// With two axes the frame has a polygon. With many, or with many cuts, masks waste more than they save.
const AXES: std::ops::RangeInclusive<usize> = 3..=12;
const MOST_CUTS: usize = 24;

/// Whether [`Programs::maximize`] takes this frame.
#[inline(always)]
pub(crate) fn suits(frame: &Frame) -> bool {
    AXES.contains(&frame.dim()) && frame.cuts().len() <= MOST_CUTS
}

/// Maximises `slopes * point` in each lane, until its bound is at most `enough`.
pub(crate) struct Programs<'a, S: Simd> {
    pub(crate) frame: &'a Frame,
    pub(crate) slopes: &'a [S::f64s],
    pub(crate) enough: Vector<S>,
    pub(crate) point: &'a mut [S::f64s],
    pub(crate) memory: &'a mut Matrix,
}

impl<S: Simd> Programs<'_, S> {
    /// Returns proved bounds, which overflow makes infinite, and a vector that is positive in the lanes
    /// that are unfinished.
    #[inline(always)]
    pub(crate) fn maximize(self) -> [Vector<S>; 2] {
        // Spare columns are zero, and never enter.
        let simd = self.enough.0;
        match self.slopes.len() {
            ..=4 => simd.vectorize(Padded::<S, 4>(self)),
            5..=6 => simd.vectorize(Padded::<S, 6>(self)),
            7..=8 => simd.vectorize(Padded::<S, 8>(self)),
            _ => simd.vectorize(Padded::<S, 12>(self)),
        }
    }
}

/// The programs with `N` columns, so that the loops over those are unrolled.
struct Padded<'a, S: Simd, const N: usize>(Programs<'a, S>);

impl<S: Simd, const N: usize> WithSimd for Padded<'_, S, N> {
    type Output = [Vector<S>; 2];

    #[inline(always)]
    fn with_simd<T: Simd>(self, _: T) -> Self::Output {
        let Programs { frame, slopes, enough, point, memory } = self.0;
        let (zero, cuts) = (enough.fill(0.0), frame.cuts().len());
        let mut objective = [zero; N];
        objective.iter_mut().zip(slopes).for_each(|(entry, &slope)| entry.1 = slope);
        let mut tableau = Tableau::new(frame, objective, memory);
        // No bound rests on this margin. It leaves room below `enough` for the certificate's allowance.
        let enough = enough.plus(-16.0 * gamma(N + cuts), tableau.value);
        let mut unfinished = zero;
        for round in 0.. {
            let leaving = tableau.leaving(enough, unfinished);
            if !leaving.excess.any_positive() {
                break;
            } else if round > 2 * cuts + N {
                unfinished = unfinished + leaving.excess;
                break;
            }
            unfinished = unfinished + tableau.pivot(leaving);
        }
        for (axis, entry) in point.iter_mut().enumerate() {
            *entry = tableau.position(axis).1;
        }
        [
            certify(
                frame,
                objective,
                #[inline(always)]
                |cut| tableau.multiplier(cut),
            ),
            unfinished,
        ]
    }
}

/// Weak duality: for any `y >= 0`, `c x <= y b + (c - y A) x <= y b + |c - y A|` summed over the axes.
/// The bound is never NaN.
#[inline(always)]
fn certify<S: Simd, const N: usize>(
    frame: &Frame,
    mut residuals: [Vector<S>; N],
    multiplier: impl Fn(usize) -> Vector<S>,
) -> Vector<S> {
    let zero = residuals[0].fill(0.0);
    let (mut bound, mut size) = (zero, norm(residuals));
    for (cut, (slopes, offset)) in frame.cuts().enumerate() {
        let (y, slopes) = (multiplier(cut), padded::<N>(slopes));
        let y = zero.if_below(y, y, zero);
        for k in 0..N {
            residuals[k] = residuals[k].plus(-slopes[k], y);
        }
        (bound, size) = (bound.plus(offset, y), size.plus(offset.abs() + 1.0, y));
    }
    let bound = bound + norm(residuals) + zero.fill(TINY).plus(gamma(N + 2 * frame.cuts().len()), size);
    let infinity = zero.fill(f64::INFINITY);
    bound.if_below(infinity, bound, infinity)
}
