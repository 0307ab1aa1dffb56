use approx::assert_abs_diff_eq;
use fastrand::Rng;
use ndarray::{Array2, array};
use proptest::prelude::*;
use reach_testkit::{seeded, uniform};

use super::*;

/// A matrix whose rank is the middle size, or less if an outer one is.
fn of_rank(rng: &mut Rng, rows: usize, rank: usize, columns: usize) -> Array2<f64> {
    let mut integers = |shape| (uniform::<ndarray::Ix2>(rng, shape) * 1000.0).round();
    rescaled(integers((rows, rank)).dot(&integers((rank, columns))))
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_inverse_meets_penroses_conditions(seed: u64, rows in 1..9_usize, rank in 0..9_usize, columns in 1..9_usize) {
        let matrix = of_rank(&mut Rng::with_seed(seed), rows, rank, columns);
        let Inverse { matrix: inverse, complement } = Inverse::new(matrix.view()).unwrap();
        let (on_range, on_rows) = (matrix.dot(&inverse), inverse.dot(&matrix));
        assert_abs_diff_eq!(on_range.dot(&matrix), matrix, epsilon = 1e-9);
        assert_abs_diff_eq!(on_rows.dot(&inverse), inverse, epsilon = 1e-9 * largest(&inverse));
        assert_abs_diff_eq!(on_rows, on_rows.t(), epsilon = 1e-9);
        assert_eq!(complement.nrows(), rows - rank.min(rows).min(columns));
        assert_abs_diff_eq!(on_range + complement.t().dot(&complement), Array2::eye(rows), epsilon = 1e-9);
    }

    #[test]
    fn rotations_factor_the_matrix(seed: u64, extra in 0..5_usize, rank in 0..9_usize, columns in 1..9_usize) {
        let matrix = of_rank(&mut Rng::with_seed(seed), columns + extra, rank, columns);
        let svd = jacobi::svd(matrix.view()).unwrap();
        assert_eq!(svd.rank(1e-13), rank.min(columns));
        assert_abs_diff_eq!((&svd.left.t() * &svd.values).dot(&svd.right), matrix, epsilon = 1e-14);
        assert_abs_diff_eq!(svd.left.dot(&svd.left.t()), Array2::eye(columns), epsilon = 1e-14);
        let right = svd.right.slice(s![..svd.rank(1e-13), ..]);
        assert_abs_diff_eq!(right.dot(&right.t()), Array2::eye(right.nrows()), epsilon = 1e-14);
    }

    #[cfg(feature = "lapack")]
    #[test]
    fn both_back_ends_give_the_same_inverse(seed: u64, extra in 0..9_usize, rank in 0..20_usize, columns in 1..20_usize) {
        let matrix = of_rank(&mut Rng::with_seed(seed), columns + extra, rank, columns);
        let (ours, theirs) = (jacobi::pseudo_inverse(matrix.view(), 1e-13).unwrap(), lapack::pseudo_inverse(matrix.view(), 1e-13).unwrap());
        assert_eq!(ours.1, theirs.1);
        assert_abs_diff_eq!(ours.0, theirs.0, epsilon = 1e-9 * largest(&theirs.0));
    }
}

#[test]
fn the_complement_is_the_last_column_of_householders_q() {
    // The reflection that takes (3, 4) to (-5, 0) has the columns (-0.6, -0.8) and (-0.8, 0.6).
    let complement = Inverse::new(array![[3.0], [4.0]].view()).unwrap().complement;
    assert_abs_diff_eq!(complement, array![[-0.8, 0.6]], epsilon = 1e-15);
}
