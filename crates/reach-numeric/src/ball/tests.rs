use fastrand::Rng;
use proptest::prelude::*;
use reach_testkit::{Exact, any_number, any_size, assert_at_most, seeded};

use super::Ball;

fn any_ball(rng: &mut Rng) -> Ball {
    Ball { center: any_number(rng), radius: any_number(rng).abs() }
}

/// The upper end of `ball` if `side` is 1, and the lower if it is -1.
fn end(ball: Ball, side: f64) -> Exact {
    Exact::from(ball.center) + (side * ball.radius).into()
}

#[track_caller]
fn assert_holds(ball: Ball, value: Exact) {
    assert_at_most((value - ball.center.into()).abs(), ball.radius);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_ball_lies_between_its_lower_and_upper_bounds(seed: u64) {
        let ball = any_ball(&mut Rng::with_seed(seed));
        assert_at_most(end(ball, 1.0), ball.upper());
        assert_at_most(-end(ball, -1.0), -ball.lower());
    }

    #[test]
    fn the_ball_between_two_numbers_holds_both(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (a, b) = (any_number(rng), any_number(rng));
        let ball = Ball::between((a.min(b), a.max(b)));
        assert_holds(ball, a.into());
        assert_holds(ball, b.into());
    }

    #[test]
    fn a_product_holds_the_products_of_the_ends(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (a, b) = (any_ball(rng), any_ball(rng));
        for sides in [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)] {
            assert_holds(a.times(b), end(a, sides.0) * end(b, sides.1));
        }
    }

    #[test]
    fn a_sum_holds_its_extremes_with_coefficients_that_are_off(seed: u64, len in 1..4_usize, inexact: bool) {
        let rng = &mut Rng::with_seed(seed);
        let (constant, weights) = (any_number(rng), any_size(rng, len));
        let balls: Vec<_> = (0..len).map(|_| any_ball(rng)).collect();
        let relative_error = if inexact { 1e-3 } else { 0.0 };
        let sum = Ball::sum(constant, weights.iter().copied().zip(balls.iter().copied()), relative_error);
        for side in [-1.0, 1.0] {
            let ends: Vec<_> =
                balls.iter().zip(&weights).map(|(&ball, w)| end(ball, side * w.signum())).collect();
            let factor = Exact::from(1.0) + relative_error.into();
            assert_holds(sum, (Exact::dot(&weights, &ends) + constant.into()) * factor);
        }
    }
}
