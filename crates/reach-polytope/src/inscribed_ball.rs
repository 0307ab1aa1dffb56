//! The Chebyshev ball, which also tells whether half-spaces have a point in common.

use reach_numeric::linear_program::{HalfSpace, Outcome, Solution, maximize};
use reach_numeric::wide::{Wide, size};

use crate::SetError;

/// How far, relative to their terms, rounding may have pushed apart half-spaces that were meant to touch.
pub(crate) const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The largest ball in some half-spaces. Its radius is negative if rounding has left them empty.
#[derive(Debug)]
pub(crate) struct InscribedBall {
    pub(crate) center: Vec<Wide>,
    pub(crate) radius: f64,
}

impl InscribedBall {
    /// `None` if balls of every size fit.
    pub(crate) fn largest(rows: &[HalfSpace], dim: usize) -> Result<Option<Self>, SetError> {
        if rows.iter().any(|row| row.entries.is_empty() && row.offset < 0.0) {
            return Err(SetError::Empty);
        }
        let failed = SetError::Precision("a point of the polytope");
        let mut lifted = rows.to_vec();
        lifted.iter_mut().filter(|row| row.length > 0.0).for_each(|row| row.entries.push((dim, row.length)));
        let mut objective = vec![Wide::ZERO; dim + 1];
        objective[dim] = Wide::ONE;
        let Solution { point: mut center, multipliers, .. } = match maximize(&lifted, &objective) {
            Outcome::Optimal(solution) => solution,
            Outcome::Unbounded => return Ok(None),
            Outcome::Infeasible | Outcome::Failed => return Err(failed),
        };
        let radius = center.remove(dim).high;
        let radius = if radius.abs() <= 0.01 * Wide::NOISE * size(&center) { 0.0 } else { radius };
        // The multipliers are the rates at which the radius grows with each offset.
        let terms: f64 =
            multipliers.iter().map(|&(index, rate)| rate.high * rows[index].magnitude(&center)).sum();
        if -radius <= ROUNDING * terms {
            return Ok(Some(Self { center, radius }));
        }
        Err(if contradict(rows, dim, &multipliers) { SetError::Empty } else { failed })
    }
}

/// Whether the weighted rows add up to `0 <= negative` in every coordinate's own scale, which the
/// simplex method does not see to when the scales are far apart.
fn contradict(rows: &[HalfSpace], dim: usize, multipliers: &[(usize, Wide)]) -> bool {
    let (mut normal, mut terms, mut offset) = (vec![Wide::ZERO; dim], vec![0.0; dim], Wide::ZERO);
    for &(index, weight) in
        multipliers.iter().filter(|&&(index, weight)| weight.high * rows[index].length > Wide::NOISE)
    {
        offset = offset + weight * rows[index].offset.into();
        for &(axis, entry) in &rows[index].entries {
            normal[axis] = normal[axis] + weight * entry.into();
            terms[axis] += (weight.high * entry).abs();
        }
    }
    offset.high < 0.0
        && normal.iter().zip(terms).all(|(entry, terms)| entry.high.abs() <= f64::EPSILON * terms)
}
