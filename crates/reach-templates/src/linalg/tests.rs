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
        let svd = pure::svd(matrix.view()).unwrap();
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
        let (ours, theirs) = (pure::pseudo_inverse(matrix.view(), 1e-13).unwrap(), lapack::pseudo_inverse(matrix.view(), 1e-13).unwrap());
        assert_eq!(ours.1, theirs.1);
        assert_abs_diff_eq!(ours.0, theirs.0, epsilon = 1e-9 * largest(&theirs.0));
    }

    #[cfg(feature = "lapack")]
    #[test]
    fn both_back_ends_give_the_same_complement(seed: u64, extra in 1..9_usize, columns in 0..9_usize) {
        let mut matrix: Array2<f64> = uniform(&mut Rng::with_seed(seed), (columns + extra, columns));
        // Leading zeros are where sign conventions differ.
        matrix.row_mut(seed as usize % (columns + extra)).fill(0.0);
        let (ours, theirs) = (pure::complement(matrix.view()).unwrap(), lapack::complement(matrix.view()).unwrap());
        assert_abs_diff_eq!(ours, theirs, epsilon = 1e-9);
    }

    #[test]
    fn a_cholesky_factor_gives_the_matrix_back(seed: u64, size in 1..9_usize) {
        let root: Array2<f64> = uniform(&mut Rng::with_seed(seed), (size, size));
        let matrix = root.dot(&root.t()) + Array2::<f64>::eye(size) * 1e-3;
        let Cholesky { factor, inverse } = Cholesky::new(matrix.view()).unwrap();
        assert!(factor.indexed_iter().all(|((row, column), &entry)| column <= row || entry == 0.0));
        assert_abs_diff_eq!(factor.dot(&factor.t()), matrix, epsilon = 1e-13);
        assert_abs_diff_eq!(inverse.dot(&factor), Array2::eye(size), epsilon = 1e-11);
        #[cfg(feature = "lapack")]
        assert_abs_diff_eq!(pure::cholesky(matrix.view()).unwrap()[0], factor, epsilon = 1e-11);
    }
}

#[test]
fn the_complement_is_the_last_column_of_householders_q() {
    // The reflection that takes (3, 4) to (-5, 0) has the columns (-0.6, -0.8) and (-0.8, 0.6).
    let complement = Inverse::new(array![[3.0], [4.0]].view()).unwrap().complement;
    assert_abs_diff_eq!(complement, array![[-0.8, 0.6]], epsilon = 1e-15);
}

/// These kinds defeat an SVD that is careless with tiny or nearly equal singular values.
#[test]
fn the_svd_is_accurate_on_flat_graded_and_nearly_repeated_values() {
    let rng = &mut Rng::with_seed(1);
    for case in 0..400 {
        let (columns, rows) = (1 + case % 13, 1 + case % 13 + case % 7);
        let (tall, square): (Array2<f64>, Array2<f64>) =
            (uniform(rng, (rows, columns)), uniform(rng, (columns, columns)));
        let falling = |count: usize, digits: usize| {
            Array2::from_diag(&ndarray::Array1::logspace(10.0, 0.0, -(digits as f64), count))
        };
        let identity = Array2::from_shape_fn((rows, columns), |(row, column)| f64::from(row == column));
        for matrix in [
            Array2::ones((rows, columns)),
            (&tall * 1.6).round(),
            tall.dot(&falling(columns, 16)).dot(&square),
            falling(rows, case).dot(&tall),
            tall.dot(&falling(columns, case)),
            identity + &tall * 0.1_f64.powi(case as i32 % 17),
        ] {
            let matrix = rescaled(matrix);
            let svd = back_end::svd(matrix.view()).unwrap();
            assert_abs_diff_eq!((&svd.left.t() * &svd.values).dot(&svd.right), matrix, epsilon = 1e-13);
            assert_abs_diff_eq!(svd.left.dot(&svd.left.t()), Array2::eye(columns), epsilon = 1e-13);
            let complement = Inverse::new(matrix.view()).unwrap().complement;
            assert!(complement.dot(&matrix).iter().all(|entry| entry.abs() < 1e-12), "case {case}");
        }
    }
}

#[test]
fn only_a_finite_positive_definite_matrix_has_a_cholesky_factor() {
    let refused = [array![[1.0, 2.0], [2.0, 1.0]], array![[0.0]], array![[f64::NAN]], array![[1.0, 0.0]]];
    assert!(refused.iter().chain([&Array2::eye(0)]).all(|matrix| Cholesky::new(matrix.view()).is_none()));
}
