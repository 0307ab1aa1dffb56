use ndarray::array;
use num_rational::BigRational;
use reach_bnb::Limits;
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, Network, Unrolled};
use reach_numeric::rational::exactly;

use super::*;
use crate::decision::Target;
use crate::exact::{Constraint, InputSet};
use crate::monitor::Monitor;

#[test]
fn a_region_holds_the_far_ends_of_a_target_whose_slope_is_no_float() {
    let identity = |size| {
        let layer = (ndarray::Array2::eye(size), ndarray::Array1::zeros(size), Activation::Identity);
        Network::sequential([layer]).unwrap()
    };
    let monitor = &Monitor::start(Limits::default());
    let inputs = &InputSet::from_floats(vec![(-1e6, 1e6); 2], Vec::new(), &[0.0; 2], monitor).unwrap();
    let unrolled = &Unrolled::once(identity(2));
    // The two outputs and a copy of the two inputs. Only its width matters here.
    let (end, no_cuts) = (array![1.0, 1.0, 1.0, 1.0], ndarray::Array2::zeros((0, 4)));
    let domain = Domain::open_loop(identity(4), -&end, end, no_cuts, array![]).unwrap();

    let slope = BigRational::new((10_i64.pow(18) - 1).into(), (3 * (10_i64.pow(18) + 1)).into());
    for (variable, place) in [(Variable::Output(1), 1), (Variable::Input(1), 3)] {
        let terms = [(Variable::Output(0), exactly(1.0)), (variable, slope.clone())];
        let constraints = vec![Constraint::new(terms, exactly(0.0), false)];
        let (targets, propagator) = (&[Target { group: 0, steps: 1..=1, constraints }], &DeepPoly::default());
        let question =
            Question { unrolled, inputs, targets, groups: 1, propagator, monitor, single_precision: false };
        let Forbidden { normals, offsets, .. } = region(question, &domain, (0, 1));
        for y in [exactly(-1e6), exactly(1e6)] {
            let x = -&slope * &y;
            let value = exactly(normals[[0, 0]]) * x + exactly(normals[[0, place]]) * y;
            assert!(value <= exactly(offsets[0]), "{variable:?}");
        }
    }
}
