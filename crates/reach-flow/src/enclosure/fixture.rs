//! An enclosure in the middle of a pass, for tests that look at one step.

use ndarray::{Array2, arr1, array};
use reach_bounds::{Bounds, Cell, Objectives, Request};
use reach_deeppoly::engine::{Inherited, Kernel};
use reach_dynamics::{NonlinearLoop, PlantBuilder, UnrolledLoop};
use reach_network::{Activation, Network};
use reach_polytope::Hyperrectangle;

use super::Enclosure;

/// One period of `plant`, under a control `u` of zero.
pub(crate) fn one_period(plant: PlantBuilder) -> UnrolledLoop {
    let plant = plant.controls(["u"]).build().unwrap();
    let layer = (Array2::zeros((1, plant.states())), array![0.0], Activation::Identity);
    NonlinearLoop::new(plant, Network::sequential([layer]).unwrap()).unwrap().unroll(1)
}

pub(crate) fn bounds_over(lower: &[f64], upper: &[f64]) -> Bounds {
    let mut bounds = Bounds::default();
    bounds.begin(&Cell::new(&Hyperrectangle::new(arr1(lower), arr1(upper)).unwrap()), 1);
    bounds
}

/// Finds the first step over the cell of `bounds`. The places below `taken` are left free.
pub(crate) fn first_step<'a>(system: &'a UnrolledLoop, mut bounds: Bounds, taken: usize) -> Enclosure<'a> {
    let (mut enclosure, none) = (Enclosure::new(system, Kernel::fastest()), Objectives::with_shape(1, 0));
    enclosure.begin(&bounds, taken);
    enclosure.control(0, &mut Inherited::of(&Request::new(&none, &[])), &mut bounds).unwrap();
    enclosure.find_step(0, 0.0, 1.0).unwrap();
    enclosure
}
