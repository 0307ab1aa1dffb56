//! The share of a cube of any dimension within one cut, from the distribution of a sum of uniform variables.
//!
//! Up to a reflection, the cut is `sum |slope_i| U_i <= room`, with each `U_i` uniform between 0 and 1. For a whole
//! number `k` and a grain `h`, `k h U` lies between `h D` and `h (D + 1)`, where `D` is uniform on `0..k`. Rounding
//! each slope up or down to whole grains bounds the sum by one of such `D`s, whose distribution is a convolution.

use reach_numeric::Interval;
use reach_numeric::rounding::gamma;
use reach_numeric::vector::binade;

use super::types::Excess;

/// About how many grains an average slope has.
const GRAINS: f64 = 128.0;

pub(super) fn share(cut: &Excess) -> Interval {
    let slopes = cut.slopes.iter().copied().filter(|&slope| slope != 0.0);
    let lowest = slopes.clone().map(|slope| Interval::point(slope.min(0.0))).sum::<Interval>();
    let room = -(Interval::around(cut.constant, cut.error) + lowest);
    let (count, total) = (slopes.clone().count() as f64, slopes.clone().map(f64::abs).sum::<f64>());
    let grain = total / (GRAINS * count);
    if !(grain.is_normal() && room.is_finite()) {
        return Interval::new(0.0, 1.0);
    }
    // Dividing by a power of two is exact, but for an underflow, which `max` and the interval cover.
    let grain = binade(grain);
    let (widths, room) = (slopes.map(|slope| slope.abs() / grain), room / Interval::point(grain));
    let lower = at_most(widths.clone().map(|width| width.ceil().max(1.0)), room.lower().floor() - count);
    let upper = at_most(widths.map(f64::floor).filter(|&width| width > 0.0), room.upper().floor());
    Interval::new(lower.lower().max(0.0), upper.upper().min(1.0))
}

/// The chance that a sum of variables, each uniform on `0..width`, is at most `limit`. All these are whole numbers.
fn at_most(widths: impl Iterator<Item = f64> + Clone, limit: f64) -> Interval {
    if limit < 0.0 {
        return Interval::ZERO;
    }
    if limit >= widths.clone().sum() {
        return Interval::ONE;
    }
    let (mut chances, mut sums) = (vec![1.0; limit as usize + 1], Vec::new());
    let (points, mut error) = (chances.len(), 0.0);
    for width in widths {
        sums.clear();
        sums.extend(chances.iter().scan(0.0, |sum, chance| {
            *sum += chance;
            Some(*sum)
        }));
        for (i, chance) in chances.iter_mut().enumerate() {
            *chance = (sums[i] - i.checked_sub(width as usize).map_or(0.0, |before| sums[before])) / width;
        }
        // A mean adds no error to its terms'. The two sums differ by `width` roundings, each at most `u points`.
        error += gamma(points);
    }
    Interval::around(chances[points - 1], error)
}
