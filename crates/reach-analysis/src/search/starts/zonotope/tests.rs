use fastrand::Rng;
use ndarray::array;
use reach_testkit::{Exact, uniform};

use super::*;

#[test]
fn the_weights_of_an_error_are_within_their_bounds_however_narrow_the_basis() {
    let (mut rng, mut proved) = (Rng::with_seed(1), 0);
    for _ in 0..2000 {
        let first: Array1<f64> = uniform(&mut rng, 2);
        let second = &first + uniform(&mut rng, 2) * 10f64.powi(-rng.i32(0..18));
        let errors = uniform(&mut rng, 2).abs();
        let generators = array![[first[0], first[1]], [second[0], second[1]]];
        let Some(bounds) = weights_of_errors(&generators, errors.view()) else { continue };
        proved += 1;
        // By Cramer's rule, a weight is the error's determinant with the other generator over theirs.
        let [a, b, c, d] = [first[0], first[1], second[0], second[1]].map(Exact::from);
        let determinant = (a * d - b * c).abs();
        for (bound, other) in bounds.into_iter().zip([second, first]) {
            let worst = Exact::dot(&[other[1].abs(), other[0].abs()], &Exact::all(&errors));
            assert!(worst <= determinant.clone() * bound.into(), "{generators} {errors}");
        }
    }
    assert!((1000..2000).contains(&proved), "{proved}");
}

#[test]
fn a_sum_is_called_exact_only_if_it_is() {
    for (center, generator, weight, is_exact) in [
        (1.0, 0.25, 0.5, true),
        (0.0, 0.1, 0.3, false),
        (1.0, 0.1, 1.0, false),
        (1e-30, 1.0, 1.0, false),
        (1.0, 1e-30, 1.0, false),
        (0.0, 1e-200, 1e-200, false),
    ] {
        let starts = ZonotopeStarts::new(&Zonotope::new(array![center], array![[generator]]).unwrap());
        let (state, claimed) = starts.entry(&starts.blocks[0], 0, &[weight]);
        assert_eq!(Exact::from(center) + Exact::from(generator) * weight.into() == state, is_exact);
        assert_eq!(claimed, is_exact, "{center} + {weight} * {generator}");
    }
}

#[test]
fn where_products_may_underflow_no_rounded_state_is_admitted() {
    let admits = |generator: f64| {
        ZonotopeStarts::new(&Zonotope::new(array![0.0], array![[generator]]).unwrap()).admits(&[0.3])
    };
    assert!(admits(1e-280) && !admits(3e-308));
}
