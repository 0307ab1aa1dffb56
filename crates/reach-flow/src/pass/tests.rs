use fastrand::Rng;
use ndarray::{Array1, Array2};
use reach_bounds::{Bounder, Bounds, Cell, Objectives, Request};
use reach_deeppoly::engine::Kernel;
use reach_dynamics::{NonlinearLoop, NonlinearPlant};
use reach_network::{Activation, Network};
use reach_polytope::Hyperrectangle;
use reach_testkit::uniform;

use super::Pass;

/// The fastest kernel is the one that the other tests hold against exact solutions.
#[test]
fn every_kernel_gives_the_same_bounds_but_for_rounding() {
    let rng = &mut Rng::with_seed(1);
    for activation in [Activation::Relu, Activation::Tanh] {
        let plant =
            NonlinearPlant::builder().states(["x", "v"]).controls(["u"]).disturbance("w", -1e-3, 1e-3);
        let plant =
            plant.derivative("x", "v").derivative("v", "0.1 * u - sin(x) - v * abs(v) + w").sample_time(0.2);
        let layers = [((11, 2), activation), ((1, 11), Activation::Identity)]
            .map(|(shape, activation)| (uniform(rng, shape), uniform(rng, shape.0), activation));
        let system = NonlinearLoop::new(plant.build().unwrap(), Network::sequential(layers).unwrap())
            .unwrap()
            .unroll(30);
        let cell =
            Cell::new(&Hyperrectangle::new(Array1::from_elem(2, 0.5), Array1::from_elem(2, 0.52)).unwrap());
        let mut objectives = Objectives::with_shape(2, 30);
        Array2::eye(2).rows().into_iter().for_each(|axis| objectives.push(30, axis).unwrap());
        let bounds_on = |kernel| {
            let mut bounds = Bounds::default();
            bounds.begin(&cell, 2);
            Pass::new(&system, kernel).bound(&Request::new(&objectives, &[0, 1]), &mut bounds);
            [bounds.upper(0), bounds.upper(1)]
        };
        let fastest = bounds_on(Kernel::fastest());
        for (name, kernel) in Kernel::all() {
            let bounds = bounds_on(kernel);
            assert!(
                (0..2).all(|i| (bounds[i] - fastest[i]).abs() < 1e-9),
                "{name}: {bounds:?} for {fastest:?}"
            );
        }
    }
}
