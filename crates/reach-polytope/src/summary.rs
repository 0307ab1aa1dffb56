//! What every question about a polytope starts from: a proved box, and a point inside.

use ndarray::Array1;
use reach_numeric::directed::{quotient_up, sum_up};
use reach_numeric::linear_program::{Certificate, HalfSpace, Outcome, Row, Solution, maximize};
use reach_numeric::wide::{Wide, mean, narrow, widen};

use crate::inscribed_ball::{InscribedBall, ROUNDING};
use crate::{Hyperrectangle, Polyhedron, SetError};

#[derive(Debug)]
pub(crate) struct Summary {
    /// The polytope's half-spaces, moved outwards if rounding has left no point in them.
    pub(crate) rows: Vec<HalfSpace>,
    pub(crate) bounds: Hyperrectangle,
    pub(crate) inner: Array1<f64>,
    /// Whether `bounds` is the polytope itself, rounded outwards.
    pub(crate) is_box: bool,
    /// Whether no ball fits in the polytope.
    pub(crate) is_flat: bool,
}

impl Summary {
    pub(crate) fn new(faces: &Polyhedron) -> Result<Self, SetError> {
        let (dim, mut rows) = (faces.dim(), faces.rows());
        if let Some(bounds) = as_box(&rows, dim) {
            return Ok(Self {
                rows,
                inner: bounds.center(),
                is_flat: bounds.is_flat(),
                bounds,
                is_box: true,
            });
        }
        let ball = InscribedBall::largest(&rows, dim)?.ok_or(SetError::Unbounded)?;
        if ball.radius < 0.0 {
            rows.iter_mut().for_each(|row| row.offset = sum_up(row.offset, -2.0 * ball.radius * row.length));
        }
        let (mut certificates, mut extremes) = (Vec::new(), Vec::new());
        for (axis, sign) in (0..dim).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
            let mut objective = vec![0.0; dim];
            objective[axis] = sign;
            let solution = optimum(&rows, &objective)?;
            certificates.push(Certificate::exact(&rows, &objective, &solution.multipliers));
            extremes.push(solution.point);
        }
        let unproved = SetError::Precision("a box around the polytope");
        let radius = Certificate::radius(&certificates).ok_or(unproved.clone())?;
        let sides = certificates.chunks(2).map(|pair| (0.0 - pair[0].bound(radius), pair[1].bound(radius)));
        // Sides that cross prove that there is nothing to enclose.
        let (lower, upper): (Vec<_>, Vec<_>) = sides.map(|(lower, upper)| (lower.min(upper), upper)).unzip();
        let bounds = Hyperrectangle::new(lower.into(), upper.into()).map_err(|_| unproved)?;

        // The ball may sit at one end of a long set, and the mean of the extremes on a facet.
        let middle = mean(extremes.iter(), dim);
        let is_deep = |row: &HalfSpace| {
            (Wide::from(row.offset) - row.dot(&middle)).high
                >= 0.5 * ball.radius * row.length - ROUNDING * row.magnitude(&middle)
        };
        let blend = mean([&middle, &ball.center].into_iter(), dim);
        let candidates = [if rows.iter().all(is_deep) { &middle } else { &blend }, &ball.center];
        let rounded = |point: &Vec<Wide>| Array1::from(narrow(point));
        let mut members = candidates.into_iter().chain(&extremes).map(rounded);
        let inner = members.find(|point| faces.contains(point.view()) == Ok(true));
        Ok(Self {
            inner: inner.unwrap_or_else(|| rounded(candidates[0])),
            rows,
            bounds,
            is_box: false,
            is_flat: ball.radius <= 0.0,
        })
    }
}

/// The optimum over half-spaces that are known to be bounded and to hold a point.
pub(crate) fn optimum(rows: &[HalfSpace], objective: &[f64]) -> Result<Solution<Wide>, SetError> {
    match maximize(rows, &widen(objective)) {
        Outcome::Optimal(solution) => Ok(solution),
        _ => Err(SetError::Precision("an extreme point of the polytope")),
    }
}

/// The box, rounded outwards, if the rows are all axis facets and do form one.
pub(crate) fn as_box(rows: &[HalfSpace], dim: usize) -> Option<Hyperrectangle> {
    let mut lower = Array1::from_elem(dim, f64::NEG_INFINITY);
    let mut upper = Array1::from_elem(dim, f64::INFINITY);
    for row in rows {
        let [(axis, entry)] = row.entries[..] else { return None };
        let reach = quotient_up(row.offset, entry.abs());
        if entry > 0.0 {
            upper[axis] = upper[axis].min(reach);
        } else {
            lower[axis] = lower[axis].max(0.0 - reach);
        }
    }
    Hyperrectangle::new(lower, upper).ok()
}
