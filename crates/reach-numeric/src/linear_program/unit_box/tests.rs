use fastrand::Rng;
use proptest::prelude::*;
use reach_testkit::{Exact, any_size, assert_at_most, dual_bound, lost_in_a_sum, seeded, uniform};

use super::BoxProgram;

fn without_rows(dim: usize) -> BoxProgram {
    let mut program = BoxProgram::default();
    program.begin(dim);
    program
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_scaled_row_keeps_the_points_on_its_boundary(seed: u64, dim in 1..6_usize) {
        let rng = &mut Rng::with_seed(seed);
        let (slopes, point) = (any_size(rng, dim), Exact::all(&uniform(rng, dim)));
        let mut program = without_rows(dim);
        program.push(slopes.iter().copied(), Exact::dot(&slopes, &point).round_up());
        let (scaled, offset) = program.row(0);
        assert_at_most(Exact::dot(scaled, &point), offset);
    }

    #[test]
    fn a_certificate_is_at_least_the_exact_dual_bound(seed: u64, dim in 1..6_usize, rows in 1..5_usize) {
        let rng = &mut Rng::with_seed(seed);
        let mut program = without_rows(dim);
        for offset in uniform(rng, rows) {
            program.push(uniform(rng, dim).into_iter(), offset);
        }
        let objective = any_size(rng, dim).to_vec();
        (program.multipliers, program.work) = (any_size(rng, rows).to_vec(), vec![0.0; dim]);
        let exact = dual_bound(&objective, (0..rows).map(|j| program.row(j)), &program.multipliers);
        assert_at_most(exact, program.certify(dim, Some(&objective)));
    }
}

#[test]
fn the_maximum_over_the_box_keeps_the_terms_that_its_sum_loses() {
    let objective = lost_in_a_sum(100).to_vec();
    let upper = without_rows(100).maximize(&objective, f64::NEG_INFINITY, &mut Vec::new());
    assert_at_most(Exact::norm(&objective), upper);
}

/// The first corner's value is exactly enough, but its proved bound is above that.
#[test]
fn a_program_stops_early_only_with_a_bound_that_is_enough() {
    let mut program = without_rows(3);
    program.push([1.0; 3].into_iter(), 0.0);
    let upper = program.maximize(&[1.0; 3], 3.0, &mut Vec::new());
    assert!((0.0..=3.0).contains(&upper), "{upper}");
}
