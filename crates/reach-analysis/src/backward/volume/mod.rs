//! Proved bounds on the share of its box that a cell fills.

mod convolution;
mod simplices;
mod types;

use reach_bounds::Cell;
use reach_numeric::Interval;
use reach_numeric::rounding::{TINY, gamma};

use self::types::Excess;
pub(super) use self::types::Volume;

/// A cell whose cuts read more axes than this is not cut into simplices, of which its box alone has their factorial.
const MOST_AXES: usize = 6;

/// The share of its own box that `cell` fills, along the axes on which that box has a width. At most `effort`
/// simplices are divided.
pub(super) fn share_of_box(cell: &Cell, effort: usize) -> Volume {
    let (lower, upper) = (cell.lower(), cell.upper());
    let is_read =
        |&axis: &usize| lower[axis] < upper[axis] && cell.cuts().any(|(normal, _)| normal[axis] != 0.0);
    let axes: Vec<_> = (0..cell.dim()).filter(is_read).collect();
    let cuts: Vec<_> = cell
        .cuts()
        .map(|(normal, offset)| {
            let magnitudes = (0..cell.dim()).map(|i| normal[i].abs() * lower[i].abs().max(upper[i].abs()));
            // The slopes' magnitudes sum to at most twice that of these terms.
            let size = 3.0 * magnitudes.sum::<f64>() + offset.abs();
            Excess {
                constant: normal.iter().zip(lower).map(|(n, x)| n * x).sum::<f64>() - offset,
                slopes: axes.iter().map(|&i| normal[i] * (upper[i] - lower[i])).collect(),
                size,
                error: gamma(cell.dim() + 1) * size + TINY,
            }
        })
        .collect();
    if cuts.is_empty() {
        return Volume { share: Interval::ONE, is_exact: true };
    }
    let mut known = Interval::new(0.0, 1.0);
    if !cuts.iter().all(|cut| cut.size < f64::MAX / 8.0 && cut.slopes.iter().all(|slope| slope.is_finite())) {
        return Volume { share: known, is_exact: false };
    }
    if axes.len() <= MOST_AXES {
        let volume = simplices::share(&cuts, effort);
        known = known.intersect(volume.share);
        if volume.is_exact {
            return Volume { share: known, is_exact: true };
        }
    }
    // The cell misses at most what each cut takes away, and keeps at most what any one leaves.
    let (mut least, mut most) = (Interval::ONE, known.upper());
    for share in cuts.iter().map(convolution::share) {
        least -= Interval::ONE - share;
        most = most.min(share.upper());
    }
    Volume { share: Interval::new(known.lower().max(least.lower()), most), is_exact: false }
}

#[cfg(test)]
mod tests;
