//! Each allowance of the proof, against exact arithmetic.

use std::time::Instant;

use fastrand::Rng;
use ndarray::array;
use reach_bnb::Limits;
use reach_bounds::Interval;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_testkit::{Exact, uniform};

use super::*;
use crate::system::Propagation;

/// A weight and a point.
type Term = (f64, Vec<f64>);

/// Checks the bound when the true vertex is `hair` beyond `vertex` along each axis, and each true point is
/// `error` short of its own.
#[track_caller]
fn assert_bounds(vertex: &[f64], hair: f64, terms: &[Term], error: f64) {
    let errors = Array1::from_elem(vertex.len(), error);
    let given: Vec<_> = terms.iter().map(|(weight, point)| (*weight, point.as_slice(), &errors)).collect();
    let bound = distance_to_mix(aview1(vertex), &given);

    let weights: Vec<_> = terms.iter().map(|term| term.0).collect();
    let square = |x: Exact| x.clone() * x;
    let along = |axis: usize| {
        let far = Exact::from(vertex[axis]) + hair.into() + error.into();
        let differences: Vec<_> = terms.iter().map(|term| far.clone() - term.1[axis].into()).collect();
        square(Exact::dot(&weights, &differences))
    };
    let squares = (0..vertex.len()).map(along).fold(Exact::default(), |sum, square| sum + square);
    let scaled_bound = Exact::dot(&weights, &vec![bound.into(); weights.len()]);
    assert!(squares <= square(scaled_bound), "{bound:e} is too low for {vertex:?} and {terms:?}");
}

#[test]
fn the_distance_covers_a_mix_that_cancels() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..100 {
        let (weight, point) = (0.1 + 0.8 * rng.f64(), rng.f64());
        let terms = [(weight, vec![point]), (1.0 - weight, vec![-point * weight / (1.0 - weight)])];
        assert_bounds(&[0.0], 0.0, &terms, 0.0);
    }
}

#[test]
fn the_distance_covers_the_rounding_of_the_vertex() {
    assert_bounds(&[1.0], f64::EPSILON / 2.0, &[(1.0, vec![1.0])], 0.0);
}

#[test]
fn the_distance_covers_the_points_errors_and_the_rounding_of_their_mean() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..100 {
        let terms: Vec<_> = uniform(rng, 3).iter().map(|weight| (weight.abs(), vec![0.0; 3])).collect();
        assert_bounds(&[0.0; 3], 0.0, &terms, rng.f64());
    }
}

#[test]
fn the_distance_covers_squares_that_underflow() {
    assert_bounds(&[0.0], 0.0, &[(1.0, vec![1e-200])], 0.0);
}

#[test]
fn the_furthest_side_is_rounded_up() {
    for (state, sides) in [(1.0, [-1e-20, 1.0]), (-1.0, [-1.0, 1e-20])] {
        assert!(Exact::from(1.0) + 1e-20.into() <= furthest(&[state], &[sides]).unwrap()[0]);
    }
}

#[test]
fn the_furthest_side_covers_the_rounding_of_an_exact_state() {
    assert!(furthest(&[1.0], &[[1.0, 1.0]]).unwrap()[0] >= f64::EPSILON / 2.0);
}

#[test]
fn a_start_that_misses_a_thin_set_is_widened_to_meet_it() {
    let controller = Network::sequential([(array![[0.0]], array![0.0], Activation::Identity)]).unwrap();
    let system = ClosedLoop::new(Plant::new(array![[1.0]], array![[1.0]]).unwrap(), controller).unwrap();
    let third = ConvexSet::from(Polytope::new(array![[3.0], [-3.0]], array![1.0, -1.0]).unwrap());
    let domain = Domain::closed_loop(&system, &third, 1).unwrap();
    let (propagator, monitor) = (Interval::default(), Monitor::new(Limits::default(), Instant::now()));
    let bounders = Propagation { propagator: &propagator, unrolled: domain.system().unrolled() };
    let around = Prover::new(&bounders, &domain, &third, 1.0, &monitor).around(&[1.0 / 3.0]).unwrap();
    let [lower, upper] = [around.lower(), around.upper()].map(|side| Exact::from(3.0) * side[0].into());
    assert!(lower <= 1.0 && upper >= 1.0);
}
