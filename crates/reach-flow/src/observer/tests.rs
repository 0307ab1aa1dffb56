use fastrand::Rng;
use ndarray::arr1;
use reach_bounds::Objectives;
use reach_dynamics::{Expr, NonlinearPlant, UnrolledLoop};
use reach_numeric::Ball;
use reach_testkit::{Exact, assert_at_most, lost_in_a_sum};

use super::{Motion, Observer, motion};
use crate::enclosure::Enclosure;
use crate::enclosure::fixture::{bounds_over, first_step, one_period};
use crate::models::oracle::{Point, any, any_or_zero, any_sign, power};
use crate::series::Arithmetic;

/// States that stand still. The last observed entry is the time.
fn standstill(states: usize, period: f64) -> UnrolledLoop {
    let names = (0..states).map(|j| format!("x{j}"));
    let plant = NonlinearPlant::builder().states(names.clone()).sample_time(period);
    one_period(names.fold(plant, |plant, name| plant.derivative(name, 0.0)))
        .with_observed(vec![Expr::time()])
        .unwrap()
}

/// The first step from the origin, with the objective along `normal`.
fn observe<'a>(system: &'a UnrolledLoop, normal: &[f64]) -> (Observer, Enclosure<'a>) {
    let (mut observer, mut objectives) = (Observer::new(system), Objectives::with_shape(normal.len(), 0));
    objectives.push(0, arr1(normal).view()).unwrap();
    observer.choose(objectives.get(0), 1.0, normal.len() - 1);
    let origin = vec![0.0; normal.len() - 1];
    let enclosure = first_step(system, bounds_over(&origin, &origin), observer.places(1));
    (observer, enclosure)
}

/// Gives the first state's polynomial any coefficients, and returns their places.
fn write_any(rng: &mut Rng, enclosure: &mut Enclosure) -> Vec<usize> {
    let Enclosure { step, models, equations, .. } = enclosure;
    step.degree = rng.usize(2..5);
    (step.remainder[0], step.deviation[0]) = (any_or_zero(rng).abs(), any_or_zero(rng).abs());
    models.reserve(equations.place(0, step.degree + 1));
    let places = Vec::from_iter((0..=step.degree).map(|order| equations.place(0, order)));
    for &place in &places {
        let ball =
            Ball { center: any_or_zero(rng), radius: if rng.u8(..4) == 0 { any(rng).abs() } else { 0.0 } };
        models.write(place, ball, |terms| terms[0] = if rng.u8(..4) == 0 { any(rng) } else { 0.0 });
    }
    places
}

/// A stretch, and a time in it with the value of its symbol.
fn any_stretch(rng: &mut Rng) -> ([f64; 2], Exact, f64) {
    let to = rng.f64();
    let stretch @ [from, _] = [rng.choice([0.0, to / 3.0, to.next_down(), to]).unwrap(), to];
    let (Ball { center, radius }, symbol) =
        (Ball::between((from, to)), any_sign(rng) * (1.0 - 2.0 * f64::EPSILON));
    let time = Exact::from(radius) * symbol.into() + center.into();
    if time >= from && time <= to { (stretch, time, symbol) } else { (stretch, center.into(), 0.0) }
}

/// A derivative of the polynomial with these `coefficients`.
fn derivative(coefficients: &[Exact], order: usize, time: &Exact) -> Exact {
    let term = |(k, coefficient): (usize, &Exact)| {
        coefficient.clone() * power(time, k - order) * ((k + 1 - order..=k).product::<usize>() as f64).into()
    };
    coefficients.iter().enumerate().skip(order).map(term).sum()
}

#[test]
fn a_state_is_held_at_every_time_of_a_stretch() {
    let (rng, system) = (&mut Rng::with_seed(1), standstill(1, 1.0));
    let (mut observer, mut enclosure) = observe(&system, &[1.0, 0.0]);
    for _ in 0..4000 {
        let (places, (stretch, time, symbol)) = (write_any(rng, &mut enclosure), any_stretch(rng));
        observer.over(&mut enclosure, stretch, stretch[1]);
        let Enclosure { step, models, basis, .. } = &enclosure;
        let mut point = Point::any(rng, 0, basis.time_symbol());
        point.0.push(symbol.into());
        let coefficients = Vec::from_iter(places.iter().map(|&place| point.quantity(rng, models, place)));
        let off =
            Exact::dot(&[step.remainder[0], step.deviation[0]], &[step.degree, 1].map(|k| power(&time, k)));
        let state = derivative(&coefficients, 0, &time) + off * any_sign(rng).into();
        point.assert_held(state, models, observer.series.place(0, 0));

        let (middle, latest) = (stretch[0], stretch[1]);
        let Motion { rate, spread, curvature } = motion(&enclosure, 0, middle, latest);
        assert_at_most((derivative(&coefficients, 1, &middle.into()) - rate.into()).abs(), spread);
        assert_at_most(derivative(&coefficients, 2, &latest.into()).abs(), curvature);
    }
}

#[test]
fn the_time_has_the_same_symbol_as_the_states() {
    let rng = &mut Rng::with_seed(2);
    for period in Vec::from_iter((0..30).map(|_| 0.01 + rng.f64())) {
        let system = standstill(1, period);
        let (mut observer, mut enclosure) = observe(&system, &[0.0, 1.0]);
        for _ in 0..100 {
            let (stretch, time, symbol) = any_stretch(rng);
            observer.over(&mut enclosure, stretch, stretch[1]);
            let mut point = Point::any(rng, 0, enclosure.basis.time_symbol());
            point.0.push(symbol.into());
            let place = observer.series.place(observer.series.program.variables - 1, 0);
            point.assert_held(time * period.into(), &enclosure.models, place);
        }
    }
}

/// What the observer says of a row whose states have these coefficients of orders 1 and 2, from time 0 to 1.
fn monotone_end(normal: &[f64], coefficients: impl Fn(usize) -> [Ball; 2]) -> Option<f64> {
    let system = standstill(normal.len(), 1.0);
    let (observer, mut enclosure) = observe(&system, &[normal, &[0.0]].concat());
    enclosure.step.degree = 2;
    for (j, order) in (0..normal.len()).flat_map(|j| [(j, 1), (j, 2)]) {
        enclosure.models.write(enclosure.equations.place(j, order), coefficients(j)[order - 1], |_| {});
    }
    observer.monotone_end(&enclosure, [0.0, 1.0])
}

#[test]
fn a_row_is_monotone_only_if_its_rate_keeps_its_sign() {
    let line = |rate: f64| [Ball::point(rate), Ball::default()];
    assert_eq!([1.0, -1.0].map(|sign| monotone_end(&[sign], |_| line(1.0))), [Some(1.0), Some(0.0)]);
    assert_eq!(monotone_end(&[1.0], |_| [Ball { center: 1.0, radius: 1.1 }, Ball::default()]), None);
    assert_eq!(monotone_end(&[1.0], |_| [Ball::point(1.0), Ball::point(-0.6)]), None);

    // These rows rise, though their rates add up to a negative number when they are rounded.
    let mut rates = lost_in_a_sum(200).to_vec();
    rates.push(-1.0 - 80.0 * f64::EPSILON);
    assert_ne!(monotone_end(&vec![1.0; rates.len()], |j| line(rates[j])), Some(0.0));
    let root = f64::from_bits(1).sqrt();
    assert_ne!(monotone_end(&[root; 3], |j| line([-0.6, -0.6, 1.4][j] * root)), Some(0.0));
}
