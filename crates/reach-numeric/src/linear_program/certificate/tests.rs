use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use proptest::prelude::*;
use reach_testkit::{Exact, any_size, assert_at_most, dual_bound, seeded, uniform};

use super::{Certificate, HalfSpace};

/// `x + y <= 1` and `x - y <= GAP` meet where `x = (1 + GAP) / 2`, which is no float. Equal multipliers
/// of `1/2` prove that; smaller ones leave a residual.
const GAP: f64 = 1e-20;

fn radius_of_the_corner(multiplier: f64) -> Option<f64> {
    let rows = [HalfSpace::new(&[1.0, 1.0], 1.0), HalfSpace::new(&[1.0, -1.0], GAP)];
    Certificate::radius(&[Certificate::exact(
        &rows,
        &[1.0, 0.0],
        &[(0, multiplier.into()), (1, multiplier.into())],
    )])
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_certificate_is_at_least_the_exact_dual_bound(seed: u64, dim in 1..4_usize, count in 1..4_usize) {
        let rng = &mut Rng::with_seed(seed);
        let (normals, offsets) = (any_size(rng, (count, dim)), any_size(rng, count));
        let rows: Vec<_> = normals
            .outer_iter()
            .zip(&offsets)
            .map(|(normal, &offset)| HalfSpace {
                entries: normal.iter().copied().enumerate().collect(),
                offset,
                length: 1.0,
            })
            .collect();
        let (objective, weights) = (any_size(rng, dim).to_vec(), any_size(rng, count).to_vec());
        let multipliers: Vec<_> = weights.iter().map(|&weight| weight.into()).enumerate().collect();
        let exact = dual_bound(&objective, normals.as_slice().unwrap().chunks(dim).zip(offsets.clone()), &weights);
        let weighted = (0..count).map(|row| (weights[row], normals.row(row), offsets[row]));
        assert_at_most(exact.clone(), Certificate::rounded(weighted, &objective).bound(1.0));
        assert_at_most(exact, Certificate::exact(&rows, &objective, &multipliers).bound(1.0));
    }
}

#[test]
fn a_radius_holds_with_a_residual_of_up_to_a_half() {
    for multiplier in [0.5, 0.375, 0.25] {
        let corner = (Exact::from(1.0) + GAP.into()) * 0.5.into();
        assert_at_most(corner, radius_of_the_corner(multiplier).unwrap());
    }
}

#[test]
fn a_residual_above_a_half_proves_no_radius() {
    assert_eq!(radius_of_the_corner(0.25_f64.next_down()), None);
}

#[test]
fn a_rounded_certificate_bounds_its_exact_value_and_residual() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..200 {
        // The last row all but completes the objective, so that what remains is rounding.
        let (mut normals, weights): (Array2<f64>, Array1<f64>) =
            (uniform(rng, (4, 3)), uniform(rng, 4).abs());
        let (objective, offsets): (_, Array1<f64>) = (array![0.0, 1.0, 0.0], uniform(rng, 4));
        normals.row_mut(3).fill(0.0);
        let last = (&objective - &weights.dot(&normals)) / weights[3];
        normals.row_mut(3).assign(&last);

        let rows = (0..4).map(|row| (weights[row], normals.row(row), offsets[row]));
        let found = Certificate::rounded(rows, &objective.to_vec());
        let weighted = |column| Exact::dot(&weights, &Exact::all(column));
        let along = |axis: usize| (Exact::from(objective[axis]) - weighted(normals.column(axis))).abs();
        assert_at_most(weighted(offsets.view()), found.bound(0.0));
        assert_at_most(along(0) + along(1) + along(2), found.residual());
    }
}

#[test]
fn overflow_proves_no_radius() {
    for (normal, offset) in [(f64::NAN, 1.0), (0.5, f64::MAX)] {
        assert_eq!(Certificate::radius(&[Certificate::rounded([(2.0, &[normal], offset)], &[1.0])]), None);
    }
}
