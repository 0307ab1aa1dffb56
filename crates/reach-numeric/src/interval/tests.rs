use fastrand::Rng;
use reach_testkit::{Exact, Numbers};

use super::Interval;

const INFINITY: f64 = f64::INFINITY;

type Unary = fn(Interval) -> Interval;
type Binary = fn(Interval, Interval) -> Interval;

/// Pairs of intervals with ends of every size. Some are points, and some are unbounded.
fn pairs() -> impl Iterator<Item = (Interval, Interval)> {
    let mut rng = Rng::with_seed(1);
    (0..6000).map(move |case| {
        let numbers = Numbers::ALL[case % Numbers::ALL.len()];
        let mut draw = || {
            let (a, b) = (numbers.draw(&mut rng), numbers.draw(&mut rng));
            match rng.u8(..12) {
                0 => Interval::new(a, INFINITY),
                1 => Interval::new(-INFINITY, a),
                2..5 => Interval::point(a),
                _ => Interval::new(a.min(b), a.max(b)),
            }
        };
        (draw(), draw())
    })
}

/// The ends, with a number beyond every float for an infinite one, and zero if it is inside.
fn members(interval: Interval) -> Vec<Exact> {
    let end =
        |x: f64| if x.is_finite() { x.into() } else { Exact::from(f64::MAX.copysign(x)) * 1e300.into() };
    let zero = interval.contains(0.0).then(Exact::default);
    [end(interval.lower), end(interval.upper)].into_iter().chain(zero).collect()
}

/// Checks that `result` holds `values`, keeps their sign, and is at most `floats` wider on each side than it must be.
#[track_caller]
fn assert_tight(result: Interval, values: &[Exact], floats: usize) {
    assert!(result.lower < INFINITY && result.upper > -INFINITY, "{result:?}");
    for (end, sign) in [(result.upper, 1.0), (-result.lower, -1.0)] {
        let needed =
            values.iter().map(|value| (value.clone() * sign.into()).round_up()).fold(-INFINITY, f64::max);
        let allowed = (0..floats).fold(needed, |x, _| x.next_up());
        assert!(needed <= end && (end <= allowed || end == INFINITY), "{result:?} for {values:?}");
        assert!(needed > 0.0 || end <= 0.0, "{result:?} crosses zero");
    }
}

fn combined(a: Interval, b: Interval, operation: impl Fn(Exact, Exact) -> Exact) -> Vec<Exact> {
    let pairs = members(a).into_iter().flat_map(|x| members(b).into_iter().map(move |y| (x.clone(), y)));
    pairs.map(|(x, y)| operation(x, y)).collect()
}

#[test]
fn sums_are_the_narrowest_intervals_that_hold_them() {
    for (a, b) in pairs() {
        assert_tight(a + b, &combined(a, b, |x, y| x + y), 0);
        assert_tight(a - b, &combined(a, b, |x, y| x - y), 0);
        assert_eq!(a + 0.0, a);
    }
    assert_eq!(Interval::point(f64::MAX) + f64::MAX, Interval::new(f64::MAX, INFINITY));
    assert_eq!([0.5, 0.25, -0.75].map(Interval::point).into_iter().sum::<Interval>(), Interval::ZERO);
}

#[test]
fn products_and_squares_are_within_a_float_and_keep_their_signs() {
    for (a, b) in pairs() {
        assert_tight(a * b, &combined(a, b, |x, y| x * y), 1);
        assert_tight(a.square(), &Vec::from_iter(members(a).into_iter().map(|x| x.clone() * x)), 1);
        assert_eq!(0.0 * a, Interval::ZERO);
    }
}

#[test]
fn only_a_square_that_is_a_float_is_left_unrounded() {
    assert_eq!(Interval::new(-1.0, 0.75).square(), Interval::new(0.0, 1.0));
    // The first has 27 bits, and the square of the second underflows.
    for x in [134217727.0, 3.0 * 2f64.powi(-540)] {
        assert_tight(Interval::point(x).square(), &[Exact::from(x) * x.into()], 1);
    }
}

#[test]
fn quotients_hold_every_value_unless_the_divisor_may_be_zero() {
    for (a, b) in pairs() {
        let result = a / b;
        assert_eq!(result.is_undefined(), b.contains(0.0));
        if result.is_undefined() {
            continue;
        }
        let values = combined(a, b, |x, y| reach_testkit::elementary::quotient(&x, &y));
        if b.is_finite() {
            assert_tight(result, &values, 1);
        } else {
            assert!(values.iter().all(|value| *value >= result.lower && *value <= result.upper));
        }
    }
}

#[test]
fn integer_powers_are_tight_across_zero() {
    for (case, (a, _)) in pairs().enumerate().take(1500) {
        let exponent = case as i32 / 6 % 9;
        let power = |x: Exact| (0..exponent).fold(Exact::from(1.0), |product, _| product * x.clone());
        let values = Vec::from_iter(members(a).into_iter().map(power));
        assert_tight(a.powi(exponent), &values, 32);
    }
    let power = Interval::new(-4.0, -2.0).powi(-3);
    assert!(power.encloses(Interval::new(-0.125, -0.015625)) && power.width() < 0.11);
    assert!(Interval::point(1e-200).powi(-2).lower() > 1e308, "an underflow is no pole");
    assert!(Interval::new(-1.0, 0.0).powi(-2).is_undefined());
    assert!(Interval::point(2.0).powi(i32::MIN).magnitude() < 1e-300);
}

#[test]
fn selections_are_exact() {
    for (a, b) in pairs().take(1500) {
        assert_tight(a.min(b), &combined(a, b, |x, y| if x < y { x } else { y }), 0);
        assert_tight(a.max(b), &combined(a, b, |x, y| if x > y { x } else { y }), 0);
        assert_tight(a.hull(b), &[members(a), members(b)].concat(), 0);
        assert_tight(a.abs(), &Vec::from_iter(members(a).into_iter().map(Exact::abs)), 0);
        for x in [a.lower, a.upper, b.lower, b.upper].into_iter().filter(|x| x.is_finite()) {
            assert_eq!(a.intersect(b).contains(x), a.contains(x) && b.contains(x));
        }
    }
}

#[test]
fn a_centre_with_its_radius_and_the_width_cover_the_interval() {
    for (a, b) in pairs().filter(|(a, b)| a.is_finite() && b.is_finite()) {
        let (center, radius) = a.center_and_radius();
        assert!(members(a).into_iter().all(|x| (x - center.into()).abs() <= radius), "{a:?}");
        assert_eq!(radius == 0.0, a.lower == a.upper);
        assert_eq!(a.width(), (Exact::from(a.upper) - a.lower.into()).round_up());
        let ends = [-1.0, 1.0].map(|sign| Exact::from(a.lower) + (sign * b.magnitude()).into());
        assert_tight(Interval::around(a.lower, b.magnitude()), &ends, 0);
    }
    assert_eq!(Interval::new(1.0, INFINITY).center_and_radius(), (0.0, INFINITY));
}

#[test]
fn an_interval_with_no_real_number_is_undefined() {
    let (new, around) = (Interval::new, Interval::around);
    let empty = [new(1.0, 0.0), new(0.0, f64::NAN), INFINITY.into(), (-INFINITY).into()];
    let others = [around(0.0, -1.0), around(0.0, f64::NAN), around(INFINITY, 1.0)];
    for interval in empty.into_iter().chain(others).chain([Interval::ZERO.intersect(Interval::ONE)]) {
        assert!(interval.lower.is_nan() && interval.upper.is_nan());
    }
}

#[test]
fn what_is_undefined_passes_through_every_operation() {
    use Interval as I;
    let undefined = I::UNDEFINED;
    let unary: [Unary; _] = [
        |x| -x,
        |x| x.powi(0),
        |x| x.powi(3),
        I::square,
        I::recip,
        I::abs,
        I::sqrt,
        I::exp,
        I::ln,
        I::sin,
        I::cos,
        I::tan,
        I::tanh,
        I::atan,
    ];
    let binary: [Binary; _] = [
        |x, y| x + y,
        |x, y| x - y,
        |x, y| x * y,
        |x, y| x / y,
        I::pow,
        I::min,
        I::max,
        I::hull,
        I::intersect,
    ];
    let mut results = unary.map(|operation| operation(undefined)).to_vec();
    for other in [I::ZERO, I::ONE, I::new(0.0, 2.0), I::ENTIRE, undefined] {
        results.extend(
            binary.iter().flat_map(|operation| [operation(undefined, other), operation(other, undefined)]),
        );
        assert!(!other.encloses(undefined) && !undefined.encloses(other));
    }
    for (case, result) in results.into_iter().enumerate() {
        assert!(result.lower.is_nan() && result.upper.is_nan(), "case {case}");
    }
    let (center, radius) = undefined.center_and_radius();
    assert!([center, radius, undefined.magnitude(), undefined.width()].iter().all(|x| x.is_nan()));
    assert!(!undefined.is_finite() && !undefined.contains(0.0));
}
