//! Bad input is refused, and never becomes a bound.

use ndarray::{Array2, array};
use reach_bounds::{BoundError, Bounds, Frame, Interval, Objectives, Propagator, Request};
use reach_network::{Activation, Network, Unrolled};

use crate::cells::cube;

fn doubling(steps: usize) -> Unrolled {
    Unrolled::new(Network::sequential([(array![[2.0]], array![0.0], Activation::Relu)]).unwrap(), steps)
        .unwrap()
}

#[test]
fn an_objective_that_does_not_fit_is_refused() {
    let mut objectives = Objectives::new(&doubling(3));
    objectives.push(2, array![1.0].view()).unwrap();
    for step in [1, 4] {
        assert!(matches!(
            objectives.push(step, array![1.0].view()),
            Err(BoundError::Step { first: 2, last: 3, .. })
        ));
    }
    assert!(matches!(objectives.push(2, array![1.0, 1.0].view()), Err(BoundError::Shape { found: 2, .. })));
    assert!(matches!(objectives.push(2, array![f64::NAN].view()), Err(BoundError::NotFinite(_))));
    for (rows, constants) in [(0, vec![]), (0, vec![0.0]), (2, vec![0.0])] {
        let pushed = objectives.push_least(2, Array2::ones((rows, 1)).view(), constants.as_slice().into());
        assert!(matches!(pushed, Err(BoundError::Shape { .. })));
    }
    assert_eq!(objectives.len(), 1);
}

#[test]
fn a_question_about_another_network_is_refused() {
    let (unrolled, propagator) = (doubling(3), Interval::default());
    assert!(propagator.upper_bounds(&unrolled, &cube(2), &Objectives::new(&unrolled)).is_err());
    assert!(propagator.upper_bounds(&unrolled, &cube(1), &Objectives::new(&doubling(4))).is_err());
}

#[test]
fn a_cut_or_a_split_that_does_not_fit_is_refused() {
    assert!(matches!(cube(1).cut(array![1.0, 1.0].view(), 0.0), Err(BoundError::Shape { .. })));
    assert!(matches!(cube(1).cut(array![1.0].view(), f64::NAN), Err(BoundError::NotFinite(_))));
    for (axis, at) in [(1, 0.0), (0, 1.0), (0, -2.0), (0, f64::NAN)] {
        assert_eq!(cube(1).split(axis, at), None);
    }
    let [left, right] = cube(1).split(0, 0.25).unwrap();
    assert_eq!(
        [left.lower(), left.upper(), right.lower(), right.upper()].map(|end| end[0]),
        [-1.0, 0.25, 0.25, 1.0]
    );
}

#[test]
fn a_nan_states_nothing() {
    let mut bounds = Bounds::default();
    bounds.begin(&cube(1), 1);
    bounds.tighten(0, f64::NAN);
    bounds.add_plane(0, f64::NAN, &[1.0]);
    bounds.add_plane(0, 0.0, &[1.0, 1.0]);
    assert_eq!((bounds.upper(0), bounds.planes(0).count()), (f64::INFINITY, 0));
}

#[test]
#[should_panic(expected = "increasing order")]
fn objectives_that_are_chosen_out_of_order_are_refused() {
    let _ = Request::new(&Objectives::new(&doubling(1)), &[1, 0]);
}

#[test]
#[should_panic(expected = "one slope for each range")]
fn a_plane_with_too_many_slopes_proves_nothing_empty() {
    Frame::narrow(&mut [[-1.0, 1.0]], 0.0, &[1.0, 1.0], 1.5);
}
