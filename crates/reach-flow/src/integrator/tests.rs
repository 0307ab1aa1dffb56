use fastrand::Rng;
use reach_dynamics::Tape;
use reach_numeric::Ball;
use reach_testkit::{Exact, assert_at_most};

use super::{Step, ball, plus_term, range, time_span};
use crate::models::Head;
use crate::models::oracle::{any, any_end, any_or_zero, any_sign, assert_inside, power};
use crate::program::Program;
use crate::series::Series;

fn any_head(rng: &mut Rng) -> Head {
    Head {
        center: any_or_zero(rng),
        linear: 0.0,
        radius: any_or_zero(rng).abs(),
        error: any_or_zero(rng).abs(),
    }
}

fn any_value(rng: &mut Rng, head: Head) -> Exact {
    Exact::norm(&[head.radius, head.error]) * any_sign(rng).into() + head.center.into()
}

fn any_time(rng: &mut Rng) -> f64 {
    rng.f64() * rng.choice([1.0, 1.0, 1e-17, 1e-160]).unwrap()
}

#[test]
fn the_powers_of_a_time_and_their_multiples_are_enclosed() {
    let (rng, mut terms) = (&mut Rng::with_seed(1), Vec::new());
    let series = Series::new(Program::new(&Tape::new(&[], &["x"], &[]).unwrap(), |_| true), 0);
    for degree in (2..20).cycle().take(1000) {
        let (s, base, coefficient) = (any_time(rng), any_or_zero(rng).abs(), any(rng).abs());
        Step { degree, ..Step::default() }.powers(&series, s, &mut terms);
        assert_eq!(terms.len(), degree + 1);
        terms.iter().enumerate().for_each(|(order, term)| assert_inside(power(&s.into(), order), term.0));
        let exact = power(&s.into(), degree) * coefficient.into() + base.into();
        assert_at_most(exact, plus_term(base, coefficient, (s, degree)));
    }
}

#[test]
fn a_range_holds_the_polynomial_throughout() {
    let rng = &mut Rng::with_seed(2);
    for order in (1..4).cycle().take(4000) {
        let (heads, length) = (Vec::from_iter((0..=order).map(|_| any_head(rng))), any_time(rng));
        let (range, _) = range(order, length, |k| heads[k]);
        for s in [0.0, rng.f64() * length, length, length, length] {
            assert_inside((0..=order).map(|k| any_value(rng, heads[k]) * power(&s.into(), k)).sum(), range);
        }
        assert_inside(any_value(rng, heads[0]), ball(heads[0]));
    }
}

#[test]
fn a_range_is_undefined_if_any_coefficient_is() {
    for undefined in 0..3 {
        let head = |k| Head { error: if k == undefined { f64::NAN } else { 0.0 }, ..Head::default() };
        assert!(range(2, 0.5, head).0.radius.is_nan());
    }
}

#[test]
fn a_span_of_time_holds_both_its_ends() {
    let rng = &mut Rng::with_seed(3);
    for _ in 0..300 {
        let (start, length, period) =
            (Ball { center: any(rng), radius: any(rng).abs() }, rng.f64(), any(rng).abs());
        for s in [0.0, length] {
            assert_inside(
                any_end(rng, start) + Exact::from(s) * period.into(),
                time_span(start, length, period),
            );
        }
    }
}
