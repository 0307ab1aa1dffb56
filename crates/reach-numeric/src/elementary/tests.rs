use std::f64::consts::{FRAC_PI_2, LN_2};

use fastrand::Rng;
use reach_testkit::{Exact, elementary as oracle};

use super::*;
use crate::interval::Interval;

const INFINITY: f64 = f64::INFINITY;
const ANGLES: f64 = 1048576.0;

/// A function in its three forms.
#[derive(Clone, Copy)]
struct Function {
    at_point: fn(f64) -> Interval,
    over_interval: fn(Interval) -> Interval,
    oracle: fn(&Exact) -> Exact,
    /// Where it must be accurate.
    domain: (f64, f64),
    /// Its branches, its reduction or its error peak at the multiples of this.
    spacing: f64,
    /// The widest enclosure of a point, in units of `f64::EPSILON` times the value.
    width: f64,
}

const EXP: Function = Function {
    at_point: exp,
    over_interval: Interval::exp,
    oracle: oracle::exp,
    domain: (-2000.0, 2000.0),
    spacing: LN_2 / 2.0,
    width: 12.0,
};
const LN: Function = Function {
    at_point: ln,
    over_interval: Interval::ln,
    oracle: oracle::ln,
    domain: (5e-324, f64::MAX),
    spacing: std::f64::consts::SQRT_2 / 4.0,
    width: 8.0,
};
const SQRT: Function = Function {
    at_point: sqrt,
    over_interval: Interval::sqrt,
    oracle: oracle::sqrt,
    domain: (0.0, f64::MAX),
    spacing: 0.25,
    width: 2.0,
};
const TANH: Function = Function {
    at_point: tanh,
    over_interval: Interval::tanh,
    oracle: oracle::tanh,
    domain: (f64::MIN, f64::MAX),
    spacing: LN_2 / 4.0,
    width: 10.0,
};
const ATAN: Function = Function {
    at_point: atan,
    over_interval: Interval::atan,
    oracle: oracle::atan,
    domain: (f64::MIN, f64::MAX),
    spacing: 0.0625,
    width: 9.0,
};
const SIN: Function = Function {
    at_point: |x| sin_cos(x).0,
    over_interval: Interval::sin,
    oracle: oracle::sin,
    domain: (-ANGLES, ANGLES),
    spacing: FRAC_PI_2 / 2.0,
    width: 7.0,
};
const COS: Function =
    Function { at_point: |x| sin_cos(x).1, over_interval: Interval::cos, oracle: oracle::cos, ..SIN };
const TAN: Function =
    Function { at_point: tan, over_interval: Interval::tan, oracle: oracle::tan, width: 16.0, ..SIN };

impl Function {
    /// An ordinary, tiny or huge argument, or one near 1 or near a multiple of the spacing.
    fn argument(self, rng: &mut Rng) -> f64 {
        let plain = 2.0 * rng.f64() - 1.0;
        let nearby = plain * 2f64.powi(rng.i32(-56..0));
        let x = match rng.u8(..8) {
            0 => 2.0 * plain,
            1 => 800.0 * plain,
            2 => plain * 2f64.powi(rng.i32(-32..=21)),
            3 => f64::from_bits(rng.u64(..INFINITY.to_bits())).copysign(plain),
            4 => f64::from_bits(rng.u64(..1 << 52) >> rng.u8(..52)).copysign(plain),
            5 => 1.0 + nearby,
            6 => f64::from(rng.i32(-8..=8)) * self.spacing + nearby,
            _ => f64::from(rng.i32(-2_000_000..2_000_000) >> rng.u8(..18)) * self.spacing,
        };
        if (self.domain.0..=self.domain.1).contains(&x) { x } else { self.argument(rng) }
    }

    #[track_caller]
    fn assert_holds(self, enclosure: Interval, x: f64) {
        let value = (self.oracle)(&x.into());
        let error = value.clone().abs() * 2f64.powi(-oracle::ACCURATE_BITS).into();
        assert!(
            value.clone() + error.clone() >= enclosure.lower() && value.clone() - error <= enclosure.upper(),
            "{enclosure:?} lacks {value:?} at {x:e}"
        );
    }

    fn check_points(self) {
        let mut rng = Rng::with_seed(2);
        for _ in 0..2500 {
            let x = self.argument(&mut rng);
            let enclosure = (self.at_point)(x);
            self.assert_holds(enclosure, x);
            let allowed = self.width * f64::EPSILON * enclosure.magnitude() + 1.5e-323;
            assert!(enclosure.width() <= allowed, "{enclosure:?} is wide at {x:e}");
            assert!(enclosure.is_finite() || x > 709.0, "{enclosure:?} overflows at {x:e}");
            assert_eq!((self.over_interval)(x.into()), enclosure);
        }
    }
}

macro_rules! point_tests {
    ($($name:ident: $function:expr,)*) => {$(
        #[test]
        fn $name() {
            $function.check_points();
        }
    )*};
}

point_tests! {
    exp_is_enclosed_tightly_at_every_size: EXP,
    ln_is_enclosed_tightly_at_every_size: LN,
    sqrt_is_enclosed_tightly_at_every_size: SQRT,
    tanh_is_enclosed_tightly_at_every_size: TANH,
    atan_is_enclosed_tightly_at_every_size: ATAN,
    sin_is_enclosed_tightly_at_every_size: SIN,
    cos_is_enclosed_tightly_at_every_size: COS,
    tan_is_enclosed_tightly_at_every_size: TAN,
}

#[test]
fn the_rounded_exponential_is_within_its_error() {
    let mut rng = Rng::with_seed(3);
    for x in (0..2500).map(|_| EXP.argument(&mut rng).clamp(-700.0, 700.0)) {
        let value = oracle::exp(&x.into());
        assert!(
            (value.clone() - rounded_exp(x).into()).abs() <= value * ROUNDED_EXP_ERROR.into(),
            "at {x:e}"
        );
    }
    assert_eq!([-INFINITY, -700.1, 700.1, 1e300].map(rounded_exp), [0.0, 0.0, INFINITY, INFINITY]);
    assert!(rounded_exp(f64::NAN).is_nan());
}

/// By a search of every count, these multiples of `pi / 2` are the nearest to a float for their size, so the
/// error of pi itself counts most.
#[test]
fn the_angles_that_cancel_most_are_enclosed() {
    for quarters in [204551.0, 409102.0, 554999.0, 263205.0, 526410.0] {
        let above = (oracle::pi() * (quarters / 2.0).into()).round_up();
        for (function, x) in [SIN, COS, TAN].into_iter().flat_map(|f| [(f, above), (f, above.next_down())]) {
            function.assert_holds((function.at_point)(x), x);
            let (k, r) = circular::split(x);
            let error = Exact::from(x) - oracle::pi() * (k / 2.0).into() - r.into();
            assert!(error.abs() <= f64::EPSILON * r.abs() + circular::ERROR_PER_QUARTER * k, "at {x}");
        }
    }
}

#[test]
fn an_increasing_function_spans_its_values_at_the_ends() {
    let mut rng = Rng::with_seed(4);
    for function in [EXP, LN, SQRT, TANH, ATAN] {
        for _ in 0..100 {
            let ends = [(); 2].map(|()| function.argument(&mut rng));
            let range = (function.over_interval)(Interval::point(ends[0]).hull(ends[1].into()));
            ends.into_iter().for_each(|x| function.assert_holds(range, x));
            assert_eq!(range, (function.at_point)(ends[0]).hull((function.at_point)(ends[1])));
        }
    }
}

#[test]
fn waves_peak_and_the_tangent_is_undefined_exactly_where_a_quarter_turn_is_inside() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..600 {
        let first = rng.i32(-600_000..600_000) >> rng.u8(..20);
        let turn = |quarters: i32| oracle::pi() * (f64::from(quarters) / 2.0).into();
        let mut near = |quarters: i32| {
            let above = turn(quarters).round_up();
            [above, above.next_down(), above + rng.f64() - 0.5][rng.usize(..3)]
        };
        let ends = [near(first), near(first + first.rem_euclid(7) % 5)];
        let angles = Interval::point(ends[0]).hull(ends[1].into());
        let inside = (first..first + 5).filter(|&j| turn(j) >= angles.lower() && turn(j) <= angles.upper());
        let residues: Vec<_> = inside.map(|j| j.rem_euclid(4)).collect();
        for (function, peak, trough) in [(SIN, 1, 3), (COS, 0, 2)] {
            let extremes = [(peak, 1.0), (trough, -1.0)].into_iter().filter(|(j, _)| residues.contains(j));
            let parts = ends.map(function.at_point).into_iter().chain(extremes.map(|(_, y)| y.into()));
            assert_eq!(Some((function.over_interval)(angles)), parts.reduce(Interval::hull), "{angles:?}");
        }
        if residues.iter().any(|j| j % 2 == 1) {
            assert!(angles.tan().is_undefined(), "{angles:?}");
        } else {
            ends.into_iter().for_each(|x| TAN.assert_holds(angles.tan(), x));
        }
    }
}

#[test]
fn huge_and_unbounded_arguments_are_sound() {
    let unit = Interval::new(-1.0, 1.0);
    for angles in
        [ANGLES.next_up().into(), Interval::point(-1e300), Interval::new(0.0, 1e22), Interval::ENTIRE]
    {
        assert_eq!(angles.sin_cos(), (unit, unit));
        assert!(angles.tan().is_undefined());
    }
    let positive = Interval::new(1.0, INFINITY);
    assert_eq!(Interval::ENTIRE.exp(), Interval::new(0.0, INFINITY));
    assert_eq!([exp(-1e300), exp(1e300)], [Interval::new(0.0, 5e-324), Interval::new(f64::MAX, INFINITY)]);
    assert_eq!([positive.ln(), positive.sqrt()], [Interval::new(0.0, INFINITY), positive]);
    assert_eq!(Interval::ENTIRE.tanh(), unit);
    let angles = Interval::ENTIRE.atan();
    assert!(angles.encloses(Interval::around(0.0, FRAC_PI_2.next_up())) && angles.magnitude() < 1.571);
    assert!(oracle::pi() > Interval::PI.lower() && oracle::pi() < Interval::PI.upper());
}

#[test]
fn rational_values_are_exact_and_the_domains_are_kept() {
    assert_eq!([sin_cos(0.0).0, tan(0.0), tanh(0.0), atan(0.0), sqrt(0.0), ln(1.0)], [Interval::ZERO; 6]);
    assert_eq!([sin_cos(0.0).1, exp(0.0), sqrt(1.0)], [Interval::ONE; 3]);
    let (from_zero, below_zero) = (Interval::new(0.0, 1.0), Interval::new(-5e-324, 1.0));
    let outside = [from_zero.ln(), below_zero.sqrt(), below_zero.pow(2.5.into()), from_zero.pow(from_zero)];
    assert!(outside.into_iter().all(Interval::is_undefined));
    assert_eq!(Interval::ZERO.pow(0.3.into()), Interval::ZERO);
    // A root with few bits need not be exact.
    SQRT.assert_holds(sqrt(1f64.next_up()), 1f64.next_up());
}

#[test]
fn a_real_power_holds_its_corners_tightly() {
    let mut rng = Rng::with_seed(6);
    for case in 0..300 {
        let from_zero = case % 4 == 0;
        let bases = [if from_zero { 0.0 } else { LN.argument(&mut rng) }, LN.argument(&mut rng)];
        let exponents = [(); 2].map(|()| 5.0 * rng.f64() - if from_zero { 0.0 } else { 2.5 });
        let [base, exponent] = [bases, exponents].map(|[a, b]| Interval::point(a).hull(b.into()));
        let range = base.pow(exponent);
        let corners = bases.iter().flat_map(|&x| exponents.map(|y| oracle::pow(&x.into(), &y.into())));
        let least = corners.map(|value| Interval::new(-(-value.clone()).round_up(), value.round_up()));
        let least = least.reduce(Interval::hull).unwrap();
        assert!(range.encloses(least) && range.lower() >= 0.0, "{base:?}^{exponent:?}");
        let allowed = least * Interval::around(1.0, 1e-11) + Interval::around(0.0, 1e-322);
        assert!(allowed.encloses(range), "{base:?}^{exponent:?} is {range:?}");
    }
}
