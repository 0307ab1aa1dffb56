//! A polytope's ranges and projections in plain `f64`, for those who print or draw thousands of them.

mod primal_simplex;

use std::cell::RefCell;

use ndarray::{Array1, ArrayView1};
use reach_numeric::linear_program::Certificate;

use self::primal_simplex::{Multipliers, PrimalSimplex};
use crate::{Polygon, Polyhedron, SetError};

/// A range or a projection is good enough if it errs by no more than this share of its width.
const PRECISION: f64 = 1e-7;

/// Proved bounds on some coordinates, by the argument of [`Certificate`].
///
/// That needs a bound on every coordinate, but only to multiply a residual. So the others first get rough
/// certificates, which take no program.
pub(crate) fn ranges(faces: &Polyhedron, member: ArrayView1<f64>, axes: &[usize]) -> Option<Vec<[f64; 2]>> {
    let mut simplex = PrimalSimplex::new(faces, member)?;
    let (dim, needs_programs) = (faces.dim(), !simplex.is_in_a_parallelotope());
    let mut solve = |axis: usize| {
        let [lower, upper] = directions(dim, axis).map(|objective| {
            if needs_programs {
                simplex.maximize(objective.view())?;
            }
            Some(certify(faces, objective.view(), &simplex.multipliers(objective.view(), false).0))
        });
        Some([lower?, upper?])
    };
    let wanted: Vec<_> = axes.iter().map(|&axis| solve(axis)).collect::<Option<_>>()?;
    let others: Vec<_> = (0..dim).filter(|axis| !axes.contains(axis)).collect();
    let bound = |others: &[[Certificate; 2]]| {
        let radius = Certificate::radius(wanted.iter().chain(others).flatten())?;
        let range = |[lower, upper]: &[Certificate; 2]| {
            let (least, greatest) = (0.0 - lower.bound(radius), upper.bound(radius));
            // Sides that cross prove that there is nothing to enclose.
            let range = [least.min(greatest), greatest];
            let is_sharp = (lower.residual() + upper.residual()) * radius <= PRECISION * (greatest - least);
            (least.is_finite() && greatest.is_finite()).then_some((range, is_sharp))
        };
        wanted.iter().map(range).collect::<Option<(Vec<_>, Vec<_>)>>()
    };
    if needs_programs
        && !others.is_empty()
        && let Some((ranges, sharp)) =
            rough(PrimalSimplex::new(faces, member)?, &others).and_then(|others| bound(&others))
        && !sharp.contains(&false)
    {
        return Some(ranges);
    }
    Some(bound(&others.into_iter().map(solve).collect::<Option<Vec<_>>>()?)?.0)
}

/// The projection on two coordinates, short of the true one by no more than about [`PRECISION`].
pub(crate) fn projection(faces: &Polyhedron, member: ArrayView1<f64>, axes: [usize; 2]) -> Option<Polygon> {
    let state = RefCell::new((PrimalSimplex::new(faces, member)?, Vec::<Array1<f64>>::new()));
    let furthest = |direction: ArrayView1<f64>| {
        let (simplex, known) = &mut *state.borrow_mut();
        let reached = simplex.maximize(direction).filter(|()| simplex.point.iter().all(|x| x.is_finite()));
        reached.ok_or(SetError::Precision("an extreme point of the polytope"))?;
        // Rounding differs from one visit of a vertex to the next, and must not pass for a new vertex.
        let height = |point: &[f64]| axes.iter().map(|&axis| direction[axis] * point[axis]).sum::<f64>();
        let rounding = |axis: usize| {
            let spread = known
                .iter()
                .fold(0.0, |most: f64, point| most.max((point[axis] - simplex.point[axis]).abs()));
            direction[axis].abs() * (PRECISION * spread + 4.0 * f64::EPSILON * simplex.point[axis].abs())
        };
        let enough = height(&simplex.point) - rounding(axes[0]) - rounding(axes[1]);
        if let Some(same) =
            known.iter().find(|point| point.as_slice().is_some_and(|point| height(point) >= enough))
        {
            return Ok(same.clone());
        }
        known.push(simplex.point.clone().into());
        Ok(simplex.point.clone().into())
    };
    Polygon::projection(faces.dim(), axes, furthest).ok()
}

/// Both signs of an axis.
fn directions(dim: usize, axis: usize) -> [Array1<f64>; 2] {
    [-1.0, 1.0].map(|sign| Array1::from_shape_fn(dim, |i| if i == axis { sign } else { 0.0 }))
}

/// Certificates for `axes` from one vertex and one program.
///
/// The vertex's active rows add up to any objective, but some weights may be negative. The program finds
/// rows that cancel their sum. A multiple of both, which adds up to zero, makes every weight positive.
fn rough(vertex: PrimalSimplex, axes: &[usize]) -> Option<Vec<[Certificate; 2]>> {
    let (faces, mut simplex) = (vertex.faces, vertex.clone());
    let away = residual(faces, Array1::zeros(faces.dim()).view(), &vertex.active());
    simplex.maximize(away.view())?;
    let (cancelling, _) = simplex.multipliers(away.view(), false);
    let lifted = |objective: Array1<f64>| {
        let (mut multipliers, lift) = vertex.multipliers(objective.view(), true);
        multipliers.extend(cancelling.iter().map(|&(row, weight)| (row, lift * weight)));
        certify(faces, objective.view(), &multipliers)
    };
    Some(axes.iter().map(|&axis| directions(faces.dim(), axis).map(lifted)).collect())
}

/// `objective` less the weighted normals.
fn residual(faces: &Polyhedron, objective: ArrayView1<f64>, multipliers: &Multipliers) -> Array1<f64> {
    let mut rest = objective.to_owned();
    multipliers.iter().for_each(|&(row, weight)| rest.scaled_add(-weight, &faces.normals().row(row)));
    rest
}

fn certify(faces: &Polyhedron, objective: ArrayView1<f64>, multipliers: &Multipliers) -> Certificate {
    let (normals, offsets) = (faces.normals(), faces.offsets());
    let rows = multipliers.iter().map(|&(row, weight)| (weight, normals.row(row), offsets[row]));
    Certificate::rounded(rows, &objective.to_vec())
}
