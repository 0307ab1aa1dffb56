use fastrand::Rng;
use num_rational::BigRational;
use num_traits::Signed;

use super::{Tracked, residual};

fn rational(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

fn ends(number: Tracked) -> [BigRational; 2] {
    [-number.radius, number.radius].map(|offset| rational(number.value) + rational(offset))
}

#[track_caller]
fn assert_encloses(number: Tracked, truth: &BigRational) {
    let [lower, upper] = ends(number);
    assert!(lower <= *truth && *truth <= upper, "{number:?}");
}

/// Zero, a small integer, a float near 1, or one whose products underflow.
fn random_float(rng: &mut Rng) -> f64 {
    match rng.u8(..8) {
        0 => 0.0,
        1 | 2 => f64::from(rng.i8(-9..10)),
        3 => (rng.f64() - 0.5) * 2f64.powi(rng.i32(-545..-500)),
        _ => (rng.f64() - 0.5) * 2f64.powi(rng.i32(-3..4)),
    }
}

/// Pairs whose radii are often zero or as large as their values, so that no term hides behind another.
fn random_pairs() -> impl Iterator<Item = [Tracked; 2]> {
    let mut rng = Rng::with_seed(2);
    let mut number = move || {
        let radius = if rng.bool() { 0.0 } else { random_float(&mut rng).abs() };
        Tracked { value: random_float(&mut rng), radius }
    };
    (0..3000).map(move |_| [number(), number()])
}

/// Each operation is monotone in each operand, so its extremes are at their ends.
fn corners(a: Tracked, b: Tracked) -> impl Iterator<Item = (BigRational, BigRational)> {
    ends(a).into_iter().flat_map(move |a| ends(b).map(|b| (a.clone(), b)))
}

#[test]
fn sums_differences_and_products_enclose_those_of_all_their_operands() {
    for [a, b] in random_pairs() {
        for (x, y) in corners(a, b) {
            assert_encloses(a + b, &(&x + &y));
            assert_encloses(a + -b, &(&x - &y));
            assert_encloses(a * b, &(x * y));
        }
    }
}

#[test]
fn a_quotient_encloses_those_of_all_its_operands() {
    for [a, b] in random_pairs() {
        let quotient = a.divided_by(b);
        assert_eq!(quotient.is_some(), b.value.abs() > b.radius, "{b:?}");
        if let Some(quotient) = quotient {
            corners(a, b).for_each(|(x, y)| assert_encloses(quotient, &(x / y)));
        }
    }
}

/// With a dividend centred on 0, only the last division rounds up, so the least divisor must be rounded down.
#[test]
fn a_quotient_holds_where_the_least_divisor_is_rounded() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..1000 {
        let a = Tracked { value: 0.0, radius: rng.f64() };
        let b = Tracked { value: 1.0 + rng.f64() / 8.0, radius: rng.f64() / 1024.0 };
        corners(a, b).for_each(|(x, y)| assert_encloses(a.divided_by(b).unwrap(), &(x / y)));
    }
}

#[test]
fn a_root_encloses_those_of_all_its_operands() {
    for [a, _] in random_pairs() {
        let root = a.sqrt();
        assert_eq!(root.is_some(), !ends(a)[0].is_negative(), "{a:?}");
        if let Some(root) = root {
            let ([lower, upper], [least, largest]) = (ends(root), ends(a));
            assert!(&lower * lower.abs() <= least && largest <= &upper * &upper, "{a:?}");
        }
    }
}

#[test]
fn a_residual_is_rounded_up() {
    for [a, b] in random_pairs() {
        let [x, y, z] = [a.value, b.value, b.radius].map(f64::abs);
        for z in [z, x * y] {
            let truth = (rational(x) * rational(y) - rational(z)).abs();
            assert!(rational(residual(x, y, z)) >= truth, "{x} * {y} - {z}");
        }
    }
}

#[test]
fn the_relative_error_covers_the_radius() {
    for [a, _] in random_pairs().filter(|[a, _]| a.value != 0.0) {
        assert!(rational(a.relative_error()) * rational(a.value.abs()) >= rational(a.radius), "{a:?}");
    }
    // Errors are combined by `f64::max`, which would pass over a NaN.
    for (value, radius) in [(0.0, 1e-300), (1.0, f64::NAN), (f64::INFINITY, f64::INFINITY)] {
        assert_eq!(Tracked { value, radius }.relative_error(), f64::INFINITY);
    }
}

#[test]
fn chains_of_operations_enclose_the_rational_result() {
    let mut rng = Rng::with_seed(1);
    for case in 0..300 {
        // One case in five runs into underflow.
        let exponents = if case % 5 == 0 { -170..-150 } else { -12..12 };
        let (mut number, mut truth) = (Tracked::ONE, rational(1.0));
        let (mut other, mut other_truth) = (number, truth.clone());
        for _ in 0..4 {
            let value = (rng.f64() - 0.5) * 10f64.powi(rng.i32(exponents.clone()));
            (other, other_truth) = (other * Tracked::exact(value), other_truth * rational(value));
            let next = match rng.u8(0..3) {
                0 => Some((number + -other, &truth - &other_truth)),
                1 => Some((number * other, &truth * &other_truth)),
                _ => number.divided_by(other).map(|quotient| (quotient, &truth / &other_truth)),
            };
            let Some(next) = next.filter(|(n, _)| (n.value + n.radius).is_finite()) else { break };
            (number, truth) = next;
            assert_encloses(number, &truth);
            if let Some(root) = number.sqrt() {
                let [lower, upper] = ends(root);
                assert!(&lower * lower.abs() <= truth && truth <= &upper * &upper, "{root:?}");
            }
        }
    }
}

/// Asserts that `number` holds two rationals between which `exp(x)` lies.
#[track_caller]
fn assert_encloses_exp(number: Tracked, x: &BigRational) {
    // Once the terms at least halve, those that remain add up to less than the last one.
    let terms = (40..).find(|&terms| rational(f64::from(terms)) > x.abs() * rational(6.0)).unwrap();
    let (mut sum, mut term) = (rational(1.0), rational(1.0));
    for power in 1..=terms {
        term = term * x / rational(f64::from(power));
        sum += &term;
    }
    assert_encloses(number, &(&sum - &term));
    assert_encloses(number, &(sum + term));
}

#[test]
fn the_exponential_encloses_the_rational_series() {
    for x in [0.0, 2f64.powi(-30), 0.5, -0.5, 0.75, -3.25, 10.0] {
        let number = Tracked::exact(x).exp().unwrap();
        assert_encloses_exp(number, &rational(x));
        assert!(number.relative_error() < 1e-13, "{x}: {number:?}");
    }
    let wide = Tracked { value: 0.0, radius: 50.0 };
    assert_encloses_exp(wide.exp().unwrap(), &rational(50.0));
    assert_eq!([1e3, f64::NAN].map(|x| Tracked::exact(x).exp()), [None; 2]);
}

#[test]
fn arithmetic_that_does_not_round_stays_exact() {
    let [three, six] = [3.0, 6.0].map(Tracked::exact);
    assert_eq!((three * six + -six).divided_by(three).and_then(Tracked::sqrt), Some(Tracked::exact(2.0)));
    assert_eq!(Tracked::ZERO.exp(), Some(Tracked::ONE));
    assert!(!Tracked::ONE.divided_by(three).unwrap().is_exact());
    assert_eq!(Tracked::ONE.divided_by(Tracked::ZERO), None);
}
