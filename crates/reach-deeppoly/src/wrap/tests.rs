use fastrand::Rng;
use ndarray::{Array2, array, s};
use proptest::prelude::*;
use reach_testkit::{Exact, any_size, lost_in_a_sum, seeded, uniform};

use super::Wrap;
use crate::forms::Forms;
use crate::forms::oracle::{Quantity, any_forms, measured, on_every_kernel};
use crate::kernel::Kernel;
use crate::matrix::{LANES, Matrix};
use crate::origins::Origins;

fn support(forms: &Forms, normal: &[f64]) -> Exact {
    Quantity::sum(0.0, normal, &Quantity::all(forms, normal.len())).maximum()
}

/// Checks along the axes, across each symbol of the result, and in any direction.
#[track_caller]
fn assert_encloses(rng: &mut Rng, before: &Forms, after: &Forms) {
    let across = (0..after.terms.rows()).map(|row| [after.terms[row][1], -after.terms[row][0]]);
    for normal in across.chain([[1.0, 0.0], [0.0, -1.0], [rng.f64(), rng.f64() - 0.5]]) {
        assert!(support(before, &normal) <= support(after, &normal), "along {normal:?}");
    }
}

fn wrapped(forms: &Forms, kept: usize, kernel: Kernel) -> Forms {
    let (mut after, mut origins) = (Forms::default(), Origins::default());
    after.copy_from(forms);
    origins.begin(2, 0);
    Wrap::default().apply((&mut after, 2), 2..2 + kept, &mut origins, kernel);
    assert_eq!(after.terms.rows(), 4 + kept);
    after
}

/// Wraps the rows of `generators` along `directions`, which need not be orthonormal.
fn check_along(rng: &mut Rng, generators: &Array2<f64>, directions: &Array2<f64>, kernel: Kernel) {
    let ones = || vec![1.0; LANES];
    let mut wrap = Wrap { units: ones(), scales: ones(), vector: ones(), ..Wrap::default() };
    wrap.wrapped = measured(generators, &[0.0; 2], kernel);
    wrap.directions = Matrix::from_fn(2, 2, |k, j| directions[[k, j]]);
    wrap.next.zeros(3, 2);
    wrap.enclose(2, 1, kernel);
    let mut terms = Array2::zeros((1 + generators.nrows(), 2));
    terms.slice_mut(s![1.., ..]).assign(generators);
    assert_encloses(rng, &measured(&terms, &[0.0; 2], kernel), &wrap.next);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn wrapping_keeps_every_point_and_the_axes(seed: u64, kept in 0..3_usize) {
        on_every_kernel(seed, |rng, kernel| {
            let before = any_forms(rng, 9, 2, kernel);
            let after = wrapped(&before, kept, kernel);
            assert_encloses(rng, &before, &after);
            assert!((0..2).all(|row| after.terms[row] == before.terms[row]));
        });
    }

    #[test]
    fn any_directions_are_sound(seed: u64) {
        on_every_kernel(seed, |rng, kernel| {
            let (generators, directions) = (any_size(rng, (3, 2)), any_size(rng, (2, 2)));
            check_along(rng, &generators, &directions, kernel);
            // The generators are along the one direction, so what is left of them is all rounding.
            let (sin, cos) = rng.f64().sin_cos();
            let generators = uniform(rng, (3, 1)) * array![cos, sin];
            check_along(rng, &generators, &array![[cos, sin], [0.0, 0.0]], kernel);
        });
    }
}

#[test]
fn wrapping_keeps_the_symbols_that_their_sum_loses() {
    let mut generators = Array2::zeros((200, 2));
    generators.column_mut(0).assign(&lost_in_a_sum(200));
    on_every_kernel(0, |rng, kernel| {
        for directions in [Array2::eye(2), Array2::zeros((2, 2))] {
            check_along(rng, &generators, &directions, kernel);
        }
    });
}

#[test]
fn a_thin_slanted_set_stays_thin() {
    on_every_kernel(1, |rng, kernel| {
        let terms = uniform(rng, (40, 1)) * array![1.0, 1.0] + uniform(rng, (40, 2)) * 1e-6;
        assert!(support(&wrapped(&measured(&terms, &[0.0; 2], kernel), 0, kernel), &[1.0, -1.0]) < 1e-4);
    });
}
