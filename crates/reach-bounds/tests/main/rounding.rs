use fastrand::Rng;
use proptest::prelude::*;
use reach_bounds::rounding::{above, add_up, cover, inflate};
use reach_testkit::{Exact, Numbers, seeded};

proptest! {
    #![proptest_config(seeded(2000))]

    /// A NaN is no claim.
    #[test]
    fn the_allowances_cover_a_sum_of_products(seed: u64, kind in 0..6_usize, n in 1..40_usize, fused: bool) {
        let mut rng = Rng::with_seed(seed);
        let [a, b] = [(); 2].map(|()| Numbers::ALL[kind].vector(&mut rng, n));
        let dot = |a: &ndarray::Array1<f64>, b: &ndarray::Array1<f64>| {
            let computed =
                a.iter().zip(b).fold(0.0, |sum, (a, &b)| if fused { a.mul_add(b, sum) } else { sum + a * b });
            (computed, Exact::dot(a, &Exact::all(b)))
        };
        let ((sum, exact), (size, exact_size)) = (dot(&a, &b), dot(&a.abs(), &b.abs()));
        let upper = above(sum, size, n);
        prop_assert!(upper.is_nan() || exact <= upper);
        prop_assert!(exact_size <= inflate(size, n));
        let upper = add_up(a[0], b[0]);
        prop_assert!(upper.is_nan() || Exact::from(a[0]) + b[0].into() <= upper);
    }

    #[test]
    fn a_centre_and_a_radius_cover_their_interval(seed: u64, kind in 0..6_usize) {
        let (lower, upper) = Numbers::ALL[kind].corners(&mut Rng::with_seed(seed), 1);
        let (center, radius) = cover(lower[0], upper[0]);
        for end in [lower[0], upper[0]] {
            prop_assert!((Exact::from(end) - center.into()).abs() <= radius);
        }
    }
}

/// Each term is just under half a unit in the last place, so every addition rounds the same way.
#[test]
fn the_allowance_covers_the_worst_case() {
    let terms: Vec<_> = [1.0].into_iter().chain([0.499 * f64::EPSILON; 1000]).collect();
    let (sum, exact) = (terms.iter().sum(), Exact::dot(&terms, &Exact::all(&[1.0; 1001])));
    assert!(exact > sum + 400.0 * f64::EPSILON && exact <= inflate(sum, terms.len()));
}
