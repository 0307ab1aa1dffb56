use ndarray::array;
use reach_bnb::Limits;
use reach_network::{Layer, Network};
use reach_numeric::rational::exactly;

use super::*;
use crate::exact::budgets::LARGE;
use crate::monitor::Monitor;

/// Whether the intervals of `x' = layer(x)` from 1 allow this state at `step`.
fn allows(layer: Layer, step: usize, state: &BigRational) -> bool {
    let unrolled = Unrolled::new(Network::new(1, [layer]).unwrap(), step).unwrap();
    let monitor = Monitor::start(Limits::default());
    let inputs = InputSet::from_floats(vec![(1.0, 1.0)], Vec::new(), &[1.0], &monitor).unwrap();
    let wanted = [Variable::Output(0)].into();
    let sides = Ranges::new(&unrolled, &inputs).sides(step, &wanted, &mut monitor.budget(LARGE)).unwrap();
    sides.iter().all(|side| side.holds(|_, _| Some(state.clone())) == Some(true))
}

fn times(factor: f64) -> Layer {
    Layer::new(array![0.0]).reading(0, array![[factor]])
}

#[test]
fn a_state_with_too_many_bits_to_keep_stays_in_its_interval() {
    for factor in [0.1, -0.1] {
        let state = num_traits::pow(exactly(factor), 9);
        assert!(state.numer().bits() > MAX_BITS);
        assert!(allows(times(factor), 9, &state));
        assert!(!allows(times(factor), 9, &(state * (exactly(1.0) + exactly(1e-70)))));
    }
}

#[test]
fn the_interval_of_a_rounded_layer_holds_every_value_that_it_may_have() {
    assert!(allows(times(1.0).with_relative_error(1e-6), 1, &exactly(1.0 + 0.9e-6)));
    assert!(!allows(times(1.0), 1, &exactly(1.0 + 0.9e-6)));
}
