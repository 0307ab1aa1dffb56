//! Each allowance of a certificate, against exact arithmetic.

use fastrand::Rng;
use ndarray::{Array2, array};
use reach_testkit::{Exact, uniform};

use super::*;

#[test]
fn a_certificate_bounds_its_exact_value_and_residual() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..200 {
        // The last row all but completes the objective, so that what remains is rounding.
        let (mut normals, weights): (Array2<f64>, Array1<f64>) =
            (uniform(rng, (4, 3)), uniform(rng, 4).abs());
        let objective = array![0.0, 1.0, 0.0];
        normals.row_mut(3).fill(0.0);
        let last = (&objective - &weights.dot(&normals)) / weights[3];
        normals.row_mut(3).assign(&last);
        let faces = Polyhedron::new(normals, uniform(rng, 4)).unwrap();

        let found =
            Certificate::new(&faces, objective.view(), &weights.iter().copied().enumerate().collect());
        let weighted = |column: ArrayView1<f64>| Exact::dot(&weights, &Exact::all(column));
        let along =
            |axis: usize| (Exact::from(objective[axis]) - weighted(faces.normals().column(axis))).abs();
        assert!(weighted(faces.offsets()) <= found.value);
        assert!(along(0) + along(1) + along(2) <= found.residual);
    }
}

#[test]
fn a_bound_adds_the_residual_and_is_rounded_up() {
    let certificate = Certificate { value: 1.0, residual: 1e-20 };
    assert!(Exact::from(1.0) + Exact::from(1e-20) * 3.0.into() <= certificate.bound(3.0));
}

#[test]
fn the_radius_allows_for_the_residuals() {
    // `m <= 1 + m / 2` holds up to `m = 2`, and `m <= 1 + 0.6 m` beyond it.
    let radius = |residual| Certificate::radius([Certificate { value: 1.0, residual }].iter());
    assert_eq!([0.5, 0.6, f64::NAN].map(radius), [Some(2.0), None, None]);
}
