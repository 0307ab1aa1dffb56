use fastrand::Rng;

use super::{Outcome, Scalar, maximize};
use crate::linear_program::{HalfSpace, UnitHalfSpace};
use crate::vector::dot;
use crate::wide::widen;

/// The objective's maximum, or the name of another outcome.
fn value<S: Scalar>(outcome: Outcome<S>, objective: &[S]) -> Result<f64, &'static str> {
    match outcome {
        Outcome::Optimal(solution) => Ok(S::dot(objective, &solution.point).rounded()),
        Outcome::Unbounded => Err("unbounded"),
        Outcome::Infeasible => Err("infeasible"),
        Outcome::Failed => Err("failed"),
    }
}

fn in_both_precisions(rows: &[(Vec<f64>, f64)], objective: &[f64]) -> [Result<f64, &'static str>; 2] {
    let wide: Vec<_> = rows.iter().map(|(normal, offset)| HalfSpace::new(normal, *offset)).collect();
    let plain: Vec<_> =
        rows.iter().map(|(normal, offset)| UnitHalfSpace { normal, offset: *offset }).collect();
    [
        value(maximize(&wide, &widen(objective)), &widen(objective)),
        value(maximize(&plain, objective), objective),
    ]
}

/// The planes touch the unit sphere, so the maximum along each one's own normal is 1. Some come twice.
#[test]
fn both_precisions_reach_each_tangent_plane_of_a_sphere() {
    let mut rng = Rng::with_seed(1);
    for dim in 1..12 {
        let mut rows = Vec::new();
        for _ in 0..4 * dim {
            let normal: Vec<_> = (0..dim).map(|_| rng.f64() - 0.5).collect();
            let unit: Vec<_> = normal.iter().map(|entry| entry / dot(&normal, &normal).sqrt()).collect();
            rows.extend(vec![(unit, 1.0); rng.usize(1..3)]);
        }
        for found in rows.iter().flat_map(|(normal, _)| in_both_precisions(&rows, normal)) {
            assert!(found.is_ok_and(|value| (value - 1.0).abs() < 1e-10), "{found:?} with {dim} variables");
        }
    }
}

#[test]
fn both_precisions_tell_an_open_set_from_an_empty_one() {
    let slab = |width: f64| [(vec![0.6, 0.8], width), (vec![-0.6, -0.8], 0.0)];
    assert_eq!(in_both_precisions(&slab(1.0), &[1.0, 0.0]), [Err("unbounded"); 2]);
    assert_eq!(in_both_precisions(&slab(-1.0), &[0.6, 0.8]), [Err("infeasible"); 2]);
}
