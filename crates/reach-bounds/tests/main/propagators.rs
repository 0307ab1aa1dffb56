//! The allowances that the plain propagators add to those of their parts.

use ndarray::{Array1, Array2, array};
use reach_bounds::{Interval, Lipschitz, Propagator};
use reach_network::{Activation, Layer, Network};
use reach_polytope::Hyperrectangle;
use reach_testkit::{Exact, assert_at_most, lost_in_a_sum};

#[test]
fn the_bounds_hold_for_a_weight_that_is_off_by_its_relative_error() {
    let layer = Layer::new(array![0.0]).reading(0, array![[1.0]]).with_relative_error(1e-3);
    let (network, inputs) =
        (Network::new(1, [layer]).unwrap(), Hyperrectangle::new(array![0.0], array![1.0]).unwrap());
    for propagator in [&Interval::default() as &dyn Propagator, &Lipschitz::default()] {
        let (_, upper) = propagator.output_box(&network, &inputs).unwrap();
        assert_at_most(Exact::from(1.0) + 1e-3.into(), upper[0]);
    }
}

/// The network adds its inputs in groups, so each layer allows for far fewer terms than there are axes.
#[test]
fn the_lipschitz_bound_keeps_the_axes_that_its_sum_loses() {
    const GROUP: usize = 20;
    let groups =
        Array2::from_shape_fn((GROUP, GROUP * GROUP), |(group, axis)| f64::from(axis / GROUP == group));
    let network = Network::sequential([
        (groups, Array1::zeros(GROUP), Activation::Identity),
        (Array2::ones((1, GROUP)), array![0.0], Activation::Identity),
    ]);
    let radii = lost_in_a_sum(GROUP * GROUP);
    let inputs = Hyperrectangle::new(-&radii, radii.clone()).unwrap();
    let (_, upper) = Lipschitz::default().output_box(&network.unwrap(), &inputs).unwrap();
    assert_at_most(Exact::norm(&radii), upper[0]);
}
