use ndarray::Array2;
use proptest::prelude::*;
use reach_testkit::{Exact, any_number, seeded};

use super::Products;
use crate::forms::Forms;
use crate::forms::oracle::{measured, on_every_kernel};

/// The constant, two axes, their three products, and one more symbol.
const ROWS: usize = 7;

/// The greatest value that the first form allows at `(x, y)`.
fn upper_at(forms: &Forms, [x, y]: [f64; 2]) -> Exact {
    let product = |a: f64, b: f64| Exact::from(a) * b.into();
    let square = |a: f64| product(2.0 * a, a) - 1.0.into();
    let symbols = [1.0.into(), x.into(), y.into(), square(x), product(x, y), square(y), 1.0.into()];
    Exact::dot(&Vec::from_iter(forms.terms.column(0, 0)), &symbols) + forms.error[0].into()
}

fn linearised(terms: &Array2<f64>, error: f64, kernel: crate::kernel::Kernel) -> [Forms; 2] {
    let (mut products, mut after) = (Products::default(), measured(terms, &[error], kernel));
    products.begin(2, &[0, 1], true);
    products.linearise(&mut after, kernel);
    [measured(terms, &[error], kernel), after]
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_linearised_form_is_nowhere_lower(seed: u64) {
        on_every_kernel(seed, |rng, kernel| {
            let terms = Array2::from_shape_simple_fn((ROWS, 1), || any_number(rng));
            let [before, after] = linearised(&terms, any_number(rng).abs(), kernel);
            let coordinates = [-1.0, 1.0, 0.0, 2.0 * rng.f64() - 1.0];
            for point in coordinates.into_iter().flat_map(|x| coordinates.map(|y| [x, y])) {
                assert!(upper_at(&before, point) <= upper_at(&after, point), "at {point:?}");
            }
        });
    }
}

#[test]
fn a_form_that_is_greatest_at_a_corner_is_bounded_by_its_value_there() {
    let terms = Array2::from_shape_vec((ROWS, 1), vec![0.0, 1.0, -2.0, -0.1, 0.3, -0.2, 0.0]).unwrap();
    on_every_kernel(0, |_, kernel| {
        let [before, after] = linearised(&terms, 0.0, kernel);
        assert!(before.upper[0] > 3.6 && (2.4..2.4 + 1e-12).contains(&after.upper[0]));
    });
}
