use fastrand::Rng;
use ndarray::array;
use proptest::prelude::*;
use reach_testkit::{Exact, any_size, assert_at_most, dual_bound, seeded};

use super::{Certificate, HalfSpace};

/// `x + y <= 1` and `x - y <= HAIR` meet where `x = (1 + HAIR) / 2`, which is no float. Equal multipliers
/// of `1/2` prove that; smaller ones leave a residual.
const HAIR: f64 = 1e-20;

fn radius_of_the_corner(multiplier: f64) -> Option<f64> {
    let rows = HalfSpace::all(array![[1.0, 1.0], [1.0, -1.0]].view(), array![1.0, HAIR].view());
    Certificate::radius(&[Certificate::new(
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
        let exact = dual_bound(&objective, normals.as_slice().unwrap().chunks(dim).zip(offsets), &weights);
        assert_at_most(exact, Certificate::new(&rows, &objective, &multipliers).bound(1.0));
    }
}

#[test]
fn a_radius_holds_with_a_residual_of_up_to_a_half() {
    for multiplier in [0.5, 0.375, 0.25] {
        let corner = (Exact::from(1.0) + HAIR.into()) * 0.5.into();
        assert_at_most(corner, radius_of_the_corner(multiplier).unwrap());
    }
}

#[test]
fn a_residual_above_a_half_proves_no_radius() {
    assert_eq!(radius_of_the_corner(0.25_f64.next_down()), None);
}
