//! Whether normals leave no direction open.

use std::cmp::Ordering;

use ndarray::{ArrayView1, ArrayView2};
use reach_numeric::linear_program::{HalfSpace, Outcome, Scalar, Tolerances, maximize_with};
use reach_numeric::wide::{Wide, narrow};

use crate::geometry::span::Span;

/// Normals that close a direction only by an angle below this owe that to rounding.
const MARGIN: f64 = 1e-12;
/// A normal at this angle to a span is clearly independent of it, without a linear program.
const CLEAR_ANGLE: f64 = 1e-4;

/// Whether every direction is a nonnegative mix of the rows of `normals`, so that any offsets give
/// a bounded set. Normals that pass are never refused as unbounded by [`Polytope`](crate::Polytope).
///
/// The answer is numerical. It errs towards `false` for normals that span only by an angle below
/// 1e-12, and is `false` if an entry is not finite.
pub fn spans_positively(normals: ArrayView2<f64>) -> bool {
    normals.ncols() > 0
        && normals.iter().all(|entry| entry.is_finite())
        && (has_all_axes(normals) || spans(normals, MARGIN))
}

/// [`spans_positively`], down to the precision of the arithmetic.
pub(crate) fn spans_without_margin(normals: ArrayView2<f64>) -> bool {
    spans_positively(normals) || spans(normals, Wide::NOISE)
}

fn has_all_axes(normals: ArrayView2<f64>) -> bool {
    let mut sides = vec![[false; 2]; normals.ncols()];
    for normal in normals.outer_iter() {
        let mut nonzero = normal.iter().enumerate().filter(|&(_, &entry)| entry != 0.0);
        if let (Some((axis, &entry)), None) = (nonzero.next(), nonzero.next()) {
            sides[axis][usize::from(entry < 0.0)] = true;
        }
    }
    sides.iter().all(|&side| side == [true; 2])
}

/// Normals span positively just if they have full rank and minus their sum is a nonnegative mix of
/// them. An optimal vertex for that objective shows both.
fn spans(normals: ArrayView2<f64>, angle: f64) -> bool {
    let dim = normals.ncols();
    let rows: Vec<_> = normals.outer_iter().map(|normal| HalfSpace::new(normal, 0.0)).collect();
    if pairs_have_full_rank(normals, &rows) {
        return true;
    }
    let mut objective = vec![Wide::ZERO; dim];
    for &(axis, entry) in rows.iter().flat_map(|row| &row.entries) {
        objective[axis] = objective[axis] - entry.into();
    }
    matches!(maximize_with(&rows, &objective, Tolerances { angle, ..Wide::TOLERANCES }), Outcome::Optimal(solution) if solution.is_vertex)
}

/// Most templates hold each normal with its opposite, and this test is far cheaper than the program.
fn pairs_have_full_rank(normals: ArrayView2<f64>, rows: &[HalfSpace]) -> bool {
    let compare = |a: ArrayView1<f64>, b: ArrayView1<f64>, sign: f64| {
        a.iter().copied().partial_cmp(b.iter().map(|entry| sign * entry)).unwrap_or(Ordering::Equal)
    };
    let mut sorted: Vec<_> = normals.outer_iter().collect();
    sorted.sort_by(|&a, &b| compare(a, b, 1.0));
    let is_first_of_pair = |normal| {
        compare(normal, normal, -1.0).is_gt()
            && sorted.binary_search_by(|&other| compare(other, normal, -1.0)).is_ok()
    };
    let (dim, mut span) = (normals.ncols(), Span::default());
    let paired = rows.iter().zip(normals.outer_iter()).filter(|&(_, normal)| is_first_of_pair(normal));
    let mut independent =
        paired.filter(|(row, _)| span.extend(narrow(&row.dense(dim)), CLEAR_ANGLE * row.length) > 0.0);
    independent.nth(dim - 1).is_some()
}
