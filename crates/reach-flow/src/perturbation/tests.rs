use fastrand::Rng;
use reach_deeppoly::engine::Kernel;
use reach_dynamics::{Expr, Tape};
use reach_numeric::Ball;
use reach_numeric::rounding::TINY;
use reach_testkit::elementary::exp;
use reach_testkit::{Exact, assert_at_most};

use super::{Perturbation, Source, picard};
use crate::balls::Balls;
use crate::integrator::Step;
use crate::models::FIRST_PLACE;
use crate::models::oracle::{any, any_ball, any_end, assert_inside, models};
use crate::program::Program;
use crate::series::{Arithmetic, Series};

/// The bounds of one step of `x' = rate(x, w)`, from `x` in `start`, with `|w| <= radius`.
struct Bounded {
    perturbation: Perturbation,
    series: Series,
    balls: Balls,
    step: Step,
}

impl Bounded {
    /// `nominal` is taken for the region of the nominal solutions.
    fn new(rate: &str, radius: f64, [start, nominal]: [Ball; 2], room: f64) -> Self {
        let tape = Tape::new(&[Expr::parse(rate).unwrap()], &["x", "w"], &[]).unwrap();
        let mut series = Series::new(Program::new(&tape, |_| true), FIRST_PLACE);
        let mut perturbation = Perturbation::new(&series, vec![(1, Ball { center: 0.0, radius })]).unwrap();
        let (mut models, mut balls) = (models(0, series.place(0, 1), Kernel::fastest()), Balls::default());
        models.write(series.place(0, 0), start, |_| {});
        perturbation.begin(0);
        let length = perturbation.relax((&mut series, 1.0), (room, 1.0), (&models, &mut balls)).unwrap();
        let region = vec![nominal, Ball::default(), Ball::default()];
        let (remainder, deviation, targets) = (vec![0.0], vec![0.0], vec![f64::INFINITY]);
        let mut step = Step { length, degree: 2, region, remainder, deviation, targets };
        perturbation.bound((&mut series, 1.0), &mut balls, &mut step).unwrap();
        Self { perturbation, series, balls, step }
    }
}

#[test]
fn picards_box_holds_the_motion_at_every_rate() {
    let (rng, mut balls, mut found) = (&mut Rng::with_seed(1), Balls::default(), Vec::new());
    balls.reserve(2);
    for _ in 0..3000 {
        let (start, rate, length) = (any_ball(rng), any_ball(rng), rng.f64());
        assert!(picard(&[start], length, (&mut balls, (0, 1)), |balls| balls[1] = rate, &mut found));
        for s in [0.0, length, length, length] {
            assert_inside(any_end(rng, start) + any_end(rng, rate) * s.into(), found[0]);
        }
    }
}

#[test]
fn picards_box_holds_a_solution_that_grows_or_is_not_found() {
    let (mut balls, mut found) = (Balls::default(), Vec::new());
    balls.reserve(2);
    for length in [0.01, 0.1, 0.3, 0.6, 1.0] {
        let rates = |balls: &mut Balls| balls[1] = balls[0];
        let is_found = picard(&[Ball::point(1.0)], length, (&mut balls, (0, 1)), rates, &mut found);
        assert!(is_found || length > 0.3);
        if is_found {
            assert_inside(exp(&length.into()), found[0]);
        }
    }
    let undefined = |balls: &mut Balls| balls[1] = Ball::point(f64::NAN);
    assert!(!picard(&[Ball::point(1.0)], 0.1, (&mut balls, (0, 1)), undefined, &mut found));
}

/// The effect of `d` is the integral of `(G + (t - s) C) d(s)`. A constant `d` gives the most of its mean, and one
/// that jumps at half time has no mean.
#[test]
fn an_effect_holds_that_of_every_signal() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..6000 {
        let (radius, length, [direct, passed]) = (any(rng).abs(), rng.f64(), [any_ball(rng), any_ball(rng)]);
        // Ball arithmetic gives no smaller radius.
        let direct = Ball { radius: direct.radius.max(TINY), ..direct };
        let (sources, gains) = (vec![Source { slot: 0, radius }], vec![[direct, passed]]);
        let effect = Perturbation { sources, gains, ..Perturbation::default() }
            .effects(length)
            .flatten()
            .next()
            .unwrap();
        let (scale, half) = (|| Exact::from(radius) * length.into(), || Exact::from(length) * 0.5.into());
        let unknown = || scale() * (half() * passed.radius.into() + direct.radius.into());
        let constant = scale() * (half() * passed.center.into() + direct.center.into());
        if radius > 1e-200 {
            assert_at_most((constant - effect.center.into()).abs() + unknown(), effect.radius);
        } else {
            // The symbol then stands for less than the mean.
            assert!(constant.abs() + unknown() <= Exact::norm(&[effect.center, effect.radius]));
        }
        assert_at_most(scale() * half() * 0.5.into() * passed.center.abs().into() + unknown(), effect.radius);
    }
}

#[test]
fn the_deviation_is_at_least_that_of_the_gains() {
    let rng = &mut Rng::with_seed(3);
    for _ in 0..200 {
        let (radius, start) = (any(rng).abs().min(1.0), Ball::point(rng.f64()));
        let Bounded { perturbation, step, .. } = Bounded::new("w * x + x", radius, [start; 2], 0.125);
        let [direct, passed] = perturbation.gains[0].map(|gain| Exact::norm(&[gain.center, gain.radius]));
        assert_at_most((direct + passed * (step.length / 2.0).into()) * radius.into(), step.deviation[0]);
    }
}

#[test]
fn the_gains_hold_between_the_true_and_the_nominal_solutions() {
    let (start, nominal) = (Ball { center: 0.0, radius: 1.0 }, Ball { center: -3.0, radius: 0.0 });
    let Bounded { perturbation, step, .. } = Bounded::new("w * x", 0.01, [start, nominal], 0.125);
    [-3.0, 1.0].into_iter().for_each(|x| assert_inside(x.into(), perturbation.gains[0][0]));
    assert_inside(exp(&(0.01 * step.length).into()), step.region[0]);
}

#[test]
fn a_kink_is_within_its_deviation_of_its_line() {
    let start = Ball { center: 0.0, radius: 1.0 };
    let Bounded { perturbation, series, balls, .. } = Bounded::new("w * abs(x)", 0.01, [start; 2], 0.125);
    let (slot, ..) = series.program.kinks().next().unwrap();
    let line = series.lines[slot].unwrap();
    for x in [-1.0_f64, 0.0, 1.0] {
        let off = Exact::from(x.abs()) - (line.slope * x).into() - line.constants[0].center.into();
        assert_at_most(off.abs(), perturbation.sources[1].radius);
        assert_inside(x.abs().into(), balls[series.place(slot, 0)]);
        assert_inside(x.abs().into(), perturbation.gains[0][0]);
    }
}
