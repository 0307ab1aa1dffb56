//! Wolfe's algorithm, from "Finding the nearest point in a polytope" (1976).

use ndarray::{ArrayView1, ArrayView2};
use reach_numeric::vector::{binade, largest};

use crate::SetError;
use crate::error::{finite, require_points, require_vector};
use crate::geometry::span::{Span, difference, dot};

/// Lengths below this, relative to the points' distances from the target, are rounding.
const NOISE: f64 = 4.0 * f64::EPSILON;

/// The point nearest to `target` in the convex hull of `points`, which has one in each row, as
/// the indices of a few rows and their weights.
///
/// It needs no facets, so it is quick in any dimension. The point is approximate, but no weight is
/// negative and they add up to 1 but for rounding, so a caller can prove a distance from them.
///
/// # Errors
/// If there is no point, the lengths differ, or an entry is not finite.
pub fn nearest_weights(
    points: ArrayView2<f64>,
    target: ArrayView1<f64>,
) -> Result<Vec<(usize, f64)>, SetError> {
    require_points(points)?;
    require_vector("the target", target, points.ncols())?;
    let relative = &points - &target;
    let unit = binade(finite("the nearest point", largest(relative.iter().copied()))?);
    let scaled: Vec<_> = relative.iter().map(|x| x / unit).collect();
    let scaled: Vec<_> = scaled.chunks_exact(target.len()).collect();

    let least = |key: &dyn Fn(&[f64]) -> f64| {
        let keys = scaled.iter().map(|point| key(point)).enumerate();
        keys.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
    };
    let first = least(&|point| dot(point, point));
    let (mut mix, mut nearest) = (vec![(first, 1.0)], scaled[first].to_vec());
    // Each round shortens `nearest`, so no mix comes twice; the limit is for rounding's sake.
    for _ in 0..100 * (target.len() + 10) {
        let (next, squared) = (least(&|point| dot(point, &nearest)), dot(&nearest, &nearest));
        if squared <= NOISE * NOISE || squared - dot(scaled[next], &nearest) <= NOISE * squared.sqrt() {
            break;
        }
        let Some(better) = descend(&scaled, mix.iter().copied().chain([(next, 0.0)]).collect()) else {
            break;
        };
        (mix, nearest) = better;
    }
    Ok(mix)
}

/// Points, by index, with weights that add up to 1.
type Mix = Vec<(usize, f64)>;

/// Moves towards the origin's foot on the points' plane, dropping each point whose weight runs out.
fn descend(points: &[&[f64]], mut mix: Mix) -> Option<(Mix, Vec<f64>)> {
    loop {
        let (goal, foot) = foot(points, &mix)?;
        let negative = (0..mix.len()).filter(|&i| goal[i] < 0.0);
        let stops = negative.map(|i| (i, mix[i].1 / (mix[i].1 - goal[i])));
        let stop = stops.min_by(|a, b| a.1.total_cmp(&b.1));
        let share = stop.map_or(1.0, |(_, share)| share);
        mix.iter_mut()
            .zip(goal)
            .for_each(|((_, weight), goal)| *weight = (*weight + share * (goal - *weight)).max(0.0));
        match stop {
            Some((spent, _)) => mix.remove(spent),
            None => return Some((mix, foot)),
        };
    }
}

/// The weights and the place of the origin's foot; `None` if the points are not independent.
fn foot(points: &[&[f64]], mix: &Mix) -> Option<(Vec<f64>, Vec<f64>)> {
    let base = points[mix[0].0];
    let sides: Vec<_> = mix[1..].iter().map(|&(index, _)| difference(points[index], base)).collect();
    let mut span = Span::default();
    if sides.iter().any(|side| span.extend(side.clone(), NOISE) == 0.0) {
        return None;
    }
    // Back-substitution in the QR factors of the sides.
    let (mut weights, mut rest) = (vec![0.0; mix.len()], base.to_vec());
    for (i, (unit, side)) in span.units(base.len()).zip(&sides).enumerate().rev() {
        weights[i + 1] = -dot(unit, &rest) / dot(unit, side);
        rest.iter_mut().zip(side).for_each(|(x, step)| *x += weights[i + 1] * step);
    }
    weights[0] = 1.0 - weights.iter().sum::<f64>();
    span.reject(&mut rest);
    Some((weights, rest))
}
